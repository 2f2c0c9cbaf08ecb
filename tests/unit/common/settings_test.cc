#include "common/config/settings.h"

#include "common/files/temporary_folder.h"
#include "common/files/write_file.h"
#include "tests/support/expect.h"
#include "tests/support/program_run.h"

namespace otolith::testing {
namespace {

TEST(SettingsTable, AssignmentsWinOverTheFile) {
  const TemporaryFolder folder;
  WriteFileAtomically(folder / "a.yaml",
                      "tracker:\n  features: 80\nsimulator:\nestimator.fej: False\n"
                      "estimator:\n  keyframes: 5\n");
  const Settings settings =
      LoadSettings({folder / "a.yaml", {"estimator.keyframes=6", "estimator.window=two_way"}});
  EXPECT_EQ(settings.tracker.features, 80);
  EXPECT_FALSE(settings.estimator.fej);
  EXPECT_EQ(settings.estimator.keyframes, 6);
  EXPECT_EQ(settings.estimator.window, WindowKind::kTwoWay);
}

TEST(SettingsTable, APresetChangesOnlyWhatIsNotGiven) {
  EXPECT_EQ(Settings{}.ImagePeriodS(false), 0);
  const Settings preset = LoadSettings({"", {"preset=low_power"}});
  EXPECT_GT(preset.ImagePeriodS(false), 0);
  EXPECT_GT(preset.estimator.solve_period_s, Settings{}.estimator.solve_period_s);

  const TemporaryFolder folder;
  WriteFileAtomically(folder / "a.yaml", "estimator.solve_period_s: 0.1\npreset: low_power\n");
  const Settings given = LoadSettings({folder / "a.yaml", {"ingest.image_period_s=0.1"}});
  EXPECT_EQ(given.preset, Preset::kLowPower);
  EXPECT_EQ(given.estimator.solve_period_s, 0.1);
  EXPECT_EQ(given.ImagePeriodS(true), 0.1);
  EXPECT_EQ(LoadSettings({folder / "a.yaml", {"preset=none"}}).ImagePeriodS(true), 0);
}

TEST(SettingsTable, MistakesAreErrors) {
  const auto complaint = [](const std::string& assignment) {
    return ComplaintOf([&] { LoadSettings({"", {assignment}}); });
  };
  EXPECT_THAT(complaint("tracker.feature=80"), HasSubstr("unknown setting 'tracker.feature'"));
  EXPECT_THAT(complaint("tracker.features=80.5"), HasSubstr("a whole number from 20 to 5000"));
  EXPECT_THAT(complaint("estimator.pixel_sigma_px=nan"), HasSubstr("not 'nan'"));
  EXPECT_THAT(complaint("estimator.window=big"), HasSubstr("keyframe or two_way"));
  EXPECT_THAT(complaint("estimator.fej"), HasSubstr("KEY=VALUE"));

  const TemporaryFolder folder;
  WriteFileAtomically(folder / "a.yaml", "tracker:\n  feature: 80\n");
  EXPECT_THAT(ComplaintOf([&] { LoadSettings({folder / "a.yaml"}); }), HasSubstr("a.yaml:2"));
}

TEST(SettingsTable, EveryDefaultIsAllowedAndDocumented) {
  const std::string manual = TextOf(OTOLITH_ROOT "/docs/settings.md");
  for (const SettingDescription& setting : Describe(Settings{})) {
    EXPECT_EQ(ValueOf(LoadSettings({"", {setting.key + '=' + setting.value}}), setting.key),
              setting.value);
    const std::string row = "| `" + setting.key + "` | `" + setting.value + "` |";
    EXPECT_NE(manual.find(row), std::string::npos) << "docs/settings.md lacks " << row;
  }
}

}  // namespace
}  // namespace otolith::testing

#include "clients/cli/watchdog.h"

#include <fmt/core.h>

#include "tests/support/expect.h"

namespace otolith::testing {
namespace {

class Watched : public ::testing::Test {
 protected:
  Watched() {
    status_.mutable_ingest()->set_connected(true);
    status_.mutable_tracker()->set_connected(true);
  }

  // What is told of a status that stays the same for so long.
  std::vector<std::string> Hold(const std::optional<v1::Status>& status, int seconds) {
    std::vector<std::string> told;
    for (int i = 0; i < seconds; ++i) {
      now_ += std::chrono::seconds(1);
      for (const auto& [service, symptom] : watchdog_.Update(status, now_))
        told.push_back(fmt::format("{}: {}", service, symptom));
    }
    return told;
  }

  v1::Status status_;
  cli::Watchdog watchdog_;
  cli::Watchdog::Clock::time_point now_;
};

TEST_F(Watched, AnEstimatorThatDoesNotAnswerIsNamedOnceAndNoOtherWithIt) {
  EXPECT_TRUE(Hold(status_, 60).empty());
  EXPECT_TRUE(Hold(std::nullopt, 4).empty());
  EXPECT_THAT(Hold(std::nullopt, 60), ElementsAre("estimator: has not answered"));
  status_.mutable_tracker()->set_connected(false);
  EXPECT_THAT(Hold(status_, 2), ElementsAre("estimator: "));
  EXPECT_THAT(Hold(status_, 60), ElementsAre("tracker: has been silent"));
}

TEST_F(Watched, SoIsOneThatAnswersButLeavesFramesWaitingWithoutAReason) {
  status_.mutable_tracker()->set_waiting_for("the estimator to take a frame");
  status_.set_paused(true);
  EXPECT_TRUE(Hold(status_, 60).empty());
  status_.set_paused(false);
  EXPECT_THAT(Hold(status_, 60), ElementsAre("estimator: has taken no frame"));

  status_.mutable_estimator()->set_frames(1);
  status_.mutable_tracker()->set_waiting_for("images from ingest");
  EXPECT_THAT(Hold(status_, 60), ElementsAre("estimator: "));
  status_.mutable_tracker()->set_frames_dropped(1);
  EXPECT_THAT(Hold(status_, 60), ElementsAre("estimator: has taken no frame"));
}

}  // namespace
}  // namespace otolith::testing

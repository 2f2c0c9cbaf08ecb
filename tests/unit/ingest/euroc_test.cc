
#include "common/files/camchain.h"
#include "services/ingest/replay.h"
#include "services/ingest/simulator/simulated_rig.h"
#include "services/ingest/sources/euroc_source.h"
#include "tests/support/expect.h"
#include "tests/support/small_recording.h"

namespace otolith::testing {
namespace {

constexpr SimulatorSettings kTiny{.duration_s = 0.5, .width = 160, .height = 120};

// Checks the order that Replay promises, and keeps the frames.
struct CheckingSink final : ingest::Sink {
  void OnImu(const std::vector<ImuSample>& samples) override {
    for (const ImuSample& sample : samples) EXPECT_TRUE(imu.Add(sample));
  }
  void OnReading(const Reading& /*reading*/) override {}
  void OnFrame(const ImageFrame& frame) override {
    EXPECT_TRUE(imu.Reaches(frame.time));
    frames.push_back(frame);
  }

  ImuBuffer imu;
  std::vector<ImageFrame> frames;
};

class Euroc : public ::testing::Test {
 protected:
  std::vector<ImageFrame> Play(const ingest::ReplayOptions& options = {}) {
    ingest::EurocSource source(recording_.folder(), log_);
    CheckingSink sink;
    ingest::Replay(source, options, sink, log_, {});
    return sink.frames;
  }

  // Why the recording is refused with one line changed.
  std::string RefusalWith(const std::string& file, int number, const std::string& line) {
    const std::string original = TextOf(recording_.File(file));
    recording_.SetLine(file, number, line);
    std::string complaint = ComplaintOf([&] { Play(); });
    WriteFileAtomically(recording_.File(file), original);
    return complaint;
  }

  SmallRecording recording_{kTiny};
  std::vector<std::string> warnings_;
  ingest::SkipLog log_{[this](const std::string& message) { warnings_.push_back(message); }};
};

TEST_F(Euroc, AWrittenSimulationReadsBackExactly) {
  ingest::Simulator simulator(kTiny);
  ingest::EurocSource source(recording_.folder() / "mav0", log_);
  EXPECT_EQ(source.frame_count(), 10);
  const Camera& camera = source.rig().cameras[kRight];
  EXPECT_EQ(camera.lens->parameters(), simulator.rig().cameras[kRight].lens->parameters());
  EXPECT_LT(Minus(camera.body_from_camera, simulator.rig().cameras[kRight].body_from_camera).norm(),
            1e-14);
  while (const auto sample = simulator.NextImu()) {
    ASSERT_EQ(source.NextImu().value().accel, sample->accel);
  }
  while (const auto frame = simulator.NextFrame()) {
    ASSERT_TRUE(std::ranges::equal(source.NextFrame().value().images.at(kRight).pixels.view,
                                   frame->images[kRight].pixels.view));
  }
  EXPECT_FALSE(source.NextFrame());
  EXPECT_THAT(warnings_, IsEmpty());
  EXPECT_THAT(ComplaintOf([&] { ingest::WriteEuroc(simulator, recording_.folder(), {}); }),
              HasSubstr("already"));
}

TEST_F(Euroc, TheBodyFrameIsTheImusWhereverThatIsMounted) {
  recording_.SetLine("imu0/sensor.yaml", 5, "  data: [1,0,0,1, 0,1,0,0, 0,0,1,0, 0,0,0,1]");
  ingest::EurocSource source(recording_.folder(), log_);
  EXPECT_NEAR(source.rig().cameras[kLeft].body_from_camera.position.x(), -0.95, 1e-12);
  std::vector<StampedPose> truth;
  source.VisitGroundTruth([&](const StampedPose& pose) { truth.push_back(pose); });
  EXPECT_LT(Gap(truth.at(0).world_from_body.position,
                ingest::Flight(1, 1).WorldFromBody(0) * Eigen::Vector3d(1, 0, 0)),
            1e-12);
}

TEST_F(Euroc, BadCalibrationIsNamedByFileLineAndCause) {
  const std::string cam = "cam1/sensor.yaml";
  EXPECT_THAT(RefusalWith(cam, 5, "  data: [1, 2]"),
              HasSubstr("cam1/sensor.yaml:5: T_BS.data: expected 16 numbers, found 2"));
  EXPECT_THAT(RefusalWith(cam, 5, "  data: [2,0,0,0, 0,1,0,0, 0,0,1,0, 0,0,0,1]"),
              HasSubstr("not a rotation"));
  EXPECT_THAT(RefusalWith(cam, 5, "  data: [-1,0,0,0, 0,1,0,0, 0,0,1,0, 0,0,0,1]"),
              HasSubstr("not a rotation"));
  EXPECT_THAT(RefusalWith(cam, 5, "  data: [1,0,0,0, 0,1,0,0, 0,0,1,0, 0.1,0,0,1]"),
              HasSubstr("transposed"));
  EXPECT_THAT(RefusalWith(cam, 5, "  data: [0,0,1,0.05, -1,0,0,0.06, 0,-1,0,0.02, 0,0,0,1]"),
              HasSubstr("baseline"));
  EXPECT_THAT(RefusalWith(cam, 6, "resolution: [160, -1]"), HasSubstr("sensor.yaml:6: resolution"));
  EXPECT_THAT(RefusalWith(cam, 6, "resolution: [320, 240]"),
              HasSubstr("160x120, but the calibration says 320x240"));
  EXPECT_THAT(RefusalWith(cam, 8, "intrinsics: [0, 90, 80, 60]"),
              HasSubstr(":8: intrinsics: the focal"));
  EXPECT_THAT(RefusalWith(cam, 8, "intrinsics: [90, 90, 380, 60]"),
              HasSubstr("outside the 160x120"));
  EXPECT_THAT(RefusalWith(cam, 8, ""), HasSubstr("'intrinsics' is missing"));
  EXPECT_THAT(RefusalWith(cam, 9, "distortion_model: bent"), HasSubstr("'bent' is not supported"));
  EXPECT_THAT(RefusalWith(cam, 10, "distortion_coefficients: [-28, 0, 0, 0]"),
              HasSubstr("inverted"));
  EXPECT_THAT(RefusalWith("imu0/sensor.yaml", 6, "gyroscope_noise_density: 0"),
              HasSubstr("imu0/sensor.yaml:6: gyroscope_noise_density: must be positive"));
}

TEST_F(Euroc, AFewBadRowsAndImagesAreReportedAndSkipped) {
  recording_.SetLine("imu0/data.csv", 5, "1000015000000,0,0,oops,0,0,9.8");
  recording_.SetLine("imu0/data.csv", 9, "1000000000000,0,0,0,0,0,9.8");
  resize_file(recording_.ImageFile(kLeft, 2), 3000);
  remove(recording_.ImageFile(kRight, 4));
  const std::vector<ImageFrame> frames = Play();
  ASSERT_EQ(frames.size(), 10);
  EXPECT_TRUE(!frames[2].Has(kLeft) && frames[2].Has(kRight));
  EXPECT_TRUE(frames[4].Has(kLeft) && !frames[4].Has(kRight));
  EXPECT_EQ(log_.bad_rows(), 2);
  EXPECT_EQ(log_.bad_images(), 2);
  EXPECT_THAT(warnings_,
              ElementsAre(HasSubstr("imu0/data.csv:5: column 4 (w_RS_S_z) is 'oops'"),
                          HasSubstr("imu0/data.csv:9: the time"),
                          AllOf(HasSubstr("cam0/data.csv:4: "), HasSubstr("a damaged PNG")),
                          AllOf(HasSubstr("cam1/data.csv:6: "), HasSubstr("No such file"))));
}

TEST_F(Euroc, AStampFarAheadIsTheBadRowAndHoldsUpNoPacedReplay) {
  recording_.SetLine("imu0/data.csv", 3, "2000000000000,0,0,0,0,0,9.8");
  recording_.EditLines("imu0/data.csv", [](std::vector<std::string>& lines) {
    lines.resize(80);
    lines.emplace_back("3000000000000,0,0,0,0,0,9.8");
  });
  EXPECT_EQ(Play({.rate = 10}).size(), 8);
  EXPECT_THAT(warnings_,
              ::testing::IsSupersetOf(
                  {HasSubstr("imu0/data.csv:3: the time 2000000000000 is later"),
                   HasSubstr("imu0/data.csv:81: the time 3000000000000 is long after")}));
  EXPECT_EQ(log_.bad_rows(), 2);
}

TEST_F(Euroc, SoAreTwoInARowAndAFirstStampOfZero) {
  recording_.SetLine("imu0/data.csv", 2, "0,0,0,0,0,0,9.8");
  recording_.SetLine("imu0/data.csv", 50, "2000000000000,0,0,0,0,0,9.8");
  recording_.SetLine("imu0/data.csv", 51, "2000005000000,0,0,0,0,0,9.8");
  EXPECT_EQ(Play().size(), 9);
  EXPECT_EQ(log_.bad_rows(), 3);
}

TEST_F(Euroc, ManyBadRowsOrAnotherClockAreRefused) {
  recording_.EditLines("imu0/data.csv",
                       [](auto& lines) { std::fill_n(lines.begin() + 3, 6, "?"); });
  EXPECT_THAT(ComplaintOf([&] { Play(); }),
              AllOf(HasSubstr("imu0/data.csv:4"), HasSubstr("too many")));
  const auto refusal = [&](const std::string& rows) {
    WriteFileAtomically(recording_.File("imu0/data.csv"), rows);
    return ComplaintOf([&] { Play(); });
  };
  EXPECT_THAT(refusal("#header\n"), HasSubstr("no rows"));
  EXPECT_THAT(refusal("0,0,0,0,0,0,9.8\n5000000,0,0,0,0,0,9.8\n"), HasSubstr("do not overlap"));
  EXPECT_THAT(refusal("0,0,0,0,0,0,9.8\n1e-6,0,0,0,0,0,9.8\n"), HasSubstr("the limit is 20000 Hz"));
}

TEST_F(Euroc, FramesOutsideTheImuAreCounted) {
  recording_.EditLines("imu0/data.csv", [](std::vector<std::string>& lines) {
    lines.resize(75);
    lines.erase(lines.begin() + 1, lines.begin() + 5);
  });
  EXPECT_EQ(Play({.rate = 10}).size(), 7);
  EXPECT_EQ(log_.frames_without_imu(), 3);
}

TEST_F(Euroc, TheModeFollowsFromTheSensorsUnlessItIsAskedFor) {
  const auto mode = [&](std::optional<Mode> asked) {
    return ingest::EurocSource(recording_.folder(), log_, {asked}).rig().mode();
  };
  EXPECT_EQ(mode({}), Mode::kStereoImu);
  EXPECT_EQ(mode(Mode::kStereo), Mode::kStereo);
  EXPECT_THAT(ComplaintOf([&] { mode(Mode::kImuGnss); }), HasSubstr("no gnss0 or ins0"));
  remove_all(recording_.File("cam1"));
  EXPECT_EQ(mode({}), Mode::kMonoImu);
  EXPECT_THAT(ComplaintOf([&] { mode(Mode::kStereoImu); }), HasSubstr("no cam1"));
}

TEST_F(Euroc, FixesOfBothKindsComeInTheOrderOfTheirReception) {
  for (const char* sensor : {"gnss0", "ins0"}) create_directory(recording_.File(sensor));
  WriteFileAtomically(recording_.File("gnss0/sensor.yaml"), "latency_s: 0.25\n");
  WriteFileAtomically(recording_.File("gnss0/data.csv"),
                      "1000000000000,47.5,8.25,400,1,2,3\n1000100000000,95,8,400,1,2,"
                      "3\n1000200000000,0,0,0,1,2,3\n");
  WriteFileAtomically(recording_.File("ins0/data.csv"),
                      "1000100000000,47,8,400,1,2,3,0.6,0,0,0.8,0.01,0.02,0.03\n");
  ingest::EurocSource source(recording_.folder(), log_);
  EXPECT_EQ(std::get<Fix>(source.NextReading().value()).attitude.value().value.z(), 0.8);
  const Fix late = std::get<Fix>(source.NextReading().value());
  EXPECT_EQ(late.received - late.time, kSecond / 4);
  EXPECT_EQ(late.position.value().value.longitude_deg, 8.25);
  EXPECT_FALSE(std::get<Fix>(source.NextReading().value()).position);  // A receiver without a fix.
  EXPECT_THAT(warnings_, ElementsAre(HasSubstr("gnss0/data.csv:2: expected the latitude")));
}

TEST_F(Euroc, UnusableFixesStopOnlyARigWithoutCameras) {
  create_directory(recording_.File("gnss0"));
  WriteFileAtomically(recording_.File("gnss0/data.csv"), "#header\n");
  EXPECT_EQ(Play().size(), 10);
  EXPECT_THAT(warnings_, ElementsAre(HasSubstr("no rows; going on without these fixes")));
  const auto without_cameras = [&] {
    ingest::EurocSource(recording_.folder(), log_, {Mode::kImuGnss});
  };
  EXPECT_THAT(ComplaintOf(without_cameras), HasSubstr("no rows"));

  recording_.EditLines("imu0/data.csv", [](std::vector<std::string>& lines) {
    lines.insert(lines.end(), {"9000000000000,0,0,0,0,0,9.8", "9000005000000,0,0,0,0,0,9.8"});
  });
  EXPECT_THAT(ComplaintOf(without_cameras), HasSubstr("as when a clock is set"));
}

TEST_F(Euroc, TumViKeepsItsCalibrationAndTruthElsewhere) {
  const Rig rig = ingest::EurocSource(recording_.folder(), log_).rig();
  create_directory(recording_.folder() / "dso");
  WriteFileAtomically(recording_.folder() / "dso/camchain.yaml", CamchainYaml(rig, {}));
  rename(recording_.File("imu0/sensor.yaml"), recording_.folder() / "dso/imu_config.yaml");
  rename(recording_.File("state_groundtruth_estimate0"), recording_.File("mocap0"));
  for (const char* file : {"cam0/sensor.yaml", "cam1/sensor.yaml"}) remove(recording_.File(file));
  ingest::EurocSource source(recording_.folder() / "mav0", log_);
  EXPECT_LT(
      Minus(source.rig().cameras.at(kRight).body_from_camera, rig.cameras[kRight].body_from_camera)
          .norm(),
      1e-12);
  EXPECT_EQ(source.rig().imu_noise.value().gyro_density, rig.imu_noise.value().gyro_density);
  int poses = 0;
  source.VisitGroundTruth([&](const StampedPose& /*pose*/) { ++poses; });
  EXPECT_GT(poses, 9);
  EXPECT_THAT(warnings_, IsEmpty());
}

TEST_F(Euroc, ASavedCalibrationTakesThePlaceOfItsOwn) {
  const std::filesystem::path file = recording_.File("camchain.yaml");
  const auto read = [&] {
    return ingest::EurocSource(recording_.folder(), log_, {.calibration = {file}}).rig();
  };
  for (int lens = 0; lens < 7; ++lens) {
    Rig saved =
        ingest::TrueRig({.width = 160, .height = 120, .lens = static_cast<SimulatedLens>(lens)});
    saved.time_offset_s = -0.0125;
    saved.cameras[kRight].body_from_camera.position.z() += 0.01;
    WriteFileAtomically(file, CamchainYaml(saved, {{Vector6d::Ones()}, 1e-4}));
    const Camera camera = read().cameras.at(kRight);
    EXPECT_EQ(read().time_offset_s, -0.0125);
    EXPECT_EQ(camera.lens->model(), saved.cameras[kRight].lens->model());
    EXPECT_EQ(camera.lens->parameters(), saved.cameras[kRight].lens->parameters());
    EXPECT_LT(Minus(camera.body_from_camera, saved.cameras[kRight].body_from_camera).norm(), 1e-12);
  }
  WriteFileAtomically(file, "colour: red\n");
  EXPECT_THAT(ComplaintOf(read), HasSubstr("not a calibration of Kalibr"));
}

}  // namespace
}  // namespace otolith::testing

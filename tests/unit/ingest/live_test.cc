#include <random>

#include "common/wire/sensors.h"
#include "services/ingest/live/intake.h"
#include "services/ingest/simulator/simulator.h"
#include "tests/support/expect.h"

namespace otolith::testing {
namespace {

// Notes all that a result depends on.
struct Transcript final : ingest::Sink {
  void OnImu(const std::vector<ImuSample>& batch) override {
    for (const ImuSample& sample : batch) samples.push_back(sample.time);
  }
  void OnFix(const Fix& fix) override {
    EXPECT_TRUE(samples.empty() || samples.back() < fix.received);
    fixes.push_back(fix.received);
  }
  void OnFrame(const ImageFrame& frame) override {
    EXPECT_GE(samples.back(), frame.time);
    frames.emplace_back(frame.time, frame.Has(kLeft) + 2 * frame.Has(kRight));
  }

  std::vector<Nanoseconds> samples;
  std::vector<Nanoseconds> fixes;
  std::vector<std::pair<Nanoseconds, int>> frames;  // With a bit for each camera.
};

v1::SensorMessage ImageMessage(int camera, Nanoseconds time, int width = 160) {
  v1::SensorMessage message;
  message.mutable_image()->set_camera(camera);
  message.mutable_image()->set_timestamp_ns(time);
  v1::RawImage& raw = *message.mutable_image()->mutable_raw();
  raw.set_width(width);
  raw.set_height(120);
  raw.set_encoding("mono8");
  raw.mutable_data()->resize(width * 120);
  return message;
}

v1::SensorMessage ImuMessage(const ImuSample& sample) {
  v1::SensorMessage message;
  *message.mutable_imu()->add_samples() = ToProto(sample);
  return message;
}

class Live : public ::testing::Test {
 protected:
  static constexpr SimulatorSettings kFlight{.duration_s = 1, .width = 160, .height = 120};
  static constexpr Nanoseconds kMs = kSecond / 1000;

  void Take(const v1::SensorMessage& message) { intake_.Take(message, tally_); }

  Rig rig_ = ingest::Simulator(kFlight).rig();
  std::vector<std::string> warnings_;
  ingest::SkipLog log_{[this](const std::string& message) { warnings_.push_back(message); }};
  Transcript got_;
  ingest::Intake intake_{rig_, {}, {.rate = 1}, -1, nullptr, got_, log_};
  ingest::Intake::Tally tally_;
};

TEST_F(Live, AnyInterleavingOfTheSensorsGivesWhatAReplayDoes) {
  Transcript replayed;
  ingest::Simulator source(kFlight);
  ingest::Replay(source, {}, replayed, log_, {});
  for (unsigned seed = 0; seed < 50; ++seed) {
    std::array<std::deque<v1::SensorMessage>, 3> sensors;
    for (const Nanoseconds time : replayed.samples) sensors[2].push_back(ImuMessage({time}));
    sensors[2].push_front(ImuMessage({replayed.samples[0] - 5 * kMs}));
    for (const auto& [time, cameras] : replayed.frames) {
      for (const int camera : {kLeft, kRight})
        sensors[camera].push_back(ImageMessage(camera, time + camera * 500));
    }
    Transcript fed;
    ingest::Intake intake(rig_, {}, {}, -1, nullptr, fed, log_);
    std::mt19937 random(seed);
    while (!std::ranges::all_of(sensors, &std::deque<v1::SensorMessage>::empty)) {
      auto& sensor = sensors[std::min<size_t>(random() % (3 + seed), 2)];
      if (sensor.empty()) continue;
      intake.Take(sensor.front(), tally_);
      sensor.pop_front();
    }
    intake.End("");
    ASSERT_EQ(fed.frames, replayed.frames) << seed;
    ASSERT_EQ(fed.samples, replayed.samples) << seed;
  }
  EXPECT_THAT(warnings_, IsEmpty());
}

TEST_F(Live, ASilentCameraIsNotWaitedForAndJoinsAgain) {
  for (const Nanoseconds time : {Nanoseconds{0}, kSecond}) Take(ImuMessage({time}));
  std::vector<size_t> passed;
  for (int i = 0; i < 9; ++i) {
    Take(ImageMessage(kLeft, 50 * kMs * i));
    if (i < 1 || i > 5) Take(ImageMessage(kRight, 50 * kMs * i));
    passed.push_back(got_.frames.size());
  }
  EXPECT_THAT(passed, ElementsAre(1, 1, 1, 4, 5, 6, 7, 8, 9));
  EXPECT_EQ(got_.frames[5].second, 1);
  EXPECT_EQ(got_.frames[7].second, 3);
}

TEST_F(Live, BadSamplesAreReportedAndAWildStampHidesNoLaterOne) {
  for (const int camera : {kLeft, kRight}) Take(ImageMessage(camera, 0));
  for (const Nanoseconds ms : {0, 5, 5, 3, 9'000'000, 10, 200'000, 200'005})
    Take(ImuMessage({ms * kMs}));
  Take(ImuMessage({201'000 * kMs, {NAN, 0, 0}}));
  EXPECT_THAT(got_.samples, ElementsAre(0, 5 * kMs, 10 * kMs, 200'005 * kMs));
  EXPECT_THAT(warnings_,
              ElementsAre(HasSubstr("duplicate"), HasSubstr("backward"), HasSubstr("leaps"),
                          HasSubstr("leaps"), HasSubstr("not finite")));
  EXPECT_EQ(intake_.status().bad_rows(), 5);
}

TEST_F(Live, ImagesOfAnotherSizeEndTheStream) {
  EXPECT_THAT(ComplaintOf([&] {
                for (int i = 0; i < 6; ++i) Take(ImageMessage(kLeft, i, 200));
              }),
              HasSubstr("the image is 200x120, but the calibration says 160x120"));
}

TEST_F(Live, CamerasOnAnotherClockAreNamedAndFillNoMemory) {
  Take(ImuMessage({0}));
  for (int i = 0; i < 200; ++i) Take(ImageMessage(i % 2, 1000 * kSecond + i / 2 * 50 * kMs));
  EXPECT_EQ(log_.frames_without_imu(), 100 - 32);
  EXPECT_THAT(warnings_.back(), HasSubstr("1000 s ahead of the IMU's"));
}

TEST(RawPixels, EachEncodingGivesItsGrey) {
  const auto grey = [](const char* encoding, const std::string& row, int step = 0) {
    return ingest::GreyOf({2, 2, encoding, step, false, row + row});
  };
  using namespace std::string_literals;  // NOLINT(google-build-using-namespace)
  EXPECT_THAT(grey("mono8", "\x01\x02\x09", 3), ElementsAre(1, 2, 1, 2));
  EXPECT_THAT(grey("rgb8", "\xFF\0\0\0\0\xFF"s), ElementsAre(77, 29, 77, 29));
  EXPECT_THAT(grey("bgra8", "\xFF\0\0\0\0\0\xFF\0"s), ElementsAre(29, 77, 29, 77));
  EXPECT_THAT(grey("uyvy", "\x80\x01\x80\x02"), ElementsAre(1, 2, 1, 2));
  EXPECT_THAT(ingest::GreyOf({2, 2, "bayer_rggb8", 0, false, "\x40\x20\x20\x10"}),
              ElementsAre(36, 36, 36, 36));
  EXPECT_EQ(ingest::DeepGreyOf({2, 2, "mono16", 0, true, "\x01\x02uvwxyz"})[0], 0x0102);
  EXPECT_THAT(ComplaintOf([&] { grey("rgb8", "abc"); }),
              HasSubstr("6 bytes in rows of 6 are not a 2x2"));
  EXPECT_THAT(ComplaintOf([&] { grey("32FC1", "abc"); }), HasSubstr("'32FC1' is not supported"));
}

}  // namespace
}  // namespace otolith::testing

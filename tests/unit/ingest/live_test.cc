#include <map>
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
  void OnReading(const Reading& reading) override {
    EXPECT_TRUE(samples.empty() || samples.back() < ReceivedAt(reading));
    readings.push_back(ReceivedAt(reading));
  }
  void OnFrame(const ImageFrame& frame) override {
    EXPECT_GE(samples.back(), frame.time);
    int cameras = 0;
    for (int camera = 0; camera < kMaxCameras; ++camera)
      cameras |= frame.Has(camera) ? 1 << camera : 0;
    frames.emplace_back(frame.time, cameras);
  }

  std::vector<Nanoseconds> samples;
  std::vector<Nanoseconds> readings;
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

  ingest::LiveRig rig_{ingest::Simulator(kFlight).rig(), {0, 1}};
  std::vector<std::string> warnings_;
  ingest::SkipLog log_{[this](const std::string& message) { warnings_.push_back(message); }};
  Transcript got_;
  ingest::Intake intake_{rig_, {.rate = 1}, -1, nullptr, got_, log_};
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
    ingest::Intake intake(rig_, {}, -1, nullptr, fed, log_);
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

TEST_F(Live, ImagesBetweenTheChosenFramesAreNotDecoded) {
  constexpr Nanoseconds kPeriod = 200 * kMs;
  Transcript replayed;
  ingest::Simulator source(kFlight, {.image_period = kPeriod});
  ingest::Replay(source, {}, replayed, log_, {});
  rig_.schedule = ingest::ImageSchedule(kPeriod);
  ingest::Intake intake(rig_, {}, -1, nullptr, got_, log_);
  for (const Nanoseconds time : replayed.samples) intake.Take(ImuMessage({time}), tally_);
  std::string chosen;
  for (const auto& [time, cameras] : replayed.frames) {
    chosen += cameras == 3 ? 'x' : '-';
    // The decoder would refuse the wrong width.
    for (const int camera : {kLeft, kRight})
      intake.Take(ImageMessage(camera, time + camera * 500, cameras == 0 ? 200 : 160), tally_);
  }
  intake.End("");
  EXPECT_EQ(chosen, "xxxxxx---x---x---x--");
  EXPECT_EQ(got_.frames, replayed.frames);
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

// Keeps the messages that drivers would send for a replay, in its order.
struct Drivers final : ingest::Sink {
  void OnImu(const std::vector<ImuSample>& batch) override {
    for (const ImuSample& sample : batch) messages.emplace(sample.time, ImuMessage(sample));
  }
  void OnReading(const Reading& reading) override {
    *messages.emplace(TimeOf(reading), v1::SensorMessage())->second.mutable_wheel() =
        ToProto(std::get<WheelSample>(reading));
  }
  void OnFrame(const ImageFrame& frame) override {
    for (int camera = 0; camera < kMaxCameras; ++camera) {
      if (frame.Has(camera)) messages.emplace(frame.time + lag, ImageMessage(camera, frame.time));
    }
  }

  Nanoseconds lag = 0;  // Of the images.
  std::multimap<Nanoseconds, v1::SensorMessage> messages;
};

TEST_F(Live, SilentCamerasGiveTheFramesOfAReplayHoweverLateTheImagesAre) {
  // The third camera never comes, or it is the only one that goes on.
  for (const int cameras : {2, 3}) {
    const SimulatorSettings settings{.duration_s = 6,
                                     .width = 160,
                                     .height = 120,
                                     .cameras = cameras,
                                     .camera_rate_hz = 10,
                                     .wheel = SimulatedWheel::kForward,
                                     .trouble = Trouble::kPairMissing,
                                     .trouble_start_s = 1,
                                     .trouble_s = 4};
    Transcript replayed;
    Drivers drivers;
    drivers.lag = 400 * kMs;
    for (ingest::Sink* sink : std::initializer_list<ingest::Sink*>{&replayed, &drivers}) {
      ingest::Simulator source(settings);
      ingest::Replay(source, {}, *sink, log_, {});
    }
    const Rig rig = ingest::TrueRig({.width = 160, .height = 120, .cameras = 3});
    ingest::LiveRig live{rig, {0, 1, 2}};
    live.rig.body_from_wheel = Pose{};
    for (const std::optional<double> rate : {std::optional<double>(), std::optional(1.0)}) {
      Transcript fed;
      ingest::Intake intake(live, {.rate = rate}, -1, nullptr, fed, log_);
      for (const auto& [arrival, message] : drivers.messages) {
        intake.Take(message, tally_);
        const Nanoseconds passed =
            fed.frames.empty() ? ingest::Simulator::kStart : fed.frames.back().first;
        ASSERT_TRUE(!rate || arrival - passed < kSecond) << "it stalls";
      }
      intake.End("");
      EXPECT_EQ(fed.frames, replayed.frames) << cameras;
      EXPECT_EQ(fed.readings, replayed.readings);
      EXPECT_EQ(intake.status().wheel_samples(), replayed.readings.size());
    }
  }
}

TEST_F(Live, ChosenCamerasKeepTheirNumbersAndOthersAreIgnored) {
  ingest::Intake intake({rig_.rig, {5, 2}, {"/a", "/b", "/c"}}, {}, -1, nullptr, got_, log_);
  for (const int camera : {0, 2, 7}) intake.Take(ImageMessage(camera, 0), tally_);
  intake.Take(ImuMessage({0}), tally_);
  intake.End("");
  EXPECT_THAT(got_.frames, ElementsAre(std::pair(0, 2)));
  EXPECT_THAT(intake.status().camera_numbers(), ElementsAre(5, 2));
  EXPECT_EQ(intake.status().topics().right(), "/b");
  EXPECT_THAT(ComplaintOf([&] { Take(ImageMessage(8, 0)); }), HasSubstr("use 0 to 7"));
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

TEST(RawPixels, DeepColourAndPlanarEncodingsGiveTheirGrey) {
  using namespace std::string_literals;  // NOLINT(google-build-using-namespace)
  const auto grey = [](const char* encoding, const std::string& bytes, int step = 0) {
    return ingest::GreyOf({2, 2, encoding, step, false, bytes});
  };
  const auto deep = [](const char* encoding, const std::string& bytes, bool big_endian) {
    return ingest::DeepGreyOf({2, 2, encoding, 0, big_endian, bytes});
  };
  const std::string blue_and_red = "\xFF\0\0\0\0\0\xFF\0"s;
  EXPECT_THAT(grey("8UC4", blue_and_red + blue_and_red), ElementsAre(29, 77, 29, 77));
  const std::string red_and_blue = "\1\0\0\0\0\0\0\0\0\0\1\0"s;
  EXPECT_THAT(deep("rgb16", red_and_blue + red_and_blue, true), ElementsAre(77, 29, 77, 29));
  EXPECT_THAT(deep("bgr16", red_and_blue + red_and_blue, true), ElementsAre(29, 77, 29, 77));
  EXPECT_THAT(deep("bayer_grbg16", "\0\4\0\2\0\2\0\1"s, false), ElementsAre(576, 576, 576, 576));
  EXPECT_THAT(grey("YUYV", "\1u\2v\3u\4v"), ElementsAre(1, 2, 3, 4));
  for (const int step : {0, 2, 3})
    EXPECT_THAT(grey("nv12", "\1\2\3\4uv", step), ElementsAre(1, 2, 3, 4));
  EXPECT_THAT(grey("nv21", "\1\2..\3\4..vu..", 4), ElementsAre(1, 2, 3, 4));
  EXPECT_THAT(grey("nv24", "\1\2\3\4uvuvuvuv", 2), ElementsAre(1, 2, 3, 4));
  EXPECT_THAT(ComplaintOf([&] { grey("nv12", "\1\2\3\4"); }), HasSubstr("not a 2x2 image in nv12"));
  EXPECT_THAT(ComplaintOf([&] { grey("mono8 8uc1", "1234"); }), HasSubstr("is not supported"));
}

// Under the sanitizers, this also shows that nothing beyond the bytes is read.
TEST(RawPixels, AnyLayoutGivesAWholeImageOrARefusal) {
  constexpr std::array kNames{"mono8", "mono16", "rgb16",  "8UC4",        "nv12",
                              "nv24",  "uyvy",   "bgra16", "bayer_rggb16"};
  std::mt19937 random(1);
  int images = 0;
  for (int trial = 0; trial < 50'000; ++trial) {
    const auto upto = [&](int most) { return static_cast<int>(random() % (most + 1)); };
    const std::vector<char> bytes(upto(70), 7);
    const ingest::RawPixels raw{2 + upto(2),        2 + upto(2), kNames.at(upto(kNames.size() - 1)),
                                upto(1) * upto(20), false,       {bytes.data(), bytes.size()}};
    try {
      const int expected = ingest::IsDeep(raw) ? 0x707 : 7;
      const auto is_whole = [&](const auto& grey) {
        return std::ranges::count(grey, expected) == raw.width * raw.height;
      };
      ASSERT_TRUE(expected == 7 ? is_whole(ingest::GreyOf(raw))
                                : is_whole(ingest::DeepGreyOf(raw)));
      ++images;
    } catch (const InputError& error) {
      ASSERT_THAT(error.what(), HasSubstr("are not a"));
    }
  }
  EXPECT_GT(images, 300);
}

}  // namespace
}  // namespace otolith::testing

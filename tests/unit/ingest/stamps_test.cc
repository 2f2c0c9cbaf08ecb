#include <random>

#include "services/ingest/sources/frame_assembler.h"
#include "services/ingest/stamps/imu_clock.h"
#include "services/ingest/stamps/repeat_filter.h"
#include "tests/support/expect.h"

namespace otolith::testing {
namespace {

constexpr Nanoseconds kMs = kSecond / 1000;

class Stamps : public ::testing::Test {
 protected:
  using Times = std::vector<Nanoseconds>;

  static Times Even(int count, Nanoseconds period) {
    Times times(count);
    for (int i = 0; i < count; ++i) times[i] = kSecond + i * period;
    return times;
  }

  Times Jittered(Times times, Nanoseconds most) {
    for (Nanoseconds& time : times) time += std::uniform_int_distribution(-most, most)(random_);
    return times;
  }

  Times ThroughImuClock(const Times& stamps) {
    ingest::ImuClock clock(log_);
    Times mended;
    for (size_t i = 0; i < stamps.size(); ++i) {
      clock.Add({stamps[i]});
      if (i + 1 == stamps.size()) clock.End();
      while (const std::optional<ImuSample> sample = clock.Next()) mended.push_back(sample->time);
      most_waiting_ = std::max(most_waiting_, i + 1 - mended.size());
    }
    return mended;
  }

  // Over the second half, by how much the error varies.
  static Nanoseconds Spread(const Times& mended, const Times& truth) {
    Times errors;
    for (size_t i = truth.size() / 2; i < truth.size(); ++i)
      errors.push_back(mended.at(i) - truth[i]);
    return std::ranges::max(errors) - std::ranges::min(errors);
  }

  std::vector<std::string> warnings_;
  ingest::SkipLog log_{[this](const std::string& message) { warnings_.push_back(message); }};
  std::mt19937 random_;
  size_t most_waiting_ = 0;
};

TEST_F(Stamps, SoundOnesAreLeftAloneAlsoAcrossAGap) {
  Times stamps = Jittered(Even(1000, 5 * kMs), 200);
  stamps.erase(stamps.begin() + 500, stamps.begin() + 520);
  EXPECT_EQ(ThroughImuClock(stamps), stamps);
  EXPECT_EQ(most_waiting_, 0);
  EXPECT_THAT(warnings_, IsEmpty());
}

TEST_F(Stamps, JitterIsEvenedOutAndAGapKept) {
  Times truth = Even(2000, 5 * kMs);
  truth.erase(truth.begin() + 700, truth.begin() + 710);
  EXPECT_LT(Spread(ThroughImuClock(Jittered(truth, 2 * kMs)), truth), kMs / 2);
  EXPECT_THAT(warnings_, ElementsAre(HasSubstr("the IMU's stamps")));
}

TEST_F(Stamps, BurstsAreSpreadOutWithinABurstsDelay) {
  const Times truth = Even(2000, 5 * kMs);
  Times stamps;
  for (const Nanoseconds time : truth) {
    const Nanoseconds arrival = (time / (16 * kMs) + 1) * 16 * kMs;
    stamps.push_back(stamps.empty() ? arrival : std::max(arrival, stamps.back() + 40'000));
  }
  const Times mended = ThroughImuClock(stamps);
  EXPECT_LT(Spread(mended, truth), kMs / 2);
  EXPECT_EQ(std::ranges::adjacent_find(mended, std::greater_equal()), mended.end());
  EXPECT_LE(most_waiting_, 4);
}

TEST_F(Stamps, ASensorThatReallyIsIrregularKeepsItsOwn) {
  Times stamps{kSecond};
  while (stamps.size() < 2000)
    stamps.push_back(stamps.back() + std::uniform_int_distribution(3 * kMs, 7 * kMs)(random_));
  EXPECT_EQ(Spread(ThroughImuClock(stamps), stamps), 0);
}

TEST_F(Stamps, APairWithUnequalJitteryStampsMakesEvenFrames) {
  struct Item {
    Nanoseconds time = 0;
    std::string place;
  };
  const Times truth = Even(400, 50 * kMs);
  const Times stamps = Jittered(truth, 8 * kMs);
  ingest::FrameAssembler<Item> assembler({0, 1}, true, log_);
  Times mended;
  for (const Nanoseconds stamp : stamps) {
    assembler.Add(0, {stamp});
    assembler.Add(1, {stamp + 9 * kMs});
    const auto frame = assembler.Take().value();
    EXPECT_TRUE(frame.items[0] && frame.items[1]);
    EXPECT_EQ(frame.stamp, stamp);
    mended.push_back(frame.time);
  }
  EXPECT_LT(Spread(mended, truth), 3 * kMs);
}

TEST_F(Stamps, TheScheduleKeepsItsPeriodThroughJitter) {
  const auto chosen = [](Nanoseconds period, const Times& stamps) {
    ingest::ImageSchedule schedule(period);
    std::string text;
    for (const Nanoseconds stamp : stamps) text += schedule.Choose(stamp) ? 'x' : '-';
    return text;
  };
  const Times stamps = Jittered(Even(14, 100 * kMs), 3 * kMs);
  EXPECT_EQ(chosen(200 * kMs, stamps), "xxxx-x-x-x-x-x");
  EXPECT_EQ(chosen(100 * kMs, stamps), std::string(14, 'x'));
  EXPECT_EQ(chosen(0, stamps), std::string(14, 'x'));
}

TEST_F(Stamps, ARepeatedImageIsStaleUnlessTheViewNeverChanges) {
  struct Staleness final : ingest::Sink {
    void OnImu(const std::vector<ImuSample>& /*samples*/) override {}
    void OnReading(const Reading& /*reading*/) override {}
    void OnFrame(const ImageFrame& frame) override { text += frame.stale ? '-' : 'x'; }
    std::string text;
  } sink;
  ingest::RepeatFilter filter(true, sink, log_);
  for (const char grey : std::string("abbcdddddde"))
    filter.OnFrame({0, {{2, 2, Share(std::vector<std::uint8_t>(4, grey))}}});
  EXPECT_EQ(sink.text, "xx-xx---xxx");
  EXPECT_THAT(warnings_, ElementsAre(HasSubstr("repeats images")));
}

}  // namespace
}  // namespace otolith::testing

#include "common/sensors/imu.h"
#include "tests/support/expect.h"

namespace otolith::testing {
namespace {

ImuBuffer Ramp() {
  ImuBuffer buffer;
  for (const int time : {10, 20, 30, 40}) buffer.Add({time, Eigen::Vector3d(time, 0, 0)});
  return buffer;
}

TEST(ImuBuffer, InterpolatesAtTheEndsOfAnInterval) {
  std::vector<double> readings;
  for (const ImuSample& sample : Ramp().Between(15, 30)) readings.push_back(sample.gyro.x());
  EXPECT_THAT(readings, ElementsAre(15, 20, 30));
  EXPECT_EQ(Ramp().Between(20, 20).size(), 1);
}

TEST(ImuBuffer, ACoarseSensorThatRepeatsItselfIsNotClipped) {
  ImuBuffer buffer;
  for (int i = 0; i < 2000; ++i) {
    const Eigen::Array3d force(0.5 * std::sin(i / 40.0) + 0.7, 0.3, 10.5 + std::sin(i / 60.0));
    buffer.Add({i * kSecond / 200, Eigen::Vector3d::Zero(), (force / 0.098).round() * 0.098});
  }
  EXPECT_EQ(std::count_if(buffer.samples().begin() + 20, buffer.samples().end(),
                          [](const ImuSample& one) { return one.clipped != 0; }),
            0);
}

TEST(ImuBuffer, KeepsWhatInterpolationNeedsAndIgnoresOldSamples) {
  ImuBuffer buffer = Ramp();
  EXPECT_FALSE(buffer.Add({40}));
  buffer.DiscardBefore(25);
  EXPECT_EQ(buffer.discarded(), 1);
  EXPECT_EQ(buffer.At(25).gyro.x(), 25);
}

TEST(ImuBuffer, MarksAGapAndALargeReadingThatRepeatsItself) {
  ImuBuffer buffer;
  for (const int ms : {0, 5, 205})
    buffer.Add({ms * kSecond / 1000, {0.5, 0, 0}, {0, ms / 10.0, 19.6}});
  EXPECT_EQ(buffer.samples()[1].gap, 0);
  EXPECT_EQ(buffer.At(kSecond / 10).gap, kSecond / 5);
  EXPECT_EQ(buffer.newest().clipped, 1 << 5);
}

TEST(ImuBuffer, SeesThroughAGapThatWasFilledWithAStraightLine) {
  ImuBuffer buffer;
  for (int i = 0; i <= 20; ++i)
    buffer.Add({i * kSecond / 100, Eigen::Vector3d::Constant(0.01 * i),
                Eigen::Vector3d::Constant(9 - 0.1 * i)});
  EXPECT_EQ(buffer.newest().gap, kSecond / 5);
  buffer.Add({21 * kSecond / 100});
  EXPECT_EQ(buffer.newest().gap, 0);
}

}  // namespace
}  // namespace otolith::testing

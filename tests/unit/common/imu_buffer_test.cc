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

TEST(ImuBuffer, KeepsWhatInterpolationNeedsAndIgnoresOldSamples) {
  ImuBuffer buffer = Ramp();
  EXPECT_FALSE(buffer.Add({40}));
  buffer.DiscardBefore(25);
  EXPECT_EQ(buffer.discarded(), 1);
  EXPECT_EQ(buffer.At(25).gyro.x(), 25);
}

}  // namespace
}  // namespace otolith::testing

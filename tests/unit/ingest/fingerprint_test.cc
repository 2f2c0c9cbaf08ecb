#include "services/ingest/fingerprint.h"

#include <fmt/core.h>
#include <gtest/gtest.h>

#include "common/wire/sensors.h"

namespace otolith::ingest {
namespace {

TEST(Fingerprint, StaysWhatCheckpointsHaveStoredUnlessANewOptionIsUsed) {
  Rig rig{.imu_noise = ImuNoise{1, 2, 3, 4}};
  const std::string stored = "demo" + ToProto(rig).SerializeAsString() +
                             "3011752480flightradtanfalse20200000falsefalse0.100none52";
  const std::string expected = fmt::format("{:016x}", std::hash<std::string>()(stored));
  rig.body_from_wheel = Pose{};
  EXPECT_EQ(Fingerprint({"demo"}, rig, {}), expected);
  EXPECT_NE(Fingerprint({"demo"}, rig, {.simulator = {.wheel_scale = 1.1}}), expected);
  rig.names = {{}, {}, "/imu"};
  EXPECT_EQ(Fingerprint({"demo"}, rig, {}), expected);
  EXPECT_NE(Fingerprint({"demo"}, rig, {.imu_units = {ImuUnits::Gyro::kDegrees}}), expected);
  EXPECT_NE(Fingerprint({"demo", "0"}, rig, {}), expected);
}

}  // namespace
}  // namespace otolith::ingest

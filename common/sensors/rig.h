#pragma once

#include <memory>
#include <vector>

#include "common/camera/lens.h"
#include "common/geometry/pose.h"
#include "common/sensors/imu.h"

namespace otolith {

constexpr int kLeft = 0;
constexpr int kRight = 1;

constexpr int kMinImageSide = 64;
constexpr int kMaxImageSide = 8192;

struct Camera {
  int width = 0;
  int height = 0;
  std::shared_ptr<const Lens> lens;
  Pose body_from_camera;
};

// The calibration of all sensors. The body frame is the IMU's.
struct Rig {
  std::vector<Camera> cameras;  // Indexed by kLeft and kRight.
  ImuNoise imu_noise;
};

}  // namespace otolith

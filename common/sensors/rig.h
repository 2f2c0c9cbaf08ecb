#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "common/camera/lens.h"
#include "common/geometry/pose.h"
#include "common/runtime/shared_bytes.h"
#include "common/sensors/imu.h"
#include "common/sensors/mode.h"

namespace otolith {

constexpr int kLeft = 0;
constexpr int kRight = 1;

constexpr int kMinImageSide = 64;
constexpr int kMaxImageSide = 8192;
constexpr double kMinBaseline = 0.005;  // m
constexpr double kMaxBaseline = 10;
constexpr double kMaxTimeOffsetSeconds = 60;
// How far an estimate of the time offset may move a frame from the time that ingest gave it.
constexpr Nanoseconds kMaxFrameShift = kSecond / 10;

struct Camera {
  int width = 0;
  int height = 0;
  std::shared_ptr<const Lens> lens;
  Pose body_from_camera;
  SharedBytes mask;  // Empty, or a byte for each pixel. No feature may touch a 0.
};

// The calibration of the sensors in use. The body frame is the IMU's or, without one, the left
// camera's.
struct Rig {
  std::vector<Camera> cameras;  // None, kLeft, or kLeft and kRight.
  std::optional<ImuNoise> imu_noise;
  double time_offset_s = 0;  // The IMU's clock less the cameras'. Ingest adds it to frames' times.
  // The cameras' mountings then hold only relative to each other.
  bool camera_rotation_unknown = false;
  std::optional<Pose> body_from_antenna;
  std::optional<Pose> body_from_ins;

  bool has_imu() const { return imu_noise.has_value(); }
  bool has_fixes() const { return body_from_antenna || body_from_ins; }
  bool is_stereo() const { return cameras.size() == 2; }
  Mode mode() const {
    if (is_stereo()) return has_imu() ? Mode::kStereoImu : Mode::kStereo;
    return cameras.empty() ? Mode::kImuGnss : Mode::kMonoImu;
  }

  // Moves all mountings into another body frame.
  void Rebase(const Pose& new_from_old) {
    // Even the identity would round them, and a rig should not depend on the way it was read.
    if (new_from_old.position.isZero(0) && new_from_old.rotation.vec().isZero(0)) return;
    for (Camera& camera : cameras) camera.body_from_camera = new_from_old * camera.body_from_camera;
    if (body_from_antenna) body_from_antenna = new_from_old * *body_from_antenna;
    if (body_from_ins) body_from_ins = new_from_old * *body_from_ins;
  }
};

// How well an estimated calibration is known. A quantity that is not estimated has no entry.
struct CalibrationSigmas {
  std::vector<Vector6d> extrinsics;  // For each camera, in the tangent of body_from_camera.
  std::optional<double> time_offset_s;
};

}  // namespace otolith

#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "common/camera/lens.h"
#include "common/geometry/pose.h"
#include "common/runtime/shared_bytes.h"
#include "common/sensors/imu.h"
#include "common/sensors/mode.h"

namespace otolith {

// The numbers of the cameras in formats that know only a pair.
constexpr int kLeft = 0;
constexpr int kRight = 1;

constexpr int kMinImageSide = 64;
constexpr int kMaxImageSide = 8192;
constexpr double kMinBaseline = 0.005;  // m
constexpr double kMaxBaseline = 10;
constexpr double kMaxTimeOffsetSeconds = 60;
// How far an estimate of the time offset may move a frame from the time that ingest gave it.
constexpr Nanoseconds kMaxFrameShift = 2 * kSecond;
constexpr double kMaxReadoutSeconds = 0.2;

struct Camera {
  int width = 0;
  int height = 0;
  std::shared_ptr<const Lens> lens;
  Pose body_from_camera;
  SharedBytes mask;      // Empty, or a byte for each pixel. No feature may touch a 0.
  double readout_s = 0;  // From the first row's exposure to the last's.

  // When a pixel is exposed after the frame's time, in readout times.
  double RowOf(const Eigen::Vector2f& pixel) const {
    return pixel.y() / static_cast<double>(height) - 0.5;
  }
};

// The part of `camera`'s image, from 0 to 1, that `other` sees too if the scene is far away.
double Overlap(const Camera& camera, const Camera& other);

// Whether enough of either's image is in the other's for stereo matches.
bool ViewsOverlap(const Camera& a, const Camera& b);

// Two cameras whose views overlap, and which are far enough apart to tell distances.
struct StereoPair {
  int first = 0;
  int second = 0;  // The higher number.
};

// Each camera in turn takes the first later one that it can, so none is in two pairs.
std::vector<StereoPair> FindStereoPairs(std::span<const Camera> cameras);

// How a source knows the sensors of a rig. Any part may be empty.
struct SensorNames {
  std::vector<int> camera_numbers;         // For each of the rig's cameras.
  std::vector<std::string> camera_topics;  // The same.
  std::string imu_topic;
  std::string gnss_topic;
  std::string wheel_topic;
};

// The calibration of the sensors in use. The body frame is the IMU's or, without one, the first
// camera's.
struct Rig {
  std::vector<Camera> cameras;  // Up to kMaxCameras.
  std::optional<ImuNoise> imu_noise;
  double time_offset_s = 0;  // The IMU's clock less the cameras'. Ingest adds it to frames' times.
  // The cameras' extrinsics then hold only relative to each other.
  bool camera_rotation_unknown = false;
  std::optional<Pose> body_from_antenna;
  std::optional<Pose> body_from_ins;
  std::optional<Pose> body_from_wheel;
  ImuAxes imu_axes;
  SensorNames names;

  bool has_imu() const { return imu_noise.has_value(); }
  bool has_fixes() const { return body_from_antenna || body_from_ins; }
  bool has_readings() const { return has_fixes() || body_from_wheel; }
  // With an IMU, two cameras that are no stereo pair are multi-imu.
  Mode mode() const;

  // Moves all extrinsics into another body frame.
  void Rebase(const Pose& new_from_old);
};

// How well an estimated calibration is known. A quantity that is not estimated has no entry.
struct CalibrationSigmas {
  std::vector<Vector6d> extrinsics;  // For each camera, in the tangent of body_from_camera.
  std::optional<double> time_offset_s;
  std::vector<Vector6d> lenses;  // As in AdjustableLens.
  std::vector<double> readouts_s;
  std::optional<ImuAxes> imu_axes;
};

}  // namespace otolith

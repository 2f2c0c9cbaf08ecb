#pragma once

#include <optional>
#include <vector>

#include "common/geometry/geodesy.h"
#include "common/mapping/uncertain_pose.h"
#include "common/sensors/rig.h"

// What the estimator tells the mapper. The messages of these names in mapping.proto describe each
// field.
namespace otolith {

struct CameraPixel {
  int camera = 0;
  Eigen::Vector2f pixel = Eigen::Vector2f::Zero();
};

// In the body frame.
struct Ray {
  Eigen::Vector3d origin;
  Eigen::Vector3d direction;
};

struct FrameExposure {
  Rig rig;
  double delay_s = 0;
  Vector6d twist = Vector6d::Zero();  // The velocity, and then the turn rate.

  // From where the camera was when it exposed that row. Nothing if the lens has no such bearing.
  std::optional<Ray> RayOf(const CameraPixel& seen) const;
};

struct Tilt {
  Eigen::Vector3d up = Eigen::Vector3d::UnitZ();
  double sigma_rad = 0;
};

struct KeyframeFactors {
  std::optional<UncertainPose> reference_from_body;
  std::optional<Tilt> tilt;
  FrameExposure exposure;
};

struct KeyframeArrival {
  struct Global {
    Geodetic origin;
    UncertainPose enu_from_body;
  };

  KeyframeFactors factors;
  UncertainPose world_from_body;
  bool stays = false;
  std::optional<Global> global;
};

struct OdometryFrame {
  struct Reference {
    Nanoseconds time = 0;
    Pose reference_from_body;
  };

  Nanoseconds time = 0;
  std::uint32_t epoch = 0;
  Pose world_from_body;
  std::optional<Reference> reference;
  std::optional<KeyframeArrival> keyframe;
};

struct KeyframeLandmark {
  std::uint64_t id = 0;
  Eigen::Vector3d position;
  double sigma_m = 0;
  std::vector<CameraPixel> pixels;
};

struct KeyframeDeparture {
  Nanoseconds time = 0;
  KeyframeFactors factors;
  std::vector<KeyframeLandmark> landmarks;
};

struct OdometryUpdate {
  std::optional<Nanoseconds> image_time;
  std::vector<KeyframeDeparture> departures;
  std::optional<OdometryFrame> frame;
};

struct MapAlignment {
  std::uint32_t epoch = 0;
  UncertainPose world_from_body;
  UncertainPose map_from_body;

  Pose MapFromWorld() const { return map_from_body.pose * Inverse(world_from_body.pose); }
  // Of the body at a later time. It is less certain by what the odometry has lost since.
  UncertainPose MapFromBody(const UncertainPose& world_from_later) const;
};

}  // namespace otolith

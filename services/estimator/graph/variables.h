#pragma once

#include <Eigen/Core>

#include <array>
#include <compare>
#include <cstdint>
#include <map>
#include <optional>

#include "common/geometry/pose.h"

namespace otolith::estimator {

using FrameId = std::uint64_t;
using LandmarkId = std::uint64_t;

// The numbers are those of VariableKey.Kind, and are stored in users' files.
enum class Kind {
  kPose = 1,          // world_from_body of a frame: x, y, z, qx, qy, qz, qw.
  kVelocity = 2,      // Of a frame, in the world.
  kBiases = 3,        // Of a frame.
  kExtrinsics = 4,    // body_from_camera of a camera, stored like a pose.
  kLandmark = 5,      // See landmark_point.h.
  kTimeOffset = 6,    // The IMU's clock less the cameras', in seconds.
  kGeoreference = 7,  // enu_from_datum, stored like a pose. See Georeference in window.h.
};

// A variable's name, which outlasts the process.
struct Key {
  Kind kind = Kind::kPose;
  std::uint64_t id = 0;

  auto operator<=>(const Key&) const = default;
};

constexpr Key PoseKey(FrameId frame) { return {Kind::kPose, frame}; }
constexpr Key VelocityKey(FrameId frame) { return {Kind::kVelocity, frame}; }
constexpr Key BiasesKey(FrameId frame) { return {Kind::kBiases, frame}; }
constexpr Key ExtrinsicsKey(int camera) {
  return {Kind::kExtrinsics, static_cast<std::uint64_t>(camera)};
}
constexpr Key LandmarkKey(LandmarkId landmark) { return {Kind::kLandmark, landmark}; }
constexpr Key kTimeOffsetKey{Kind::kTimeOffset};
constexpr Key kGeoreferenceKey{Kind::kGeoreference};

constexpr int kMaxTangentSize = 6;

constexpr bool IsOfFrame(Kind kind) { return kind <= Kind::kBiases; }
constexpr bool IsCalibration(Kind kind) {
  return kind == Kind::kExtrinsics || kind == Kind::kTimeOffset;
}
constexpr bool IsRigid(Kind kind) {
  return kind == Kind::kPose || kind == Kind::kExtrinsics || kind == Kind::kGeoreference;
}
constexpr int TangentSize(Kind kind) {
  if (kind == Kind::kTimeOffset) return 1;
  return IsRigid(kind) || kind == Kind::kBiases ? 6 : 3;
}
constexpr int ValueSize(Kind kind) { return IsRigid(kind) ? 7 : TangentSize(kind); }

// The first ValueSize numbers are used, and the rest are 0.
using Value = std::array<double, 7>;
using Tangent = Eigen::Matrix<double, Eigen::Dynamic, 1, Eigen::ColMajor, kMaxTangentSize>;

struct Variable {
  Value value{};
  // If set, all Jacobians are taken here instead of at `value`.
  std::optional<Value> first_estimate;
  bool fixed = false;
};

using Variables = std::map<Key, Variable>;

Value ToValue(const Pose& pose);
Value ToValue(const Eigen::Vector3d& vector);
Value ToValue(const Vector6d& vector);

inline Pose AsPose(const double* value) {
  return {Eigen::Vector3d(value), Eigen::Quaterniond(value + 3)};
}

// Steps along and measures the tangent: that of pose.h for rigid kinds, otherwise the plain sum.
Value Retract(Kind kind, const Value& value, const double* tangent);
Tangent Difference(Kind kind, const double* to, const double* from);

}  // namespace otolith::estimator

#pragma once

#include <Eigen/Core>
#include <absl/container/inlined_vector.h>

#include <compare>
#include <cstdint>
#include <map>
#include <optional>

#include "common/geometry/pose.h"

namespace otolith::estimator {

using FrameId = std::uint64_t;

// What a variable is. A sensor defines the kinds of its calibration, which may have any size.
struct Kind {
  std::int16_t number = 0;  // As in VariableKey.Kind, and so stored in users' files.
  std::int16_t size = 0;    // Of its tangent.
  bool rigid = false;       // A transform, stored as x, y, z, qx, qy, qz, qw. Otherwise a vector.

  constexpr bool operator==(const Kind& other) const { return number == other.number; }
  constexpr auto operator<=>(const Kind& other) const { return number <=> other.number; }
};

// A frame's state: world_from_body, the velocity in the world, and the biases.
constexpr Kind kPoseKind{1, 6, true};
constexpr Kind kVelocityKind{2, 3};
constexpr Kind kBiasesKind{3, 6};
// No factor has two of these, so the solvers eliminate them one by one.
constexpr Kind kLandmarkKind{5, 3};

constexpr bool IsOfFrame(Kind kind) { return kind <= kBiasesKind; }

// A variable's name, which outlasts the process.
struct Key {
  Kind kind;
  std::uint64_t id = 0;

  auto operator<=>(const Key&) const = default;
};

constexpr Key PoseKey(FrameId frame) { return {kPoseKind, frame}; }
constexpr Key VelocityKey(FrameId frame) { return {kVelocityKind, frame}; }
constexpr Key BiasesKey(FrameId frame) { return {kBiasesKind, frame}; }
constexpr Key LandmarkKey(std::uint64_t landmark) { return {kLandmarkKind, landmark}; }

using Value = absl::InlinedVector<double, 7>;  // Only one that is larger than a pose allocates.
using Tangent = Eigen::VectorXd;

struct Variable {
  Value value;
  // If set, all Jacobians are taken here instead of at `value`.
  std::optional<Value> first_estimate;
  bool fixed = false;
  // Solves take it as fixed, but the prior goes on gathering what the factors say of it.
  bool held = false;
};

using Variables = std::map<Key, Variable>;

Value ToValue(const Pose& pose);
Value ToValue(const Eigen::Ref<const Eigen::VectorXd>& vector);

inline Pose AsPose(const double* value) {
  return {Eigen::Vector3d(value), Eigen::Quaterniond(value + 3)};
}

// Steps along and measures the tangent: that of pose.h for rigid kinds, otherwise the plain sum.
Value Retract(Kind kind, const Value& value, const double* tangent);
Tangent Difference(Kind kind, const double* to, const double* from);

}  // namespace otolith::estimator

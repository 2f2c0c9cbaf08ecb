#pragma once

#include "services/estimator/graph/variables.h"

namespace otolith::estimator {

// The cameras' calibration variables. VariableKey.Kind describes them.

constexpr Kind kExtrinsicsKind{4, 6, true};
constexpr Key kTimeOffsetKey{{6, 1}};
constexpr Key kClockDriftKey{{9, 1}};
constexpr Kind kReadoutKind{10, 1};
constexpr Kind kLensKind{11, 6};
// Only the IMU can tell it, and less well than a calibration does. So it is apart from the
// extrinsics, and stays held when those are freed.
constexpr Kind kBaselineKind{13, 1};

constexpr Key ExtrinsicsKey(int camera) {
  return {kExtrinsicsKind, static_cast<std::uint64_t>(camera)};
}
constexpr Key ReadoutKey(int camera) { return {kReadoutKind, static_cast<std::uint64_t>(camera)}; }
constexpr Key BaselineKey(int second) {
  return {kBaselineKind, static_cast<std::uint64_t>(second)};
}
constexpr Key LensKey(int camera) { return {kLensKind, static_cast<std::uint64_t>(camera)}; }

}  // namespace otolith::estimator

#include "services/estimator/sensors/camera/pixel_noise.h"

#include <algorithm>

namespace otolith::estimator {
namespace {

// A track's error lasts from frame to frame and so does not average out, which is why the factor is
// more than the 0.85 of white noise.
constexpr double kSigmaByMedian = 1.8;
constexpr double kLeastSigmaPx = 0.1;
constexpr double kMostSigmaPx = 2;
// How much of the way there it goes in one solve. Blur comes at once, and too much trust harms
// most.
constexpr double kSigmaRise = 0.3;
constexpr double kSigmaFall = 0.1;

// A track's variance is drawn to the typical one as if by this many degrees of freedom, which makes
// the loss that of Student's t, by the track.
constexpr double kTypicalWeight = 4;
constexpr double kVisibleShare = 0.5;     // Of the standard deviation: what shows in the errors.
constexpr double kMostSquaredError = 50;  // Of one observation, in visible variances.
// Times the typical variance.
constexpr double kLeastTrackVariance = 0.25;
constexpr double kMostTrackVariance = 9;

}  // namespace

double UpdatedSigmaPx(double sigma_px, double median_error_px) {
  const double ratio =
      std::clamp(kSigmaByMedian * median_error_px, kLeastSigmaPx, kMostSigmaPx) / sigma_px;
  return sigma_px * std::pow(ratio, ratio > 1 ? kSigmaRise : kSigmaFall);
}

double TrackSigmaPx(LandmarkId id, const Landmark& landmark, double typical_px,
                    const CameraPoses& poses, const Graph& graph) {
  const LandmarkPoint in_world =
      poses.WorldFromAnchor(landmark.host.value(), landmark) * PointOf(id, graph);
  double squares = kTypicalWeight;
  double freedom = kTypicalWeight - kLandmarkKind.size;
  for (const Observation& one : landmark.observations) {
    const double error = poses.ErrorPx(in_world, one) / (kVisibleShare * typical_px);
    squares += std::min(kMostSquaredError, error * error);
    freedom += 2;
  }
  return typical_px *
         std::sqrt(std::clamp(squares / freedom, kLeastTrackVariance, kMostTrackVariance));
}

}  // namespace otolith::estimator

#include "services/estimator/sensors/gnss/gnss.h"

#include <Eigen/Cholesky>
#include <Eigen/LU>

#include <algorithm>

#include "services/estimator/graph/gauge.h"
#include "services/estimator/sensors/gnss/georeference_fit.h"
#include "services/estimator/window/marginalization.h"
#include "services/estimator/window/window_factors.h"

namespace otolith::estimator {
namespace {

void AddSighting(const HeldMeasurement& held, Window& window) {
  constexpr size_t kMostSightings = 200;
  Eigen::Matrix<double, 9, 15> unused;
  const NavState then = held.since->Rewind(window.StateOf(window.newest()), unused);
  std::vector<UnplacedMeasurement>& unplaced = window.georeference.unplaced;
  // The oldest rejection stays, to tell since when there have been no good ones.
  if (unplaced.size() >= kMostSightings)
    unplaced.erase(unplaced.begin() + (window.EnuFromWorld() ? 1 : 0));
  unplaced.push_back(
      {held.measurement, then.world_from_body * MountingOf(held.measurement, window.rig)});
}

// The length of the innovation, in its standard deviations.
double Surprise(const HeldMeasurement& held, const Solution& solution, const Window& window) {
  const FixFactor factor = FactorOf(held, window.newest().id, window);
  std::vector<const double*> values;
  for (const Key& key : factor.keys()) values.push_back(window.variables.at(key).value.data());
  Eigen::Vector3d residual;
  Eigen::MatrixXd jacobian(3, TangentSize(factor.keys()));
  factor.Evaluate(values.data(), residual.data(), jacobian.data());
  const Eigen::Matrix3d covariance =
      Eigen::Matrix3d::Identity() +
      jacobian * solution.Covariance(factor.keys()) * jacobian.transpose();
  return std::sqrt(residual.dot(covariance.inverse() * residual));
}

// Returns whether any has passed.
bool Admit(std::span<const HeldMeasurement> measurements, const Solution& solution, double gate,
           Window& window) {
  constexpr double kMostWidening = 3;
  Georeference& georeference = window.georeference;
  std::vector<HeldMeasurement>& admitted = window.frames.back().measurements;
  for (const HeldMeasurement& held : measurements) {
    // An estimate that is a little too sure of itself must not lock the fixes out for good.
    const double widening =
        std::min(1 + static_cast<double>(georeference.unplaced.size()), kMostWidening);
    const bool passes = Surprise(held, solution, window) <= gate * widening;
    ++(passes ? georeference.tally.used : georeference.tally.rejected);
    if (passes) admitted.push_back(held);
    if (passes && held.measurement.quantity != Quantity::kAttitude)
      window.confirmed_time = window.newest().time;
    if (held.measurement.quantity != Quantity::kPosition) continue;
    passes ? georeference.unplaced.clear() : AddSighting(held, window);
  }
  return !admitted.empty();
}

// Puts the georeference, in place of any earlier one, where the unplaced sightings say.
bool TryToJoin(const EstimatorSettings& settings, Window& window) {
  Georeference& georeference = window.georeference;
  const std::optional<Pose> earlier = window.EnuFromWorld();
  const std::optional<GeoreferenceFit> fit =
      FitGeoreference(georeference.unplaced, window.rig,
                      earlier ? std::optional(earlier->rotation) : std::nullopt, settings.fix_gate);
  if (!fit) return false;
  if (earlier) {
    for (Frame& frame : window.frames) frame.measurements.clear();
    Forget(kGeoreferenceKey, settings, window);
  } else {
    georeference.tally.used += fit->inliers;
    georeference.tally.rejected += georeference.unplaced.size() - fit->inliers;
  }
  window.Introduce(kGeoreferenceKey, ToValue(fit->enu_from_datum),
                   Matrix6d(fit->information.llt().matrixU()));
  georeference.datum_from_world = fit->datum_from_world;
  georeference.unplaced.clear();
  return true;
}

}  // namespace

void FuseMeasurements(std::span<const HeldMeasurement> measurements, const Solution& solution,
                      const EstimatorSettings& settings, Window& window) {
  if (measurements.empty()) return;
  bool changed = false;
  if (window.EnuFromWorld()) {
    changed = Admit(measurements, solution, settings.fix_gate, window);
    // Without cameras the local path is no witness, and the estimate is lost instead.
    if (FixesContradict(window) && !window.rig.cameras.empty())
      changed |= TryToJoin(settings, window);
  } else {
    for (const HeldMeasurement& held : measurements) {
      if (held.measurement.quantity != Quantity::kVelocity) AddSighting(held, window);
    }
    changed = TryToJoin(settings, window);
  }
  if (!changed) return;
  const Pose local = window.WorldFromBody(window.newest().id);
  const Solution corrected(Effort::kThorough, settings, window);
  MoveWorld(local, window);
}

bool FixesContradict(const Window& window) {
  constexpr size_t kLeastRejections = 5;
  constexpr Nanoseconds kLongestMultipath = 10 * kSecond;
  const std::vector<UnplacedMeasurement>& rejected = window.georeference.unplaced;
  return window.EnuFromWorld() && rejected.size() >= kLeastRejections &&
         rejected.back().measurement.time - rejected.front().measurement.time >= kLongestMultipath;
}

}  // namespace otolith::estimator

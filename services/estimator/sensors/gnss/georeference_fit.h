#pragma once

#include <optional>
#include <span>

#include "services/estimator/sensors/gnss/fix_factor.h"

namespace otolith::estimator {

// How well the heading in ENU must be known before the georeference joins the window, in radians.
constexpr double kJoiningHeadingSigma = 0.1;

// The world is level if an IMU has made it so, and otherwise only roughly.
constexpr double TiltSigma(bool inertial) { return inertial ? 1e-5 : 0.3; }

// A part of a fix without a factor, and where its sensor was thought to be at the time.
struct UnplacedFix {
  FixPart measurement;
  Pose world_from_sensor;
};

struct GeoreferenceFit {
  Pose enu_from_datum;
  Pose datum_from_world;
  Matrix6d information;  // Of enu_from_datum.
  int inliers = 0;
};

// Lays the estimated path on the measured one, leaving outliers out. `rotation` is an earlier
// estimate, if there is one. Gives nothing while the heading is unobservable, or if too many of the
// fixes do not fit.
std::optional<GeoreferenceFit> FitGeoreference(std::vector<UnplacedFix> fixes, const Rig& rig,
                                               const std::optional<Eigen::Quaterniond>& rotation,
                                               double gate);

}  // namespace otolith::estimator

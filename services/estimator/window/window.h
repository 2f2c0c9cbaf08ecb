#pragma once

#include <array>
#include <tuple>

#include "services/estimator/sensors/camera/cameras.h"
#include "services/estimator/sensors/gnss/gnss.h"
#include "services/estimator/sensors/wheel/wheel.h"

namespace otolith::estimator {

// One of each kind, as plain data. A kind that the rig lacks has nothing to say.
template <typename... Kinds>
struct SensorSet {
  SensorSet(const Rig& rig, const EstimatorSettings& settings) : kinds(Kinds(rig, settings)...) {}

  std::array<Sensor*, sizeof...(Kinds)> all() { return {&std::get<Kinds>(kinds)...}; }
  std::array<const Sensor*, sizeof...(Kinds)> all() const { return {&std::get<Kinds>(kinds)...}; }

  std::tuple<Kinds...> kinds;
};

using Sensors = SensorSet<Imu, Gnss, Wheel, Cameras>;

// What is believed of a frame's biases before any data.
struct BiasBelief {
  Biases mean = Biases::Zero();
  // Its inverse is a root of the covariance. The default is wide enough for any MEMS IMU.
  Matrix6d whitening = Vector6d(10, 10, 10, 5, 5, 5).asDiagonal();
};

// What is believed before any data: from the settings, a seed, or the epoch before.
struct Belief {
  BiasBelief biases;
  CalibrationBelief calibration;
};

// Of `belief`'s calibration, what the settings estimate and the data has freed. The rest is as the
// rig has it. Throws InputError if the settings ask for what this rig cannot show.
Belief WithGivenCalibration(const Belief& belief, const Rig& rig,
                            const EstimatorSettings& settings);

// A window's own covariance is relative to its first frame. This is how well a point of its world,
// and its attitude about that, are known in the world of the epochs before.
struct Placement {
  Eigen::Vector3d point = Eigen::Vector3d::Zero();
  Matrix6d covariance = Matrix6d::Zero();  // Both parts are in the world frame.
};

// When a sensor last confirmed the estimate, and when none last contradicted it.
struct Evidence {
  Nanoseconds confirmed = 0;
  Nanoseconds uncontradicted = 0;
};

// The sliding window: a graph, and the sensors that make its factors. A copy is a consistent
// snapshot.
class Window {
 public:
  // Without frames, and with the believed calibration, fixed for now.
  Window(const Rig& rig, const EstimatorSettings& settings, const CalibrationBelief& belief = {});

  const Rig& rig() const { return sensor<Imu>().rig(); }
  const EstimatorSettings& settings() const { return sensor<Imu>().settings(); }
  const Graph& graph() const { return graph_; }
  auto sensors() const { return sensors_.all(); }
  template <typename Kind>
  const Kind& sensor() const {
    return std::get<Kind>(sensors_.kinds);
  }
  const Evidence& evidence() const { return evidence_; }
  bool contradicted() const { return evidence_.uncontradicted < graph_.newest().time; }
  Nanoseconds start_time() const { return start_time_; }  // Of the first frame that it ever had.
  const Placement& placement() const { return placement_; }
  Factors AllFactors(Selection selection = {}) const;

  // Moves an initialized window on by one frame. If the frame has had a pose-only update and a
  // solve is to follow, `on_located` is called in between.
  void Add(const FrameData& data, const std::function<void()>& on_located = {});
  // Corrects the newest frame's predicted state, with the landmarks and the pose of the frame
  // before taken as known. That costs a small part of a solve, and is nearly as good soon after
  // one.
  void UpdateNewestPose();
  // Takes what is leaving out of the window, and keeps what it knew in the prior.
  void Marginalize(const Leaving& leaving);
  // Its variables must be the window's. With `first_estimates`, its points become theirs.
  void ReplacePrior(Prior prior, bool first_estimates);
  // Restates the window in a world where the newest frame has the position and heading of `target`.
  // Without an IMU no direction is special, and the frame takes the whole attitude.
  void MoveWorld(const Pose& target);

  // For those that build a window: the initializers, and the import.
  Graph& graph() { return graph_; }
  auto sensors() { return sensors_.all(); }
  template <typename Kind>
  Kind& sensor() {
    return std::get<Kind>(sensors_.kinds);
  }
  void Restore(Nanoseconds start_time, const Evidence& evidence);
  void SetPlacement(const Placement& placement) { placement_ = placement; }
  // Adds a frame in this state, with its measurements. Nothing is solved.
  void Append(const FrameData& data, const NavState& state);
  // Gives a window whose states are known a first prior, and frees the calibration.
  void BeginPrior(const Belief& belief);
  void Reintegrate();
  Solution Solve(Effort effort);
  // Frees what the data shows to be wrong in the calibration, and then solves again.
  Solution Review(Solution solution);
  // Solves it to convergence, and cuts it down to size.
  void Settle();

 private:
  void Predict(const FrameData& data);
  bool Gate();
  bool IsSolveDue() const;
  bool IsReviewDue() const;
  bool HasFault() const;
  bool WantsKeyframe() const;
  Effort EffortNeeded() const;
  void ForgetHeld();
  void UpdateVariables();
  void RejectOutliers();
  void WeighEvidence(bool was_contradicted);
  void Fuse(const Solution& solution);
  void Slide();
  void SkipFrames(const std::set<FrameId>& skipped);

  Graph graph_;
  Sensors sensors_;
  Nanoseconds start_time_ = 0;
  Evidence evidence_;
  Placement placement_;
  bool prior_replaced_ = false;  // Then the next frame is solved.
};

// Applies the policy (policy.cc) that the settings name, which only chooses: Window::Marginalize
// does the algebra. docs/marginalization.md describes both policies.
Leaving ChooseLeaving(const Window& window, const EstimatorSettings& settings);

}  // namespace otolith::estimator

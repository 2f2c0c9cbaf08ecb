#pragma once

#include <functional>
#include <set>

#include "common/config/estimator_settings.h"
#include "common/sensors/reading.h"
#include "common/sensors/rig.h"
#include "common/sensors/tracks.h"
#include "services/estimator/solver/solver.h"

namespace otolith::v1 {
class Calibration;
class PriorFile;
class Status;
}  // namespace otolith::v1

namespace otolith::estimator {

class Imu;

// All that comes with one frame.
struct FrameData {
  TrackedFrame tracks;    // Its time is on the IMU's clock, as far as that is known.
  Nanoseconds shift = 0;  // What the estimate of the time offset added to the time from ingest.
  Nanoseconds since = 0;  // The time of the frame before.
  ImuBuffer imu;          // From then, or from the oldest reading, to this frame's time.
  std::vector<Reading> readings;  // Those that were received in between.
  std::optional<Geodetic> enu_origin;

  Nanoseconds time() const { return tracks.time; }
  std::vector<ImuSample> Interval() const { return imu.Between(since, time()); }
};

// What leaves the window after a frame.
struct Leaving {
  // Frames that leave whole. What they saw of landmarks that stay is dropped.
  std::set<FrameId> frames;
  // Those among them whose IMU interval is joined to the next instead of being marginalized.
  std::set<FrameId> skipped;
  // Frames that lose their velocity and biases, and keep their pose.
  std::set<FrameId> motions;
  // Landmarks that are marginalized with all their observations.
  std::set<std::uint64_t> landmarks;
  // Landmarks that stay, while a copy of each is marginalized with the observations that the prior
  // does not have yet.
  std::set<std::uint64_t> copied;
  FrameId until = UINT64_MAX;  // Observations from this frame on are left for a later copy.

  bool TakesMotionOf(FrameId frame) const {
    return frames.contains(frame) || motions.contains(frame);
  }
};

// Chooses the factors that have one of some variables, or all factors. A pose never leaves before
// its velocity, so it is enough to ask for velocities and landmarks.
struct Selection {
  const std::set<Key>* keys = nullptr;
  // Otherwise the factors may leave held variables out, which is much cheaper.
  bool with_held = false;
  FrameId until = UINT64_MAX;  // As in Leaving.

  bool Has(const Key& key) const { return keys == nullptr || keys->contains(key); }
  bool Varies(const Key& key, const Graph& graph) const {
    return with_held ? graph.calibration().contains(key) : graph.IsFree(key);
  }
};

// That some calibration variables are wrong together.
struct Hypothesis {
  // For each number of theirs, how far a sound calibration may seem to be off: an error of that
  // size is not worth estimating.
  std::map<Key, Tangent> sound;
  double significance = 3;  // By how many standard deviations one number must be beyond that.
};

// A sensor's normal equations in the tangent of the newest pose, with all else taken as known.
struct PoseSystem {
  Matrix6d information = Matrix6d::Zero();
  Vector6d gradient = Vector6d::Zero();
};
// Adds to them, at a step away from the predicted pose.
using PoseTerm = std::function<void(const Vector6d& step, PoseSystem& system)>;

// Of what a sensor holds still for one solve: a standard deviation of a micrometre, or the like.
constexpr double kHoldingStiffness = 1e6;

enum class Effort {
  kRoutine,   // The window is near its minimum, and the next frame solves again.
  kThorough,  // A poor prediction or a new fix may have put it far from there.
  kFirst,     // The same, with nothing of the calibration held still.
};

// What a sensor makes of the newest frame's estimate. The last in this order wins.
enum class Verdict { kSilent, kConfirms, kContradicts };

struct Fusion {
  bool confirms = false;     // As in Verdict.
  bool solve_again = false;  // The world then moves along, so that the local pose stays.
};

// One kind of sensor in a window. It owns its measurements, calibration variables, factors, gating
// and saved state, and overrides the steps that concern it. Window::Add calls them in this order.
class Sensor {
 public:
  Sensor(Rig rig, const EstimatorSettings& settings) : rig_(std::move(rig)), settings_(settings) {}
  virtual ~Sensor() = default;

  const Rig& rig() const { return rig_; }
  const EstimatorSettings& settings() const { return settings_; }
  void SetRig(const Rig& rig) { rig_ = rig; }

  // NOLINTBEGIN(misc-unused-parameters)
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wunused-parameter"

  // The calibration variables that the settings estimate, as the rig has them. Throws InputError
  // if the settings ask for what this rig cannot show.
  virtual CalibrationBelief Given() const { return {}; }
  // Enters them in a prior that was just begun.
  virtual void Begin(const CalibrationBelief& belief, Graph& graph) {}

  // Takes its part of the newest frame's data.
  virtual void Observe(const FrameData& data, Graph& graph) = 0;
  // Tests that against the prediction. Returns whether a pose-only update would do for it.
  virtual bool Gate(const Imu& imu, Graph& graph) { return true; }
  virtual PoseTerm PoseOnlyTerm(const Graph& graph) const { return {}; }
  virtual bool WantsKeyframe(const Frame& last_keyframe, const Graph& graph) const { return false; }

  virtual Effort EffortNeeded(const Graph& graph) const { return Effort::kRoutine; }
  // May add to `hold`, a stiff prior for this solve alone, what the present motion cannot reveal.
  virtual void PrepareSolve(const Imu& imu, Graph& graph, Prior& hold) {}
  virtual void AddFactors(const Graph& graph, Selection selection, Factors& factors) const = 0;
  virtual void NoteSolution(const Solution& solution, const Graph& graph) {}
  // Whether its data is so far off the estimate that no calibration could be the cause.
  virtual bool HasFault(const Graph& graph) const { return false; }
  virtual std::vector<Hypothesis> Hypotheses() const { return {}; }
  virtual void RejectOutliers(Graph& graph) {}
  virtual Verdict Judge(const Graph& graph, bool was_contradicted) const {
    return Verdict::kSilent;
  }
  // Gates what has waited for the solution's covariance.
  virtual Fusion Fuse(const Solution& solution, Graph& graph) { return {}; }

  // Integrates again what the biases have moved too far from for a first-order correction.
  virtual void Reintegrate(const Graph& graph) {}
  // Hands what it has at a skipped frame to the next, which `interval` leads to.
  virtual void Skip(FrameId frame, FrameId next, std::span<const ImuSample> interval,
                    Graph& graph) = 0;
  // Drops what has just been marginalized. The graph still has those frames and variables.
  virtual void Forget(const Leaving& leaving, Graph& graph) = 0;
  // Adds the variables that its measurements now determine, and removes those that they do not.
  virtual void UpdateVariables(Graph& graph) {}
  virtual void MoveWorld(const Pose& new_from_old) {}

  // Its part of a prior file, whose window has the graph's frames. Load throws InputError.
  virtual void Save(const Graph& graph, v1::PriorFile& file) const = 0;
  virtual void Load(const v1::PriorFile& file, Graph& graph) = 0;
  virtual void SaveCalibration(const Imu& imu, const Graph& graph, v1::Calibration& message) const {
  }
  virtual void LoadCalibration(const v1::Calibration& message, CalibrationBelief& belief) const {}
  // Adds to the status what it has counted since the last call.
  virtual void Report(v1::Status& status) {}

#pragma GCC diagnostic pop
  // NOLINTEND(misc-unused-parameters)

 protected:
  // Whether a part of the calibration is estimated, by its own setting or else by the common one.
  bool Estimates(const std::optional<bool>& part) const;

 private:
  Rig rig_;
  EstimatorSettings settings_;
};

}  // namespace otolith::estimator

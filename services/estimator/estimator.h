#pragma once

#include <functional>
#include <optional>
#include <string>

#include "services/estimator/initialization/initializer.h"
#include "services/estimator/initialization/turn_aligner.h"
#include "services/estimator/loss.h"
#include "services/estimator/sensors/gnss/fix_screen.h"

namespace otolith::estimator {

// Tracks, inertial data and readings in, states out. Its results depend on its input alone.
class Estimator {
 public:
  // Begins by initializing. Of `belief`'s calibration, only what the settings estimate is taken.
  // Throws InputError if the settings do not fit the rig.
  Estimator(const Rig& rig, const EstimatorSettings& settings, const Belief& belief = {},
            const std::optional<Geodetic>& enu_origin = {});
  // Goes on from a window.
  explicit Estimator(Window window);

  // What is added to the next frame's time, to put it on the IMU's clock.
  Nanoseconds shift() const;
  // How long before the last frame the next one may need IMU samples.
  Nanoseconds imu_history() const;

  // `imu` must reach from there to this frame's shifted time. `readings` are in the order in which
  // they were received, and those since the last frame are used.
  //
  // Gives nothing before initialization, while the estimate is lost, and for a frame that is not
  // later than the last. If the window's newest frame comes again, as in a replay, its tracks take
  // up their landmarks. A stale frame gets the IMU's prediction, and leaves the window as it is.
  // When a large time offset has been found, the states' times jump by it, also backwards.
  //
  // `on_estimate` gets the result as soon as there is one. That is often before the window is
  // solved, which then serves only the later frames. It alone gets a provisional one.
  std::optional<Estimate> Process(const TrackedFrame& frame, const ImuBuffer& imu,
                                  const std::deque<Reading>& readings = {},
                                  const std::function<void(const Estimate&)>& on_estimate = {});

  // As in Window and in Sensor.
  void ReplacePrior(Prior prior, bool first_estimates);
  void Report(v1::Status& status);

  // Null before initialization, and while the estimate is lost.
  const Window* window() const { return window_ ? &*window_ : nullptr; }
  // Whether a window that began at rest is yet to be replaced, which no file can take up.
  bool awaits_better_window() const { return window_ && initializer_.can_improve(); }
  // What initialization waits for. Empty after it.
  std::string waiting_for() const { return window_ ? "" : initializer_.waiting_for(); }
  // Why the estimate was last lost, and what most likely led to that.
  const std::string& last_loss() const { return last_loss_; }
  const std::string& loss_advice() const { return loss_advice_; }
  const std::optional<Geodetic>& enu_origin() const { return fixes_.origin(); }

 private:
  struct Input {
    const ImuBuffer& imu;
    const std::deque<Reading>& readings;
  };

  // A frame that may have to be taken again, and what was known after it.
  struct Taken {
    TrackedFrame frame;
    std::optional<LastGood> last_good;
  };

  Estimate Predicted(Nanoseconds stamp, const ImuBuffer& imu) const;
  bool IsLate(const TrackedFrame& frame, const ImuBuffer& imu) const;
  void Step(const TrackedFrame& frame, const Input& input, const std::function<void()>& give);
  FrameData Gather(const TrackedFrame& frame, const Input& input);
  Nanoseconds HistoryForAligning() const;
  bool IsOffsetInDoubt() const;
  void BeginAligning();
  void Align(const TrackedFrame& frame, const ImuBuffer& imu);
  void Replay(const Input& input);
  void Initialize(const FrameData& data);
  void ImproveStart(const FrameData& data);
  void ReconsiderTravelAxis(const FrameData& data);
  void Remember();
  void Lose(std::string why);

  EstimatorSettings settings_;
  Initializer initializer_;
  FixScreen fixes_;
  std::optional<Window> window_;
  // Of the last frame: as it came, and on the IMU's clock.
  std::optional<Nanoseconds> stamp_;
  std::optional<Nanoseconds> time_;
  std::optional<Nanoseconds> last_stale_;  // Of a stale frame since, as it came.
  std::optional<NavState> served_;         // The last that was given.

  // While it awaits a better window: the last poses, and since when it has been away from rest.
  std::map<Nanoseconds, Pose> early_poses_;
  std::optional<Nanoseconds> moving_since_;

  // While the time offset or the camera's rotation may be far off.
  std::optional<TurnAligner> aligner_;
  std::deque<Taken> taken_;
  bool replay_due_ = false;

  // What a new epoch starts from.
  std::optional<LastGood> last_good_;
  Belief belief_;
  LossAdvisor advisor_;
  std::string last_loss_;
  std::string loss_advice_;
};

}  // namespace otolith::estimator

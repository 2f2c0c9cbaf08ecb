#pragma once

#include <functional>
#include <optional>
#include <string>

#include "services/estimator/initialization/initializer.h"
#include "services/estimator/sensors/gnss/fix_screen.h"
#include "services/estimator/window/estimate.h"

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
  // up their landmarks.
  //
  // `on_estimate` gets the result as soon as there is one. That is often before the window is
  // solved, which then serves only the later frames.
  std::optional<Estimate> Process(const TrackedFrame& frame, const ImuBuffer& imu,
                                  const std::deque<Reading>& readings = {},
                                  const std::function<void(const Estimate&)>& on_estimate = {});

  // As in Window and in Sensor.
  void ReplacePrior(Prior prior, bool first_estimates);
  void Report(v1::Status& status);

  // Null before initialization, and while the estimate is lost.
  const Window* window() const { return window_ ? &*window_ : nullptr; }
  // What initialization waits for. Empty after it.
  std::string waiting_for() const { return window_ ? "" : initializer_.waiting_for(); }
  // Why the estimate was last lost.
  const std::string& last_loss() const { return last_loss_; }
  const std::optional<Geodetic>& enu_origin() const { return fixes_.origin(); }

 private:
  FrameData Gather(const TrackedFrame& frame, const ImuBuffer& imu,
                   const std::deque<Reading>& readings);
  void Initialize(const FrameData& data);
  void Remember();
  void Lose(std::string why);

  EstimatorSettings settings_;
  Initializer initializer_;
  FixScreen fixes_;
  std::optional<Window> window_;
  // Of the last frame: as it came, and on the IMU's clock.
  std::optional<Nanoseconds> stamp_;
  std::optional<Nanoseconds> time_;

  // What a new epoch starts from.
  std::optional<Pose> last_good_pose_;
  Belief belief_;
  std::string last_loss_;
};

}  // namespace otolith::estimator

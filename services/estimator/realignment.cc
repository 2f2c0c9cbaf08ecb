// The parts of an Estimator that find a large time offset or an unknown rotation, and then take the
// last frames again.

#include <utility>

#include "services/estimator/estimator.h"

namespace otolith::estimator {
namespace {

// The solver finds a time offset that is wrong by less than the first, and a start succeeds with
// one that is wrong by less than the second.
constexpr Nanoseconds kOffsetBeyondWindow = kSecond / 20;
constexpr Nanoseconds kOffsetBeyondStart = kSecond / 50;
constexpr double kAlignedOffsetSigma = 0.015;  // s
// So much is taken again with a new alignment, which is enough for one camera to start.
constexpr Nanoseconds kReplayed = 4 * kSecond;

}  // namespace

Nanoseconds Estimator::HistoryForAligning() const {
  return aligner_ || replay_due_ ? kReplayed + 2 * TurnAligner::kReach : 0;
}

// A window that begins in motion soon feels a time offset, but cannot tell a large one's size. At
// first it takes the turns that do not match for a bias of the gyro.
bool Estimator::IsOffsetInDoubt() const {
  constexpr Nanoseconds kPatience = 2 * kSecond;
  constexpr double kUnusualGyroBias = 0.1;  // rad/s
  constexpr double kMoving = 0.1;  // m/s. At rest the bias is real, and an offset harmless.
  if (!aligner_ || aligner_->has_answered() || !window_) return false;
  const Graph& graph = window_->graph();
  const CalibrationBelief& calibration = initializer_.start().belief.calibration;
  const auto given = calibration.find(kTimeOffsetKey);
  const NavState state = graph.StateOf(graph.newest());
  const bool felt =
      graph.IsFree(kTimeOffsetKey) ||
      (state.velocity.norm() > kMoving && state.biases.head<3>().norm() > kUnusualGyroBias);
  return felt && given != calibration.end() && given->second.held &&
         graph.newest().time - window_->start_time() < kPatience;
}

void Estimator::BeginAligning() {
  const Start start{initializer_.start().rig, settings_, belief_};
  if (start.rig.cameras.empty()) return;
  if (start.rig.camera_rotation_unknown ||
      (settings_.automatic() && belief_.calibration.contains(kTimeOffsetKey)))
    aligner_.emplace(start, shift());
}

// A new alignment takes effect with the next frame, for which the caller waits for more IMU
// samples.
void Estimator::Align(const TrackedFrame& frame, const ImuBuffer& imu) {
  if (!aligner_ || !time_ || imu.empty()) return taken_.clear();
  taken_.push_back({frame, last_good_});
  while (taken_.front().frame.time < frame.time - kReplayed) taken_.pop_front();
  const std::optional<Alignment> found = aligner_->Add(frame, imu, *time_);
  if (aligner_->settled()) aligner_.reset();
  if (!found ||
      (!found->body_from_first &&
       std::abs(found->shift - shift()) < (window_ ? kOffsetBeyondWindow : kOffsetBeyondStart)))
    return;

  // What a window has learnt since the epoch began rests on the wrong offset.
  Start start = initializer_.start();
  CalibrationBelief& calibration = start.belief.calibration;
  if (calibration.contains(kTimeOffsetKey))
    calibration[kTimeOffsetKey] = {{start.rig.time_offset_s + ToSeconds(found->shift)},
                                   Tangent::Constant(1, kAlignedOffsetSigma)};
  if (found->body_from_first) {
    start.rig = WithCameraRotation(start.rig, *found->body_from_first);
    for (int i = 0; i < std::ssize(start.rig.cameras); ++i)
      calibration.at(ExtrinsicsKey(i)).mean = ToValue(start.rig.cameras[i].body_from_camera);
    aligner_.reset();
  }
  belief_ = start.belief;
  initializer_ = Initializer(std::move(start));
  replay_due_ = true;
}

// The new window takes over the old one's world at the first frame that both have.
void Estimator::Replay(const Input& input) {
  const bool had_window = window_.has_value();
  window_.reset();
  served_.reset();
  stamp_.reset();
  time_.reset();
  bool placed = false;
  for (const Taken& taken : taken_) {
    if (!placed) last_good_.reset();
    Step(taken.frame, input, {});
    if (placed || !taken.last_good) continue;
    last_good_ = taken.last_good;
    if (!window_) continue;
    taken.last_good->Place(*window_);
    placed = true;
  }
  if (!had_window || window_) return;
  last_loss_ = "the cameras' clock proved to be far off the IMU's";
  loss_advice_ =
      "the offset is now estimated; save the calibration, so that the next run starts with it";
}

}  // namespace otolith::estimator

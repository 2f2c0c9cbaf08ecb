#include "services/estimator/initialization/rest_initializer.h"

#include "common/geometry/median.h"
#include "services/estimator/initialization/visual_odometry.h"

namespace otolith::estimator {
namespace {

constexpr Nanoseconds kRestSpacing = kSecond / 15;
constexpr Nanoseconds kLeastRest = 29 * kSecond / 100;
constexpr size_t kFewestRestFrames = 3;

// This share of the tracks must stay within so many standard deviations of a pixel.
constexpr double kStillShare = 0.8;
constexpr double kStillSigmas = 3;

// Beyond these, the IMU feels more than its biases: something moves with the camera, and fills its
// view.
constexpr double kMostRestingTurn = 0.15;  // rad/s
constexpr double kMostRestingForce = 0.5;  // m/s^2, apart from gravity.

}  // namespace

std::optional<Window> RestInitializer::Add(const FrameData& data) {
  std::optional<FrameData> frame = thinner_.Add(data, kRestSpacing);
  if (!frame) return std::nullopt;
  if (!frames_.empty() && !LooksTheSame(frames_.front().tracks, frame->tracks)) frames_.clear();
  frames_.push_back(std::move(*frame));
  if (frames_.size() < kFewestRestFrames ||
      frames_.back().time() - frames_.front().time() < kLeastRest)
    return std::nullopt;
  std::optional<NavState> state = StateAtRest();
  if (!state) {
    frames_.clear();
    return std::nullopt;
  }
  Window window = start_.EmptyWindow();
  for (const FrameData& one : frames_) window.Append(one, *state);
  window.graph().MakeKeyframe(0);
  window.sensor<Cameras>().Triangulate(true, window.graph());
  start_.Anchor(window);
  return window;
}

bool RestInitializer::LooksTheSame(const TrackedFrame& a, const TrackedFrame& b) const {
  const int camera = BusiestCamera(b);
  std::vector<double> angles;
  for (const BearingPair& pair : TracksInBoth(a, b, start_.rig, camera).pairs)
    angles.push_back((pair.a - pair.b).norm());
  return angles.size() >= kLeastSharedTracks &&
         Quantile(std::move(angles), kStillShare) *
                 start_.rig.cameras.at(camera).lens->FocalLength() <
             kStillSigmas * start_.settings.FirstPixelSigmaPx();
}

std::optional<NavState> RestInitializer::StateAtRest() const {
  std::vector<ImuSample> samples;
  for (size_t i = 1; i < frames_.size(); ++i)
    std::ranges::copy(frames_[i].Interval(), std::back_inserter(samples));
  const auto is_unsound = [](const ImuSample& sample) {
    return sample.gap > 0 || sample.clipped != 0;
  };
  const ImuSample mean = start_.rig.imu_axes.Corrected(MeanOf(samples));
  NavState state{.biases = start_.belief.biases.mean};
  const Eigen::Vector3d force = mean.accel - state.biases.tail<3>();
  if (std::ranges::any_of(samples, is_unsound) || mean.gyro.norm() > kMostRestingTurn ||
      std::abs(force.norm() - kGravity) > kMostRestingForce)
    return std::nullopt;
  state.world_from_body.rotation = RotationBetween(force, Eigen::Vector3d::UnitZ());
  state.biases.head<3>() = mean.gyro;
  return state;
}

}  // namespace otolith::estimator

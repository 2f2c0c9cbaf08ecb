#include "services/estimator/initialization/turn_aligner.h"

#include <Eigen/LU>

#include <algorithm>
#include <utility>

#include "common/geometry/linear_algebra.h"
#include "common/geometry/median.h"
#include "common/sensors/gyro_integral.h"
#include "services/estimator/initialization/visual_odometry.h"

namespace otolith::estimator {
namespace {

using Turn = TurnAligner::Turn;

constexpr Nanoseconds kShiftStep = kSecond / 100;
// A turn is long enough to stand out from the tracks' noise, and short enough to show its timing.
constexpr Nanoseconds kTurnSpan = 9 * kSecond / 100;
constexpr size_t kFewestTurns = 5;
constexpr size_t kMostTurns = 200;
constexpr double kNoParallaxPx = 0.3;   // Below it, a rotation alone explains the tracks.
constexpr double kLeastMiss = 0.01;     // rad/s. The camera tells no turn rate better.
constexpr double kLivelyChange = 0.03;  // rad/s, from one turn to the next.

// A shift stands out if all that are this far from it have a cost that is so much higher. The cost
// is a negative log-likelihood.
constexpr Nanoseconds kRivalDistance = kSecond / 20;
constexpr double kTellingMargin = 12;
constexpr double kFinalMargin = 60;
constexpr int kMostLivelyTurns = 300;

constexpr double kMostMissByMedian = 2.5;   // Beyond it, a turn's relative pose was wrong.
constexpr double kMostSigma = 2 * kDegree;  // Within what the window takes for a rough rotation.

struct Rates {
  Eigen::Vector3d felt;
  Eigen::Vector3d seen;
};

// Each turn that the gyro feels is the one that the camera sees, rotated, plus the gyro's bias.
struct HandEye {
  Eigen::Matrix3d rotation;
  Eigen::Vector3d bias;
  double sigma = 0;  // Of the rotation, in radians.

  double Miss(const Rates& rates) const {
    return (rates.felt - bias - rotation * rates.seen).norm();
  }
};

HandEye FitBias(std::span<const Rates> all, const Eigen::Matrix3d& rotation) {
  HandEye fit{rotation};
  for (int axis = 0; axis < 3; ++axis) {
    std::vector<double> differences;
    for (const auto& [felt, seen] : all)
      differences.push_back(felt[axis] - rotation.row(axis) * seen);
    fit.bias[axis] = Median(std::move(differences));
  }
  return fit;
}

HandEye FitHandEye(std::span<const Rates> all) {
  Rates mean{Eigen::Vector3d::Zero(), Eigen::Vector3d::Zero()};
  for (const auto& [felt, seen] : all) {
    mean.felt += felt / all.size();
    mean.seen += seen / all.size();
  }
  Eigen::Matrix3d products = Eigen::Matrix3d::Zero();
  Eigen::Matrix3d information = Eigen::Matrix3d::Zero();
  for (const auto& [felt, seen] : all) {
    products += (felt - mean.felt) * (seen - mean.seen).transpose();
    information += Skew(felt - mean.felt).transpose() * Skew(felt - mean.felt);
  }
  HandEye fit = FitBias(all, NearestRotation(products));
  double variance = 0;
  for (const Rates& rates : all)
    variance += std::pow(fit.Miss(rates), 2) / static_cast<double>(3 * all.size() - 6);
  fit.sigma = std::sqrt(variance * information.inverse().trace());
  return fit;
}

double MedianMiss(std::span<const Rates> all, const HandEye& fit) {
  std::vector<double> misses;
  for (const Rates& rates : all) misses.push_back(fit.Miss(rates));
  return Median(std::move(misses));
}

// How the turns fit under one shift.
struct Trial {
  std::optional<HandEye> fit;  // Nothing while the gyro's samples cover too few.
  double median_miss = std::numeric_limits<double>::infinity();
};

Trial TryShift(const std::deque<Turn>& turns, size_t shift, const Rig& rig) {
  std::vector<Rates> all;
  for (const Turn& turn : turns) {
    if (const auto& felt = turn.felt[shift]) all.push_back({*felt, turn.seen});
  }
  if (all.size() < (rig.camera_rotation_unknown ? 3 : 1) * kFewestTurns) return {};
  const HandEye fit =
      rig.camera_rotation_unknown
          ? FitHandEye(all)
          : FitBias(all, rig.cameras[0].body_from_camera.rotation.toRotationMatrix());
  const double median = MedianMiss(all, fit);
  if (!rig.camera_rotation_unknown) return {fit, median};
  std::erase_if(all,
                [&](const Rates& rates) { return fit.Miss(rates) > kMostMissByMedian * median; });
  return {FitHandEye(all), median};
}

// For each shift. One that cannot be tried on a turn yet has the benefit of the doubt.
std::vector<double> CostsOf(const std::deque<Turn>& turns, std::span<const Trial> trials) {
  const double scale =
      std::max(kLeastMiss, std::ranges::min(trials, {}, &Trial::median_miss).median_miss);
  std::vector<double> totals(trials.size());
  std::vector<std::optional<double>> costs(trials.size());
  for (const Turn& turn : turns) {
    std::optional<double> least;
    for (size_t i = 0; i < trials.size(); ++i) {
      const std::optional<HandEye>& fit = trials[i].fit;
      const std::optional<Eigen::Vector3d>& felt = turn.felt[i];
      costs[i].reset();
      if (!fit || !felt) continue;
      const double cost = 2 * std::log1p(std::pow(fit->Miss({*felt, turn.seen}) / scale, 2));
      costs[i] = cost;
      least = std::min(least.value_or(cost), cost);
    }
    for (size_t i = 0; i < trials.size(); ++i) totals[i] += costs[i].value_or(least.value_or(0));
  }
  return totals;
}

}  // namespace

TurnAligner::TurnAligner(const Start& start, Nanoseconds shift)
    : rig_(start.rig), tolerance_px_(start.settings.outlier_px) {
  const Nanoseconds reach = start.belief.calibration.contains(kTimeOffsetKey) ? kReach : 0;
  for (Nanoseconds step = -reach; step <= reach; step += kShiftStep)
    shifts_.push_back(shift + step);
  for (int i = 0; i < std::ssize(rig_.cameras) && !rig_.camera_rotation_unknown; ++i) {
    const auto believed = start.belief.calibration.find(ExtrinsicsKey(i));
    if (believed != start.belief.calibration.end())
      rig_.cameras[i].body_from_camera = AsPose(believed->second.mean.data());
  }
}

std::optional<Alignment> TurnAligner::Add(const TrackedFrame& frame, const ImuBuffer& imu,
                                          Nanoseconds now) {
  if (last_ && frame.time - last_->time < kTurnSpan) return std::nullopt;
  const std::optional<TrackedFrame> before = std::exchange(last_, frame);
  const std::optional<Eigen::Vector3d> seen = before ? Seen(*before, frame) : std::nullopt;
  if (!before || !seen) return std::nullopt;
  if (turns_.size() == kMostTurns) turns_.pop_front();
  turns_.push_back({before->time, frame.time, *seen, {shifts_.size(), std::nullopt}});
  Feel(imu, now);
  if (!IsLively()) return std::nullopt;
  settled_ = ++lively_turns_ > kMostLivelyTurns && !rig_.camera_rotation_unknown;
  return Decide();
}

std::optional<Eigen::Vector3d> TurnAligner::Seen(const TrackedFrame& from,
                                                 const TrackedFrame& to) const {
  const int camera = BusiestCamera(to);
  const std::vector<BearingPair> pairs = TracksInBoth(from, to, rig_, camera).pairs;
  if (pairs.size() < kLeastSharedTracks) return std::nullopt;
  const double focal_length = rig_.cameras[camera].lens->FocalLength();
  Eigen::Quaterniond rotation = FitRotation(pairs);
  if (Parallax(pairs) * focal_length > kNoParallaxPx)
    rotation = FindRelativePose(pairs, rotation, tolerance_px_ / focal_length).a_from_b.rotation;
  const Pose first_from_camera =
      Inverse(rig_.cameras[0].body_from_camera) * rig_.cameras[camera].body_from_camera;
  return first_from_camera.rotation * Log(rotation) / ToSeconds(to.time - from.time);
}

void TurnAligner::Feel(const ImuBuffer& imu, Nanoseconds now) {
  const Nanoseconds since = std::max(now - 4 * kReach, imu.samples().front().time);
  if (since >= now) return;
  const std::vector<ImuSample> samples = imu.Between(since, now);
  const GyroIntegral gyro(samples);
  for (Turn& turn : turns_) {
    for (size_t i = 0; i < shifts_.size() && turn.end + shifts_.back() > since; ++i) {
      if (!turn.felt[i] && turn.begin + shifts_[i] >= since && turn.end + shifts_[i] <= now)
        turn.felt[i] = gyro.Mean(turn.begin + shifts_[i], turn.end + shifts_[i]);
    }
  }
}

// Rest and steady turns say nothing new.
bool TurnAligner::IsLively() const {
  if (turns_.size() < kFewestTurns) return false;
  return std::any_of(turns_.end() - kFewestTurns, turns_.end(), [&](const Turn& turn) {
    return (turn.seen - turns_.back().seen).norm() > kLivelyChange;
  });
}

std::optional<Alignment> TurnAligner::Decide() {
  std::vector<Trial> trials;
  trials.reserve(shifts_.size());
  for (size_t i = 0; i < shifts_.size(); ++i) trials.push_back(TryShift(turns_, i, rig_));
  const std::vector<double> costs = CostsOf(turns_, trials);
  const size_t best = std::ranges::min_element(costs) - costs.begin();
  double margin = std::numeric_limits<double>::infinity();
  for (size_t i = 0; i < shifts_.size(); ++i) {
    if (std::abs(shifts_[i] - shifts_[best]) >= kRivalDistance)
      margin = std::min(margin, costs[i] - costs[best]);
  }
  const std::optional<HandEye>& fit = trials[best].fit;
  if (!fit || margin < kTellingMargin || !(fit->sigma < kMostSigma)) return std::nullopt;
  has_answered_ = true;
  settled_ |= margin > kFinalMargin;
  Alignment alignment{shifts_[best]};
  if (rig_.camera_rotation_unknown) alignment.body_from_first = Eigen::Quaterniond(fit->rotation);
  return alignment;
}

Rig WithCameraRotation(Rig rig, const Eigen::Quaterniond& body_from_first) {
  const Pose given = rig.cameras[0].body_from_camera;
  const Pose correction = Pose{given.position, body_from_first} * Inverse(given);
  for (Camera& camera : rig.cameras) camera.body_from_camera = correction * camera.body_from_camera;
  rig.camera_rotation_unknown = false;
  return rig;
}

}  // namespace otolith::estimator

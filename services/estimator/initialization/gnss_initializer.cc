#include "services/estimator/initialization/gnss_initializer.h"

#include <algorithm>

namespace otolith::estimator {
namespace {

// The frames are about a second apart, and no outage may span more than the window does.
constexpr Nanoseconds kFixSpacing = 9 * kSecond / 10;
constexpr size_t kFewestFixFrames = 4;
constexpr size_t kMostFixFrames = 15;
constexpr Nanoseconds kLongestOutage = 15 * kSecond;
constexpr int kHeadings = 4;  // One is then within 45 degrees, from where the solver converges.
constexpr double kMostHeadingSigma = 0.15;  // rad, within which the linearization holds.
constexpr double kTellingCost = 5;  // A rival that costs this much more is 150 times less likely.

// An axis that is not the usual one begins as a quarter as likely.
constexpr double kUnusualAxisCost = 1.4;
// An assumed axis that is right adds less than half of this to the cost, for each frame.
constexpr double kMostAxisCost = 1;
constexpr int kFramesForReview = 3;  // A review costs more than all else in that time.
// A jump of the receiver fits no axis either, but has left the frames after so many reviews.
constexpr int kRefutingReviews = kMostFixFrames / kFramesForReview;

bool IsRivalled(std::span<const GnssHypothesis> hypotheses) {
  const GnssHypothesis& best = hypotheses.front();
  return std::ranges::any_of(hypotheses, [&](const GnssHypothesis& other) {
    return other.cost < best.cost + kTellingCost &&
           other.NewestPose().rotation.angularDistance(best.NewestPose().rotation) >
               3 * kMostHeadingSigma;
  });
}

bool ShowsHeading(std::span<const GnssHypothesis> free) {
  return !IsRivalled(free) && free.front().heading_sigma < kMostHeadingSigma;
}

const TravelAxis& AxisOf(const GnssHypothesis& hypothesis) {
  return hypothesis.window.sensor<Gnss>().travel_axis().value();
}

// Whether one of these fits nearly as well as no assumption does.
bool Fits(std::span<const GnssHypothesis> along, const GnssHypothesis& free) {
  return along.front().cost < free.cost + kMostAxisCost * kMostFixFrames;
}

// The direction that conventions have forward, given which way is up in the same frame. Vehicles
// have x forward, with z up or down. Cameras and phones have x to the right, with y down or up. An
// IMU with x up or down is mostly on a camera's board, and has z forward.
Eigen::Vector3d UsualForward(const Eigen::Vector3d& up, Eigen::Index vertical) {
  if (vertical == 2) return Eigen::Vector3d::UnitX();
  return Eigen::Vector3d::UnitZ() * (vertical == 1 && up.y() > 0 ? -1 : 1);
}

}  // namespace

std::optional<Window> GnssInitializer::Add(const FrameData& data) {
  if (!Collect(data)) return std::nullopt;
  const Hypotheses free = FromEachHeading();
  if (ShowsHeading(free)) return Begun(free.front());
  if (std::isinf(free.front().cost)) {
    waiting_for_ = "the IMU to agree with the fixes; check the units and the clocks";
    return std::nullopt;
  }
  waiting_for_ = "a turn or a change of speed: too little acceleration to tell the heading";
  if (!HasCourse()) return std::nullopt;
  const Hypotheses along = AlongEachAxis(free.front());
  return Fits(along, free.front()) ? std::optional(Begun(along.front())) : std::nullopt;
}

GnssInitializer::Review GnssInitializer::Reconsider(const FrameData& data,
                                                    const TravelAxis& assumed) {
  if (!Collect(data) || ++unreviewed_ < kFramesForReview) return {};
  unreviewed_ = 0;
  const Hypotheses free = FromEachHeading();
  if (ShowsHeading(free)) return {Begun(free.front())};
  if (std::isinf(free.front().cost) || !HasCourse()) return {};
  const Hypotheses along = AlongEachAxis(free.front());
  misfits_ = Fits(along, free.front()) ? 0 : misfits_ + 1;
  if (misfits_ > 0) return {.refuted = misfits_ >= kRefutingReviews};
  const auto is_assumed = [&](const GnssHypothesis& one) {
    return AxisOf(one).forward.isApprox(assumed.forward);
  };
  const auto same = std::ranges::find_if(along, is_assumed);
  const bool beaten = same == along.end() || same->cost > along.front().cost + kTellingCost;
  const bool shown = assumed.guessed && !AxisOf(along.front()).guessed;
  if (beaten || shown) return {Begun(along.front())};
  return {};
}

// Returns whether there is a new frame, and enough of them.
bool GnssInitializer::Collect(const FrameData& data) {
  const bool has_position = PositionIn(data).has_value();
  if (data.time() - last_position_ > kLongestOutage) *this = GnssInitializer(start_);
  if (has_position) last_position_ = data.time();
  std::optional<FrameData> frame = thinner_.Add(data, kFixSpacing, has_position);
  if (!frame) return false;
  if (frames_.size() == kMostFixFrames) frames_.pop_front();
  frames_.push_back(std::move(*frame));
  return frames_.size() >= kFewestFixFrames;
}

GnssInitializer::Hypotheses GnssInitializer::FromEachHeading() const {
  Hypotheses hypotheses;
  hypotheses.reserve(kHeadings);
  for (int i = 0; i < kHeadings; ++i)
    hypotheses.push_back(SolveFromHeading(frames_, start_, 360 * kDegree * i / kHeadings));
  std::ranges::stable_sort(hypotheses, {}, &GnssHypothesis::cost);
  return hypotheses;
}

// Whether acceleration has had all the frames to show the heading, and they lead somewhere. Each
// end is the mean of a few fixes, since a receiver at rest wanders and jumps.
bool GnssInitializer::HasCourse() const {
  constexpr size_t kEnd = 3;
  constexpr double kLeastSigmas = 7;
  if (frames_.size() < kMostFixFrames) return false;
  Eigen::Vector2d way = Eigen::Vector2d::Zero();
  double sigma = 0;
  for (size_t i = 0; i < kEnd; ++i) {
    const FixPart from = PositionIn(frames_[i]).value();
    const FixPart to = PositionIn(frames_[frames_.size() - 1 - i]).value();
    way += (to.value - from.value).head<2>();
    sigma += (to.sigma.head<2>().maxCoeff() + from.sigma.head<2>().maxCoeff()) / 2;
  }
  return way.norm() > kLeastSigmas * sigma;
}

// The four level directions along the axes of the wheels' frame, or else of the body's.
GnssInitializer::Hypotheses GnssInitializer::AlongEachAxis(const GnssHypothesis& free) const {
  const Eigen::Quaterniond body_from_axes = start_.rig.body_from_wheel.value_or(Pose{}).rotation;
  const Eigen::Vector3d up =
      (free.NewestPose().rotation * body_from_axes).conjugate() * Eigen::Vector3d::UnitZ();
  Eigen::Index vertical = 0;
  up.cwiseAbs().maxCoeff(&vertical);
  Hypotheses hypotheses;
  for (int i = 0; i < 6; ++i) {
    if (i % 3 == vertical) continue;
    const Eigen::Vector3d forward = (i < 3 ? 1 : -1) * Eigen::Vector3d::Unit(i % 3);
    hypotheses.push_back(SolveAlongAxis(frames_, start_, {body_from_axes * forward}));
    if (forward != UsualForward(up, vertical)) hypotheses.back().cost += kUnusualAxisCost;
  }
  std::ranges::stable_sort(hypotheses, {}, &GnssHypothesis::cost);
  if (!IsRivalled(hypotheses))
    hypotheses.front().window.sensor<Gnss>().Assume({AxisOf(hypotheses.front()).forward, false});
  return hypotheses;
}

// So far ENU was the gauge. From here on the first frame is, and the georeference is free.
Window GnssInitializer::Begun(const GnssHypothesis& hypothesis) const {
  Window window = hypothesis.window;
  Pose newest = hypothesis.NewestPose();
  newest.position -= window.graph().WorldFromBody(0).position;
  window.MoveWorld(newest);
  start_.Anchor(window);
  window.sensor<Gnss>().FreeGeoreference(window.graph());
  return window;
}

}  // namespace otolith::estimator

#include "services/mapper/mapper.h"

#include <algorithm>

#include "services/mapper/map/culling.h"
#include "services/mapper/optimization/optimization.h"
#include "services/mapper/recognition/recognizer.h"

namespace otolith::mapper {
namespace {

// The tilts and the global poses of neighbouring keyframes share most of their error. Taken as
// independent, they would count so many times too much.
constexpr double kTiltShare = 16;
constexpr double kFixShare = 25;

// The sigma of a step that comes without a covariance, as a floor and for each metre.
constexpr double kUnknownStepM = 0.01;
constexpr double kUnknownStepShare = 0.03;
constexpr double kUnknownTurn = 0.5 * kDegree;

// What is younger is still being tracked, and what is younger than the second has hardly been left.
constexpr Nanoseconds kYoungestRecognized = 3 * kSecond;
constexpr Nanoseconds kShortestLoop = 8 * kSecond;

// A loop that confirms the pose moves only so many of the newest keyframes.
constexpr KeyframeId kNearbyKeyframes = 12;
// This bounds the time and memory of one bundle adjustment.
constexpr size_t kMostUnadjusted = 400;

std::optional<Tilt> TiltOf(const KeyframeFactors& factors) {
  if (!factors.tilt) return std::nullopt;
  return Tilt{factors.tilt->up, std::sqrt(kTiltShare) * factors.tilt->sigma_rad};
}

// The estimator goes on learning the cameras' calibration. Its latest is better than one that puts
// the rays visibly elsewhere. Smaller differences are noise, which averages out if each keyframe
// keeps its own.
bool IsOutdated(const FrameExposure& exposure, const Rig& latest) {
  constexpr double kVisiblePx = 0.5;
  const FrameExposure now{latest, exposure.delay_s, exposure.twist};
  if (latest.cameras.size() != exposure.rig.cameras.size()) return false;
  for (int i = 0; i < std::ssize(latest.cameras); ++i) {
    const Camera& camera = latest.cameras[i];
    for (const float share : {0.2F, 0.8F}) {
      const CameraPixel pixel{i, share * Eigen::Vector2f(camera.width, camera.height)};
      const std::optional<Ray> before = exposure.RayOf(pixel);
      const std::optional<Ray> after = now.RayOf(pixel);
      if (before && after &&
          (before->direction - after->direction).norm() * camera.lens->FocalLength() > kVisiblePx)
        return true;
    }
  }
  return false;
}

// The first fix of a map gives its ENU origin.
UncertainPose InEnuOfMap(const KeyframeArrival::Global& global, Map& map) {
  if (!map.enu_origin) map.enu_origin = global.origin;
  const UncertainPose maps_from_runs{
      {ToEnu(*map.enu_origin, global.origin), EnuFromLocalLevel(*map.enu_origin, global.origin)}};
  return maps_from_runs *
         UncertainPose{global.enu_from_body.pose, kFixShare * global.enu_from_body.covariance};
}

}  // namespace

Mapper::Mapper(Map map, bool localize)
    : map_(std::move(map)),
      localize_(localize),
      index_(map_),
      first_of_run_(map_.next_keyframe),
      first_of_leg_(first_of_run_),
      has_adjusted_georeference_(map_.map_from_enu.has_value()) {}

void Mapper::Begin(const Rig& rig) {
  cameras_ = rig.cameras;
  landmark_ids_.clear();
}

bool Mapper::Add(const OdometryUpdate& update, const ImageFrame& images) {
  for (const KeyframeDeparture& departure : update.departures) Depart(departure);
  // A restarted estimator may repeat frames.
  if (!update.frame || update.frame->time <= course_.last_time()) return false;
  course_.Add(*update.frame);
  if (update.frame->keyframe) Arrive(*update.frame, images);
  if (unadjusted_.size() >= kMostUnadjusted) Settle();
  return true;
}

void Mapper::Arrive(const OdometryFrame& frame, const ImageFrame& images) {
  const KeyframeArrival& arrival = frame.keyframe.value();
  Keyframe extension = Extend(frame);
  const KeyframeId id = map_.next_keyframe++;
  map_.keyframes[id] = std::move(extension);
  course_.Mark(id);
  unadjusted_[id] = {arrival.factors.exposure};
  last_.epoch = frame.epoch;
  last_.world_from_body = arrival.world_from_body;

  // Without an IMU, the world's z is up as far as the first camera was upright.
  const Eigen::Vector3d up = frame.world_from_body.rotation.conjugate() * Eigen::Vector3d::UnitZ();
  const Pictures pictures{images, arrival.factors.exposure, up, cameras_};
  View view = Describe(pictures);
  const Query query{id, pictures, view, EndOfRecognizable(frame.time)};
  Close(confirmation_.Weigh(id, Recognize(query, map_, index_), map_), arrival.stays);
  // The odometry's newest global pose is its best.
  const Keyframe& keyframe = map_.keyframes.at(id);
  if (keyframe.enu_from_body && keyframe.stretch == kMainStretch && !has_adjusted_georeference_)
    map_.map_from_enu = keyframe.map_from_body * Inverse(keyframe.enu_from_body->pose);
  if (!arrival.stays) return;
  staying_[frame.time] = {id, frame.reference ? std::optional(frame.reference->time) : std::nullopt,
                          std::move(view)};
}

// The keyframe as the odometry alone has it. The first of a leg begins a stretch, which lies for
// now where the last leg's world did.
Keyframe Mapper::Extend(const OdometryFrame& frame) {
  const KeyframeArrival& arrival = frame.keyframe.value();
  Keyframe keyframe{.time = frame.time, .tilt = TiltOf(arrival.factors)};
  if (arrival.global) keyframe.enu_from_body = InEnuOfMap(*arrival.global, map_);
  const std::optional<Attachment> last = course_.LastKeyframe();
  if (!last) {
    keyframe.stretch = BeginStretch(first_of_run_, map_);
    keyframe.map_from_body = last_.MapFromWorld() * arrival.world_from_body.pose;
    last_.map_from_body = {keyframe.map_from_body, IsotropicCovariance(1e-4, 1e-4)};
    first_of_leg_ = map_.next_keyframe;
    confirmation_.Forget();
    return keyframe;
  }
  std::optional<Edge> edge = EdgeFrom(
      frame.reference ? std::optional(frame.reference->time) : std::nullopt, arrival.factors);
  if (!edge) {
    const Pose step = course_.SinceKeyframe();
    const Matrix6d covariance =
        IsotropicCovariance(kUnknownStepM + kUnknownStepShare * step.position.norm(), kUnknownTurn);
    edge = {last->keyframe, last->keyframe_from_body * UncertainPose{step, covariance}};
  }
  const Keyframe& from = map_.keyframes.at(edge->from);
  keyframe.stretch = from.stretch;
  keyframe.map_from_body = from.map_from_body * edge->from_from_body.pose;
  keyframe.edges = {*edge};
  // One that does not stay is no link in the chain.
  if (arrival.stays)
    last_.map_from_body =
        UncertainPose{from.map_from_body, last_.map_from_body.covariance} * edge->from_from_body;
  last_.map_from_body.pose = keyframe.map_from_body;
  return keyframe;
}

std::optional<Edge> Mapper::EdgeFrom(const std::optional<Nanoseconds>& reference,
                                     const KeyframeFactors& factors) const {
  const std::optional<Attachment> from = reference ? course_.KeyframeAt(*reference) : std::nullopt;
  if (!from || !factors.reference_from_body) return std::nullopt;
  return Edge{from->keyframe, from->keyframe_from_body * *factors.reference_from_body};
}

void Mapper::Depart(const KeyframeDeparture& departure) {
  const auto entry = staying_.find(departure.time);
  if (entry == staying_.end()) return;
  const auto& [id, reference, view] = entry->second;
  Keyframe& keyframe = map_.keyframes.at(id);
  keyframe.tilt = TiltOf(departure.factors);
  if (const std::optional<Edge> edge = EdgeFrom(reference, departure.factors)) {
    std::erase_if(keyframe.edges, [](const Edge& one) { return !one.loop; });
    keyframe.edges.push_back(*edge);
  }
  Observations& observations = unadjusted_.at(id);
  observations.exposure = departure.factors.exposure;
  observations.landmarks = departure.landmarks;
  for (KeyframeLandmark& landmark : observations.landmarks) {
    const auto [known, added] = landmark_ids_.try_emplace(landmark.id, map_.next_landmark);
    if (added) ++map_.next_landmark;
    landmark.id = known->second;
  }
  if (!localize_) {
    keyframe.points = std::make_shared<const MapPoints>(
        PointsOf(view, observations.landmarks, observations.exposure));
    index_.Add(id, *keyframe.points);
  }
  // Any earlier ones have left unheard of.
  staying_.erase(staying_.begin(), std::next(entry));
}

KeyframeId Mapper::EndOfRecognizable(Nanoseconds now) const {
  auto end = map_.keyframes.end();
  while (end != map_.keyframes.begin() && std::prev(end)->first >= first_of_leg_ &&
         std::prev(end)->second.time > now - kYoungestRecognized)
    --end;
  return end == map_.keyframes.end() ? map_.next_keyframe : end->first;
}

// While the robot stands, it confirms its place every second, and that is not counted as a loop.
void Mapper::Close(const Confirmation::Verdict& verdict, bool moving) {
  if (verdict.loops.empty()) return;
  const KeyframeId newest = map_.next_keyframe - 1;
  const KeyframeId first = std::max(newest - std::min(newest, kNearbyKeyframes), first_of_run_);
  for (const auto& [id, recognition] : verdict.loops) {
    const Edge& edge = recognition.edge;
    Keyframe& keyframe = map_.keyframes.at(id);
    const Keyframe& from = map_.keyframes.at(edge.from);
    const UncertainPose map_from_body = UncertainPose{from.map_from_body} * edge.from_from_body;
    const bool joins = from.stretch != keyframe.stretch;
    if (joins)
      MergeStretches(from.stretch, keyframe.stretch,
                     map_from_body.pose * Inverse(keyframe.map_from_body), map_);
    if (std::ranges::any_of(keyframe.edges,
                            [&](const Edge& one) { return one.loop && one.from == edge.from; }))
      continue;
    keyframe.edges.push_back(edge);
    if ((moving || verdict.corrects) &&
        (edge.from < first_of_leg_ || keyframe.time - from.time >= kShortestLoop))
      course_.AddLoop({{id}, keyframe.time, {edge.from}, from.time, recognition.revisits.size()});
    unadjusted_.at(id).revisits[edge.from] = recognition.revisits;
    // A pose is known as well as the best of the ways that it has been measured.
    Matrix6d& covariance = last_.map_from_body.covariance;
    if (joins || map_from_body.covariance.trace() < covariance.trace())
      covariance = map_from_body.covariance;
    recognized_time_ = std::max(recognized_time_, keyframe.time);
  }
  if (verdict.corrects) {
    OptimizeFrom(localize_ ? first_of_run_ : 0);
  } else {
    OptimizePoseGraph(first, map_);
  }
  last_.map_from_body.pose = map_.keyframes.at(newest).map_from_body;
}

void Mapper::OptimizeFrom(KeyframeId first) {
  OptimizePoseGraph(first, map_);
  const auto removed = RemoveFalseLoops(first, map_);
  for (const auto& [id, from] : removed) loops_removed_ += course_.RemoveLoop(id, from) ? 1 : 0;
  if (!removed.empty()) OptimizePoseGraph(first, map_);
}

void Mapper::Settle() {
  if (unadjusted_.empty()) return;
  const KeyframeId first = unadjusted_.begin()->first;
  const Rig latest = unadjusted_.rbegin()->second.exposure.rig;
  for (auto& [id, observations] : unadjusted_) {
    if (IsOutdated(observations.exposure, latest)) observations.exposure.rig = latest;
  }
  OptimizeFrom(first);
  AdjustBundle(first, unadjusted_, map_);
  std::set<KeyframeId> staying;
  for (const auto& [time, one] : staying_) staying.insert(one.id);
  course_.Reattach(CullKeyframes(first, staying, map_));
  std::erase_if(unadjusted_, [&](const auto& entry) { return !staying.contains(entry.first); });
  has_adjusted_georeference_ = map_.map_from_enu.has_value();
  for (auto& [id, observations] : unadjusted_) observations.revisits.clear();
  landmark_ids_.clear();
  confirmation_.Forget();
  if (!localize_) index_ = PlaceIndex(map_);
  if (const std::optional<Attachment> last = course_.LastKeyframe())
    last_.map_from_body.pose = last->MapFromBody(map_);
}

std::optional<MapAlignment> Mapper::alignment() const {
  const std::optional<Attachment> last = course_.LastKeyframe();
  if (!last || map_.keyframes.at(last->keyframe).stretch != kMainStretch) return std::nullopt;
  return last_;
}

}  // namespace otolith::mapper

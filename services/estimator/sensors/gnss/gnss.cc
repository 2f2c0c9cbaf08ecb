#include "services/estimator/sensors/gnss/gnss.h"

#include <Eigen/Cholesky>

#include <algorithm>
#include <utility>

#include "services/estimator/marginalization/marginalize.h"

namespace otolith::estimator {
namespace {

// An estimate that is a little too sure of itself must not lock the fixes out for good, so each
// rejection widens the gate, up to this factor.
constexpr double kMostGateWidening = 3;
// A run of rejections with more fixes and seconds than these is no multipath.
constexpr size_t kLeastRejections = 5;
constexpr Nanoseconds kLongestMultipath = 10 * kSecond;
// The odometry drifts by far less than this share of its path, and a receiver is off by some metres
// more than it says.
constexpr double kMostDrift = 0.1;
constexpr double kMostUnstatedError = 5;  // m
// Fixes that are further off than that are false, or else the earlier ones were. They win once they
// have lasted this many times as long as those, but at the latest after this time.
constexpr double kOutlasting = 3;
constexpr double kLongestFalse = 120;  // s
constexpr size_t kMostUnplaced = 200;  // Bounds the cost of a fit.
// Without cameras the keyframes are frames with fixes, so far apart that the window spans seconds.
constexpr Nanoseconds kFixKeyframeSpacing = kSecond / 2;

// Without cameras and heights, the IMU's errors would let the vertical speed run away. So each
// horizontal fix then comes with this, which holds it loosely at zero.
FixPart LevelFlight(const FixPart& position) {
  constexpr double kClimbSigma = 5;  // m/s
  return {position.time, position.source, Quantity::kVelocity, Eigen::Vector3d::Zero(),
          Eigen::Vector3d(kUnmeasured, kUnmeasured, kClimbSigma)};
}

bool IsLevelFlight(const FixPart& part) {
  return part.quantity == Quantity::kVelocity && part.sigma.x() == kUnmeasured;
}

}  // namespace

std::vector<FixPart> FixPartsOf(const FrameData& data) {
  std::vector<FixPart> parts;
  for (const Reading& reading : data.readings) {
    const auto* fix = std::get_if<Fix>(&reading);
    if (fix == nullptr) continue;
    const auto add = [&](Quantity quantity, const Eigen::Vector3d& value, const auto& given) {
      parts.push_back({fix->time, fix->source, quantity, value, given->sigma});
    };
    Eigen::Quaterniond enu_from_local = Eigen::Quaterniond::Identity();
    if (fix->position) {
      const Geodetic& origin = data.enu_origin.value();
      std::optional<Uncertain<Geodetic>> position = fix->position;
      if (std::isnan(position->value.height_m)) {
        position->value.height_m = origin.height_m;
        position->sigma.z() = kUnmeasured;
      }
      enu_from_local = EnuFromLocalLevel(origin, position->value);
      add(Quantity::kPosition, ToEnu(origin, position->value), position);
    }
    if (fix->attitude)
      add(Quantity::kAttitude, Log(enu_from_local * fix->attitude->value), fix->attitude);
    if (fix->velocity)
      add(Quantity::kVelocity, enu_from_local * fix->velocity->value, fix->velocity);
  }
  return parts;
}

std::optional<GlobalEstimate> Gnss::Global(const Graph& graph) const {
  if (!graph.Has(kGeoreferenceKey)) return std::nullopt;
  return GlobalEstimate{graph.PoseOf(kGeoreferenceKey) * datum_from_world_, origin_, covariance_,
                        origin_ || !rig().body_from_antenna};
}

bool Gnss::Contradicts(const Graph& graph) const {
  if (!graph.Has(kGeoreferenceKey) || unplaced_.size() < kLeastRejections) return false;
  const Nanoseconds span = unplaced_.back().measurement.time - unplaced_.front().measurement.time;
  return span >= kLongestMultipath &&
         (CanHaveDrifted(graph) ||
          ToSeconds(span) >= std::min(kOutlasting * support_s_, kLongestFalse));
}

// Of the last rejected position, in metres.
double Gnss::Disagreement(const Graph& graph) const {
  const auto& [fix, world_from_sensor] = unplaced_.back();
  return (graph.PoseOf(kGeoreferenceKey) * (datum_from_world_ * world_from_sensor.position) -
          fix.value)
      .cwiseProduct(fix.Measured())
      .norm();
}

bool Gnss::CanHaveDrifted(const Graph& graph) const {
  const FixPart& fix = unplaced_.back().measurement;
  const double variance =
      fix.Measured().dot(covariance_.diagonal().head<3>() + fix.sigma.cwiseAbs2());
  return Disagreement(graph) <
         kMostUnstatedError + kMostDrift * path_m_ + settings().fix_gate * std::sqrt(variance);
}

int Gnss::DropMisfits(const Graph& graph) {
  return static_cast<int>(std::erase_if(held_, [&](const Held<FixPart>& held) {
    Factors one;
    one.push_back(std::make_unique<FixFactor>(FactorOf(held)));
    return !(Problem(one, graph.variables()).Cost() <=
             one.front()->loss().Cost(settings().fix_gate));
  }));
}

void Gnss::FreeGeoreference(Graph& graph) {
  constexpr double kAnywhere = 1000;  // m, so that the fixes alone decide.
  const double tilt = TiltSigma(true);
  graph.Introduce(
      kGeoreferenceKey, graph.ValueOf(kGeoreferenceKey),
      Vector6d(kAnywhere, kAnywhere, kAnyHeight, tilt, tilt, 1).cwiseInverse().asDiagonal());
  used_ += std::ranges::count_if(
      held_, [](const Held<FixPart>& held) { return !IsLevelFlight(held.measurement); });
  support_s_ = ToSeconds(graph.newest().time - graph.frames().front().time);
}

void Gnss::Begin(const CalibrationBelief& /*belief*/, Graph& graph) {
  if (!graph.Has(kGeoreferenceKey) || graph.variables().at(kGeoreferenceKey).fixed ||
      graph.InPrior(kGeoreferenceKey))
    return;
  const double tilt = TiltSigma(rig().has_imu());
  const double height = std::sqrt(covariance_(2, 2)) > kAnyHeight / 2 ? kAnyHeight : 1;
  graph.Introduce(
      kGeoreferenceKey, graph.ValueOf(kGeoreferenceKey),
      Vector6d(1, 1, height, tilt, tilt, kJoiningHeadingSigma).cwiseInverse().asDiagonal());
}

void Gnss::Observe(const FrameData& data, Graph& graph) {
  origin_ = data.enu_origin;
  if (graph.Has(kGeoreferenceKey))
    path_m_ += graph.StateOf(graph.newest()).velocity.norm() * ToSeconds(data.time() - data.since);
  std::erase_if(held_, [](const Held<FixPart>& held) { return !held.admitted; });
  for (const FixPart& part : FixPartsOf(data)) {
    const auto since = Since(part.time, data, graph);
    held_.push_back({part, since, graph.newest().id});
    if (part.IsHorizontal() && rig().cameras.empty())
      held_.push_back({LevelFlight(part), since, graph.newest().id, true});
  }
}

bool Gnss::Gate(const Imu& /*imu*/, Graph& graph) { return !HasFixAt(graph.newest().id); }

bool Gnss::WantsKeyframe(const Frame& last_keyframe, const Graph& graph) const {
  return rig().cameras.empty() && HasFixAt(graph.newest().id) &&
         graph.newest().time - last_keyframe.time >= kFixKeyframeSpacing;
}

void Gnss::AddFactors(const Graph& graph, Selection selection, Factors& factors) const {
  std::optional<FrameId> last;
  for (const Held<FixPart>& held : held_) {
    if (!held.admitted || !selection.Has(VelocityKey(held.frame))) continue;
    factors.push_back(std::make_unique<FixFactor>(FactorOf(held)));
    if (!travel_axis_ || std::exchange(last, held.frame) == held.frame) continue;
    const double speed = Eigen::Vector2d(graph.ValueOf(VelocityKey(held.frame)).data()).norm();
    factors.push_back(std::make_unique<SidewaysFactor>(held.frame, graph.WorldFromBody(held.frame),
                                                       speed, *travel_axis_));
  }
}

void Gnss::NoteSolution(const Solution& solution, const Graph& graph) {
  if (!graph.InPrior(kGeoreferenceKey)) return;
  const std::array keys{PoseKey(graph.newest().id), kGeoreferenceKey};
  const Pose datum_from_body = datum_from_world_ * graph.PoseOf(keys[0]);
  const Eigen::Matrix3d datum_to_enu = graph.PoseOf(keys[1]).rotation.toRotationMatrix();
  Eigen::MatrixXd by_keys = Eigen::MatrixXd::Identity(6, 12);
  by_keys.topLeftCorner<3, 3>() = datum_to_enu * datum_from_world_.rotation;
  by_keys.topRightCorner<3, 6>() << Eigen::Matrix3d::Identity(),
      -datum_to_enu * Skew(datum_from_body.position);
  by_keys.bottomRightCorner<3, 3>() = datum_from_body.rotation.toRotationMatrix().transpose();
  Matrix6d global = by_keys * solution.Covariance(keys) * by_keys.transpose();
  if (travel_axis_) {
    const Eigen::Vector3d turn = travel_axis_->HeadingSigma() *
                                 (datum_from_body.rotation.conjugate() * Eigen::Vector3d::UnitZ());
    global.bottomRightCorner<3, 3>() += turn * turn.transpose();
  }
  covariance_ = (global + global.transpose()) / 2;
}

Fusion Gnss::Fuse(const Solution& solution, Graph& graph) {
  Fusion fusion;
  if (!HasFixAt(graph.newest().id)) return fusion;
  const bool joined = graph.Has(kGeoreferenceKey);
  for (Held<FixPart>& held : held_) {
    if (held.admitted) continue;
    if (joined) Admit(held, solution, graph, fusion);
    if (!joined && held.measurement.quantity != Quantity::kVelocity) KeepUnplaced(held, graph);
  }
  std::erase_if(held_, [](const Held<FixPart>& held) { return !held.admitted; });
  // Without cameras the local path is no witness, and the estimate is lost instead.
  if (!joined || (Contradicts(graph) && !rig().cameras.empty()))
    fusion.solve_again |= TryToJoin(graph);
  return fusion;
}

void Gnss::MoveWorld(const Pose& new_from_old) {
  datum_from_world_ = datum_from_world_ * Inverse(new_from_old);
  for (UnplacedFix& fix : unplaced_) fix.world_from_sensor = new_from_old * fix.world_from_sensor;
}

const Pose& Gnss::BodyFromSensor(const FixPart& part) const {
  return (part.source == Fix::Source::kIns ? rig().body_from_ins : rig().body_from_antenna).value();
}

FixFactor Gnss::FactorOf(const Held<FixPart>& held) const {
  return {held, BodyFromSensor(held.measurement), datum_from_world_};
}

void Gnss::KeepUnplaced(const Held<FixPart>& held, const Graph& graph) {
  Eigen::Matrix<double, 9, 15> unused;
  const NavState then = held.since->Rewind(graph.StateOf(graph.newest()), unused);
  // The oldest rejection stays, to tell since when there have been no good ones.
  if (unplaced_.size() >= kMostUnplaced)
    unplaced_.erase(unplaced_.begin() + (graph.Has(kGeoreferenceKey) ? 1 : 0));
  unplaced_.push_back({held.measurement, then.world_from_body * BodyFromSensor(held.measurement)});
}

void Gnss::Admit(Held<FixPart>& held, const Solution& solution, const Graph& graph,
                 Fusion& fusion) {
  const double widening = std::min(1 + static_cast<double>(unplaced_.size()), kMostGateWidening);
  held.admitted =
      solution.NormalizedInnovation(FactorOf(held), graph) <= settings().fix_gate * widening;
  ++(held.admitted ? used_ : rejected_);
  fusion.solve_again |= held.admitted;
  fusion.confirms |= held.admitted && held.measurement.quantity != Quantity::kAttitude;
  if (held.measurement.quantity != Quantity::kPosition) return;
  if (held.admitted) {
    constexpr Nanoseconds kLongestSupport = 2 * kSecond;  // That one fix gives.
    support_s_ += ToSeconds(std::clamp<Nanoseconds>(
        held.measurement.time - last_position_.value_or(held.measurement.time), 0,
        kLongestSupport));
    last_position_ = held.measurement.time;
    path_m_ = 0;
    unplaced_.clear();
  } else {
    KeepUnplaced(held, graph);
  }
  disputed_m_ =
      unplaced_.size() < kLeastRejections || CanHaveDrifted(graph) ? 0 : Disagreement(graph);
}

// Puts the georeference, in place of any earlier one, where the unplaced fixes say.
bool Gnss::TryToJoin(Graph& graph) {
  const std::optional<GlobalEstimate> earlier = Global(graph);
  const std::optional<GeoreferenceFit> fit = FitGeoreference(
      unplaced_, rig(), earlier ? std::optional(earlier->enu_from_world.rotation) : std::nullopt,
      settings().fix_gate);
  if (!fit) return false;
  if (earlier) {
    held_.clear();
    MarginalizeIntoPrior({}, {kGeoreferenceKey}, settings(), graph);
  } else {
    used_ += fit->inliers;
    rejected_ += unplaced_.size() - fit->inliers;
  }
  graph.Introduce(kGeoreferenceKey, ToValue(fit->enu_from_datum),
                  Matrix6d(fit->information.llt().matrixU()));
  datum_from_world_ = fit->datum_from_world;
  last_position_ = unplaced_.back().measurement.time;
  support_s_ = ToSeconds(unplaced_.back().measurement.time - unplaced_.front().measurement.time);
  path_m_ = disputed_m_ = 0;
  unplaced_.clear();
  return true;
}

}  // namespace otolith::estimator

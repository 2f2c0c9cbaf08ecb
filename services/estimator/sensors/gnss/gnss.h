#pragma once

#include "services/estimator/sensors/gnss/georeference_fit.h"
#include "services/estimator/sensors/gnss/travel_axis.h"

namespace otolith::estimator {

struct GlobalEstimate {
  Pose enu_from_world;
  std::optional<Geodetic> origin;
  Matrix6d covariance;  // Of the body's pose in ENU.
  // False while only an INS's attitude has come, and the position will jump at the first fix.
  bool has_position = true;
};

// Of all the fixes that came with a frame, in ENU.
std::vector<FixPart> FixPartsOf(const FrameData& data);

// A GNSS receiver, an INS, or both. Their fixes first serve to place the world on the Earth. From
// then on those that pass the gate become factors, and change only the global pose.
class Gnss final : public AidingSensor<FixPart> {
 public:
  using AidingSensor::AidingSensor;

  const std::optional<Geodetic>& origin() const { return origin_; }
  // Nothing until the georeference has joined.
  std::optional<GlobalEstimate> Global(const Graph& graph) const;
  // Whether the positions have all been rejected for so long that the estimate must be what is
  // wrong. That takes much longer if they are further off than it can have drifted.
  bool Contradicts(const Graph& graph) const;

  // For a start without cameras. The first drops what misses by more than the gate, and returns
  // how many. The second frees a georeference that was fixed.
  int DropMisfits(const Graph& graph);
  void FreeGeoreference(Graph& graph);
  // For a window that takes another's place, which has counted its fixes already.
  void ForgetCounts() { used_ = rejected_ = 0; }

  // Set while the heading rests on the course over ground.
  const std::optional<TravelAxis>& travel_axis() const { return travel_axis_; }
  void Assume(const TravelAxis& axis) { travel_axis_ = axis; }

  void Begin(const CalibrationBelief& belief, Graph& graph) override;
  void Observe(const FrameData& data, Graph& graph) override;
  bool Gate(const Imu& imu, Graph& graph) override;
  bool WantsKeyframe(const Frame& last_keyframe, const Graph& graph) const override;
  void AddFactors(const Graph& graph, Selection selection, Factors& factors) const override;
  void NoteSolution(const Solution& solution, const Graph& graph) override;
  Fusion Fuse(const Solution& solution, Graph& graph) override;
  void MoveWorld(const Pose& new_from_old) override;
  void Save(const Graph& graph, v1::PriorFile& file) const override;
  void Load(const v1::PriorFile& file, Graph& graph) override;
  void Report(v1::Status& status) override;

 private:
  const Pose& BodyFromSensor(const FixPart& part) const;
  FixFactor FactorOf(const Held<FixPart>& held) const;
  bool HasFixAt(FrameId frame) const { return !held_.empty() && held_.back().frame == frame; }
  void KeepUnplaced(const Held<FixPart>& held, const Graph& graph);
  void Admit(Held<FixPart>& held, const Solution& solution, const Graph& graph, Fusion& fusion);
  double Disagreement(const Graph& graph) const;
  bool CanHaveDrifted(const Graph& graph) const;
  bool TryToJoin(Graph& graph);

  std::optional<Geodetic> origin_;  // Of ENU.
  std::optional<TravelAxis> travel_axis_;
  Pose datum_from_world_;
  Matrix6d covariance_ = Matrix6d::Zero();  // Of the newest solved pose in ENU.
  // Before the georeference joins, all fixes. Then the positions rejected since the last good one.
  std::vector<UnplacedFix> unplaced_;
  double support_s_ = 0;  // For how long positions have borne the georeference out.
  double path_m_ = 0;     // Travelled since the last that did.
  std::optional<Nanoseconds> last_position_;  // The time of that.
  double disputed_m_ = 0;                     // As in FixStatus.
  std::uint32_t used_ = 0;
  std::uint32_t rejected_ = 0;
};

}  // namespace otolith::estimator

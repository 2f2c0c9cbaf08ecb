#pragma once

#include "services/estimator/sensors/camera/visual_map.h"
#include "services/estimator/sensors/imu/imu.h"

namespace otolith::estimator {

// With fewer landmarks than this, which are twice those that fix a pose, the cameras count as
// blind.
constexpr int kLeastTellingLandmarks = 6;
constexpr double kUsualInverseDistance = 0.25;  // 1/m, for when nothing better is known.

// Whether the cameras' calibration is still so rough that a prediction may miss by pixels.
bool IsCalibrationRough(const Graph& graph);
// Whether a part of it is free, but kept still for now because the body does not turn.
bool IsCalibrationStill(const Imu& imu, const Graph& graph);

// How a change of one camera's extrinsics moves another's that is bolted to it.
Matrix6d CarriedAlong(const Pose& body_from_first, const Pose& body_from_second);

// All cameras of the rig, if it has any.
class Cameras final : public Sensor {
 public:
  Cameras(const Rig& rig, const EstimatorSettings& settings)
      : Sensor(rig, settings), map_(rig), sigma_px_(settings.FirstPixelSigmaPx()) {}

  const VisualMap& map() const { return map_; }
  bool IsBlind() const { return map_.SeenBy(2) < kLeastTellingLandmarks; }
  // What the estimate of the time offset added to the time that ingest gave a frame.
  Nanoseconds ShiftOf(FrameId frame) const;

  // Fixes the extrinsics, lenses and readout times at the believed values, or else the given ones.
  // In a window of unknown scale the lever arms have no length.
  void FixCalibration(const CalibrationBelief& belief, bool metric, Graph& graph);
  // Gives a tracked landmark a variable on the ray of its first observation.
  void Place(TrackId track, double inverse_distance, Graph& graph);
  // Gives a variable to each landmark that is seen from far enough apart to tell its distance. The
  // others lose theirs or, with `assume` and few such in view, get one at an assumed distance.
  void Triangulate(bool assume, Graph& graph);
  // Removes the observations that miss their landmark by more than `limit_px`. If the newest
  // frame's is among them, its track begins a new landmark in the next frame. Returns the median
  // error of the well-observed landmarks, if there are enough.
  std::optional<double> RejectOutliers(double limit_px, Graph& graph);
  // The median distance of a coming frame's tracks from their landmarks, were the body here.
  std::optional<double> MisfitPx(const TrackedFrame& frame, const Pose& world_from_body,
                                 const Graph& graph) const;
  void Recognize(const TrackedFrame& tracks, const Graph& graph) {
    map_.Recognize(graph.newest().id, tracks);
  }
  void ForgetTracks() { map_.tracked.clear(); }

  CalibrationBelief Given() const override;
  void Begin(const CalibrationBelief& belief, Graph& graph) override;
  void Observe(const FrameData& data, Graph& graph) override;
  bool Gate(const Imu& imu, Graph& graph) override;
  PoseTerm PoseOnlyTerm(const Graph& graph) const override;
  bool WantsKeyframe(const Frame& last_keyframe, const Graph& graph) const override;
  Effort EffortNeeded(const Graph& graph) const override;
  void PrepareSolve(const Imu& imu, Graph& graph, Prior& hold) override;
  void AddFactors(const Graph& graph, Selection selection, Factors& factors) const override;
  void NoteSolution(const Solution& solution, const Graph& graph) override;
  bool HasFault(const Graph& /*graph*/) const override { return disputes_; }
  std::vector<Hypothesis> Hypotheses() const override;
  void RejectOutliers(Graph& graph) override;
  Verdict Judge(const Graph& graph, bool was_contradicted) const override;
  void Skip(FrameId frame, FrameId next, std::span<const ImuSample> interval,
            Graph& graph) override;
  void Forget(const Leaving& leaving, Graph& graph) override;
  void UpdateVariables(Graph& graph) override;
  void Save(const Graph& graph, v1::PriorFile& file) const override;
  void Load(const v1::PriorFile& file, Graph& graph) override;
  void SaveCalibration(const Imu& imu, const Graph& graph, v1::Calibration& message) const override;
  void LoadCalibration(const v1::Calibration& message, CalibrationBelief& belief) const override;

 private:
  void AdvanceClock(Graph& graph) const;
  void RefreshTwists(const Imu& imu, const Graph& graph);
  void AddFindings(const Graph& graph, const Rig& estimated, v1::Calibration& message) const;
  bool MeasuresNoise() const { return Estimates({}) && !settings().pixel_sigma_px; }
  double OutlierPx() const;
  bool GateTracks(Graph& graph);
  double PredictionSigmaPx(int camera, double inverse_distance) const;

  VisualMap map_;
  double sigma_px_;
  // By a pair's second camera, once that is free: of its extrinsics relative to the first.
  std::map<int, Vector6d> stereo_sigmas_;
  // Of the newest frame: its tracks before any was rejected, and how well it was predicted.
  int tracks_ = 0;
  bool disputes_ = false;  // Hardly a track was where the prediction put it.
  PredictionSigma prediction_;
};

}  // namespace otolith::estimator

// How observations become factors.

#include "services/estimator/sensors/camera/cameras.h"
#include "services/estimator/sensors/camera/distance_factor.h"
#include "services/estimator/sensors/camera/pixel_noise.h"

namespace otolith::estimator {
namespace {

// Gives each factor the parts of the model that are not idle.
class FactorMaker {
 public:
  FactorMaker(const VisualMap& map, const Graph& graph, const CameraPoses& poses,
              Selection selection)
      : map_(map),
        graph_(graph),
        poses_(poses),
        offset_(Varied(kTimeOffsetKey, selection)),
        drift_(Varied(kClockDriftKey, selection)) {
    for (int i = 0; i < std::ssize(map.cameras); ++i) {
      readouts_[i] = Varied(ReadoutKey(i), selection);
      lenses_[i] = selection.Varies(LensKey(i), graph);
      // One that does not vary may still differ from 0.
      stretched_[i] = selection.Varies(BaselineKey(i), graph) ||
                      (graph.Has(BaselineKey(i)) && graph.ValueOf(BaselineKey(i))[0] != 0);
    }
  }

  std::unique_ptr<Factor> Make(LandmarkId id, const Landmark& landmark, const Observation& one,
                               double sigma_px) const {
    const FrameId host = landmark.host.value();
    auto factor = std::make_unique<ReprojectionFactor>(
        id, host, map_.cameras[landmark.host_camera].body_from_camera, one, sigma_px);
    if (stretched_[one.camera])
      factor->VaryBaseline(BaselineKey(one.camera), map_.BaselineTo(one.camera));
    const std::optional<double>& readout = readouts_[one.camera];
    const double delay = poses_.DelayOf(one);
    if (delay != 0 || offset_ || drift_ || readout)
      factor->Delay(delay, map_.exposures.at(one.frame).twist);
    if (offset_) factor->VaryDelay(kTimeOffsetKey, *offset_, 1);
    if (drift_)
      factor->VaryDelay(kClockDriftKey, *drift_,
                        ToSeconds(graph_.TimeOf(PoseKey(one.frame)) - graph_.newest().time));
    if (readout)
      factor->VaryDelay(ReadoutKey(one.camera), *readout,
                        map_.cameras[one.camera].RowOf(one.pixel));
    if (lenses_[one.camera]) {
      // At the observed pixel, the derivative would have its noise, and take that for motion.
      const LandmarkPoint predicted = Inverse(poses_.WorldFromCamera(one)) *
                                      poses_.WorldFromAnchor(host, landmark) * PointOf(id, graph_);
      const AdjustableLens& lens = map_.lenses[one.camera];
      factor->VaryLens(LensKey(one.camera), lens.numbers(), lens.Jacobian(predicted.bearing));
    }
    return factor;
  }

 private:
  std::optional<double> Varied(const Key& key, Selection selection) const {
    return selection.Varies(key, graph_) ? std::optional(graph_.ValueOf(key)[0]) : std::nullopt;
  }

  const VisualMap& map_;
  const Graph& graph_;
  const CameraPoses& poses_;
  // The values of those that vary.
  std::optional<double> offset_;
  std::optional<double> drift_;
  std::array<std::optional<double>, kMaxCameras> readouts_;
  std::array<bool, kMaxCameras> lenses_{};
  std::array<bool, kMaxCameras> stretched_{};
};

}  // namespace

void Cameras::AddFactors(const Graph& graph, Selection selection, Factors& factors) const {
  const CameraPoses poses(map_, graph);
  const FactorMaker maker(map_, graph, poses, selection);
  // Until there is a prior the poses are guesses, and the tracks that fit them need not be the
  // best.
  const bool measures_noise = MeasuresNoise() && !graph.prior()->keys.empty();
  const bool for_prior = selection.keys != nullptr;
  for (const auto& [id, landmark] : map_.landmarks) {
    if (!landmark.host || !selection.Has(LandmarkKey(id))) continue;
    const std::span<const Observation> seen =
        for_prior ? landmark.NotInPrior(selection.until) : landmark.observations;
    // What one frame alone sees says nothing about any pose.
    if (seen.empty() || seen.front().frame == seen.back().frame) continue;
    const double sigma_px =
        measures_noise ? TrackSigmaPx(id, landmark, sigma_px_, poses, graph) : sigma_px_;
    for (const Observation& one : seen) factors.push_back(maker.Make(id, landmark, one, sigma_px));
    // An assumption steadies a solve, but must not stay in the prior as if it had been measured.
    if (landmark.assumed_inverse_distance && !for_prior)
      factors.push_back(std::make_unique<DistanceFactor>(id, *landmark.assumed_inverse_distance));
  }
}

}  // namespace otolith::estimator

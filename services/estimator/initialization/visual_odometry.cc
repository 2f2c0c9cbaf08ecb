#include "services/estimator/initialization/visual_odometry.h"

#include <algorithm>

#include "services/estimator/sensors/camera/outliers.h"
#include "services/estimator/solver/solver.h"
#include "services/estimator/window/sliding_window.h"

namespace otolith::estimator {
namespace {

void Adjust(FrameId first_free, bool move_landmarks, const EstimatorSettings& settings,
            Window& window) {
  Variables variables = window.variables;
  for (auto& [key, variable] : variables) {
    if (key.kind == Kind::kPose) variable.fixed = key.id < first_free;
    if (key.kind == Kind::kLandmark) variable.fixed = !move_landmarks;
  }
  Factors factors = VisualFactors(window, settings);
  std::erase_if(factors, [&](const auto& factor) {
    return std::ranges::all_of(factor->keys(),
                               [&](const Key& key) { return variables.at(key).fixed; });
  });
  Problem problem(factors, variables);
  SolveWithCeres(problem, {.max_iterations = 15, .cost_tolerance = 0.5});
  problem.CopyValuesTo(window.variables);
}

}  // namespace

bool Locate(const FrameData& data, const EstimatorSettings& settings, Window& window) {
  NavState state = window.StateOf(window.newest());
  AppendFrame(data, state, settings, window);
  state.world_from_body.rotation *= window.newest().imu->Delta(state.biases).rotation;
  window.SetState(window.newest().id, state);
  Adjust(window.newest().id, false, settings, window);
  // The landmarks' distances are still rough, so only gross outliers can be told.
  RejectOutliers(2 * settings.outlier_px, window);
  return window.LandmarksInView() >= kLeastLandmarksToLocate;
}

void AdjustBundle(const EstimatorSettings& settings, Window& window) {
  Adjust(window.frames.front().id + 1, true, settings, window);
}

std::vector<VisualFrame> VisualFrames(const Window& window) {
  std::vector<VisualFrame> frames;
  frames.reserve(window.frames.size());
  for (const Frame& frame : window.frames)
    frames.push_back({window.WorldFromBody(frame.id), frame.imu});
  return frames;
}

SharedTracks TracksInBoth(const TrackedFrame& a, const TrackedFrame& b, const Lens& lens) {
  SharedTracks shared;
  for (const Track& in_a : a.tracks) {
    const auto in_b = std::ranges::lower_bound(b.tracks, in_a.id, {}, &Track::id);
    if (in_b == b.tracks.end() || in_b->id != in_a.id || !in_a.pixels[kLeft] ||
        !in_b->pixels[kLeft])
      continue;
    const auto from_a = lens.Unproject(in_a.pixels[kLeft]->cast<double>());
    const auto from_b = lens.Unproject(in_b->pixels[kLeft]->cast<double>());
    if (!from_a || !from_b) continue;
    shared.ids.push_back(in_a.id);
    shared.pairs.push_back({*from_a, *from_b});
  }
  return shared;
}

}  // namespace otolith::estimator

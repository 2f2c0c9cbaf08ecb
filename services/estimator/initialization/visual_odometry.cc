#include "services/estimator/initialization/visual_odometry.h"

#include <algorithm>

namespace otolith::estimator {
namespace {

void Adjust(FrameId first_free, bool move_landmarks, Window& window) {
  Variables variables = window.graph().variables();
  for (auto& [key, variable] : variables) {
    if (key.kind == kPoseKind) variable.fixed = key.id < first_free;
    if (key.kind == kLandmarkKind) variable.fixed = !move_landmarks;
  }
  Factors factors;
  window.sensor<Cameras>().AddFactors(window.graph(), {}, factors);
  std::erase_if(factors, [&](const auto& factor) {
    return std::ranges::all_of(factor->keys(),
                               [&](const Key& key) { return variables.at(key).fixed; });
  });
  Problem problem(factors, variables);
  SolveWithCeres(problem, {.max_iterations = 15, .cost_tolerance = 0.5});
  problem.CopyValuesTo(window.graph());
}

}  // namespace

bool Locate(const FrameData& data, Window& window) {
  Graph& graph = window.graph();
  NavState state = graph.StateOf(graph.newest());
  window.Append(data, state);
  const FrameId newest = graph.newest().id;
  state.world_from_body.rotation *=
      window.sensor<Imu>().IntervalInto(newest)->Delta(state.biases).rotation;
  graph.SetState(newest, state);
  Adjust(newest, false, window);
  auto& cameras = window.sensor<Cameras>();
  cameras.RejectOutliers(kGrossOutlier * window.settings().outlier_px, graph);
  return cameras.map().InView() >= kLeastLandmarksToLocate;
}

void AdjustBundle(Window& window) { Adjust(window.graph().frames().front().id + 1, true, window); }

std::vector<VisualFrame> VisualFrames(const Window& window) {
  std::vector<VisualFrame> frames;
  for (const Frame& frame : window.graph().frames())
    frames.push_back(
        {window.graph().WorldFromBody(frame.id), window.sensor<Imu>().IntervalInto(frame.id)});
  return frames;
}

int BusiestCamera(const TrackedFrame& frame) {
  std::array<int, kMaxCameras> counts{};
  for (const Track& track : frame.tracks) {
    for (int camera = 0; camera < kMaxCameras; ++camera)
      counts[camera] += track.pixels[camera] ? 1 : 0;
  }
  const auto is_busy = [most = std::ranges::max(counts)](int count) { return 2 * count >= most; };
  return static_cast<int>(std::ranges::find_if(counts, is_busy) - counts.begin());
}

SharedTracks TracksInBoth(const TrackedFrame& a, const TrackedFrame& b, const Rig& rig,
                          int camera) {
  const Lens& lens = *rig.cameras.at(camera).lens;
  SharedTracks shared;
  for (const Track& in_a : a.tracks) {
    const auto in_b = std::ranges::lower_bound(b.tracks, in_a.id, {}, &Track::id);
    if (in_b == b.tracks.end() || in_b->id != in_a.id || !in_a.pixels[camera] ||
        !in_b->pixels[camera])
      continue;
    const auto from_a = lens.Unproject(in_a.pixels[camera]->cast<double>());
    const auto from_b = lens.Unproject(in_b->pixels[camera]->cast<double>());
    if (!from_a || !from_b) continue;
    shared.ids.push_back(in_a.id);
    shared.pairs.push_back({*from_a, *from_b});
  }
  return shared;
}

}  // namespace otolith::estimator

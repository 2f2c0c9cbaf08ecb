// The policies that choose what leaves the window.

#include <algorithm>

#include "services/estimator/window/window.h"

namespace otolith::estimator {
namespace {

void Skip(const Frame& frame, const Window& window, Leaving& leaving) {
  leaving.frames.insert(frame.id);
  if (window.sensor<Imu>().IntervalInto(frame.id)) leaving.skipped.insert(frame.id);
}

// The oldest keyframes among `frames` leave, until at most `kept` are left.
void ChooseOldKeyframes(std::span<const Frame> frames, int kept, Leaving& leaving) {
  auto surplus = std::ranges::count_if(frames, &Frame::keyframe) - kept;
  for (const Frame& frame : frames) {
    if (frame.keyframe && surplus-- > 0) leaving.frames.insert(frame.id);
  }
}

Leaving ChooseTwoWay(const Window& window, const EstimatorSettings& settings) {
  const auto older = std::span(window.graph().frames()).first(window.graph().frames().size() - 1);
  Leaving leaving;
  // This makes room for the next frame, so a solve has at most the keyframes and the newest frame.
  ChooseOldKeyframes(older, settings.keyframes - 1, leaving);
  for (const auto& [id, landmark] : window.sensor<Cameras>().map().landmarks) {
    if (landmark.host && leaving.frames.contains(*landmark.host)) leaving.landmarks.insert(id);
  }
  for (const Frame& frame : older) {
    if (!frame.keyframe) Skip(frame, window, leaving);
  }
  return leaving;
}

Leaving ChooseByKeyframes(const Window& window, const EstimatorSettings& settings) {
  const size_t recent = std::min<size_t>(settings.recent_frames, window.graph().frames().size());
  const auto older =
      std::span(window.graph().frames()).first(window.graph().frames().size() - recent);
  const FrameId first_recent = window.graph().frames()[older.size()].id;
  Leaving leaving{.until = first_recent};
  ChooseOldKeyframes(older, settings.keyframes, leaving);
  const bool copies = settings.marginalize_tracked.value_or(settings.automatic());
  const auto from_leaving = [&](const Observation& one) {
    return leaving.frames.contains(one.frame);
  };
  for (const auto& [id, landmark] : window.sensor<Cameras>().map().landmarks) {
    if (!landmark.host) continue;
    if (landmark.observations.back().frame < first_recent) {
      if (std::ranges::any_of(landmark.observations, from_leaving)) leaving.landmarks.insert(id);
    } else if (copies && !landmark.assumed_inverse_distance &&
               std::ranges::any_of(landmark.NotInPrior(first_recent), from_leaving)) {
      leaving.copied.insert(id);
    }
  }

  // A prior keeps its linearization for good, so motion stays out of it until gravity's direction
  // and the biases have had time to settle.
  const bool settled =
      ToSeconds(window.graph().newest().time - window.start_time()) >= settings.settling_s;
  for (const Frame& frame : older) {
    if (!frame.keyframe && settled) {
      leaving.frames.insert(frame.id);
    } else if (!frame.keyframe) {
      Skip(frame, window, leaving);
    } else if (settled && window.graph().HasMotion(frame.id) &&
               !leaving.frames.contains(frame.id)) {
      leaving.motions.insert(frame.id);
    }
  }
  return leaving;
}

}  // namespace

Leaving ChooseLeaving(const Window& window, const EstimatorSettings& settings) {
  // A keyframe with only a pose is of no use without landmarks.
  const bool two_way = settings.window == WindowKind::kTwoWay || window.rig().cameras.empty();
  return two_way ? ChooseTwoWay(window, settings) : ChooseByKeyframes(window, settings);
}

}  // namespace otolith::estimator

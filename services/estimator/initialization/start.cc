#include "services/estimator/initialization/start.h"

#include <algorithm>
#include <utility>

namespace otolith::estimator {
namespace {

// `later`, as it would be had the frame `earlier` just before it never been.
FrameData Join(const FrameData& earlier, FrameData later) {
  std::deque<ImuSample> samples = later.imu.samples();
  const std::deque<ImuSample>& before = earlier.imu.samples();
  samples.insert(samples.begin(), before.begin(),
                 std::ranges::lower_bound(before, samples.front().time, {}, &ImuSample::time));
  later.imu = ImuBuffer(std::move(samples), {});
  later.since = earlier.since;
  later.readings.insert(later.readings.begin(), earlier.readings.begin(), earlier.readings.end());
  return later;
}

}  // namespace

void Start::Anchor(Window& window) const {
  window.graph().MakeKeyframe(window.graph().newest().id);
  window.BeginPrior(belief);
  window.Reintegrate();
}

std::optional<FrameData> FrameThinner::Add(const FrameData& data, Nanoseconds spacing,
                                           bool wanted) {
  left_out_ = left_out_ ? Join(*left_out_, data) : data;
  if (!wanted || (last_given_ && data.time() - *last_given_ < spacing)) return std::nullopt;
  last_given_ = data.time();
  return std::exchange(left_out_, std::nullopt);
}

}  // namespace otolith::estimator

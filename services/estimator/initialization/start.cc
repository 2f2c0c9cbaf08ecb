#include "services/estimator/initialization/start.h"

#include <utility>

#include "services/estimator/window/sliding_window.h"

namespace otolith::estimator {

Window Start::EmptyWindow() const {
  Window window(rig);
  for (const auto& [key, guess] : belief.calibration) {
    if (key.kind == Kind::kExtrinsics) window.variables.at(key).value = guess.mean;
  }
  return window;
}

void Start::Anchor(Window& window) const {
  window.frames.back().keyframe = true;
  window.SetPrior(StartingPrior(window, belief.biases, settings), false);
  BeginCalibration(belief.calibration, window);
  Reintegrate(settings, window);
}

std::optional<FrameData> FrameThinner::Add(const FrameData& data, Nanoseconds spacing,
                                           bool wanted) {
  left_out_ = left_out_ ? Join(*left_out_, data) : data;
  if (!wanted || (last_given_ && data.time() - *last_given_ < spacing)) return std::nullopt;
  last_given_ = data.time();
  return std::exchange(left_out_, std::nullopt);
}

}  // namespace otolith::estimator

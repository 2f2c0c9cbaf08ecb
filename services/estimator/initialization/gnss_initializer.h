#pragma once

#include <deque>

#include "services/estimator/initialization/start.h"

namespace otolith::estimator {

// Finds a first window without a camera. Only an INS or a change of acceleration shows the heading,
// and the biases can pass for the latter. So the last fixes are solved in full, from several
// headings, until one stands out and is well known.
class GnssInitializer {
 public:
  explicit GnssInitializer(Start start) : start_(std::move(start)) {}

  // Gives the window once there is one.
  std::optional<Window> Add(const FrameData& data);

  const std::string& waiting_for() const { return waiting_for_; }

 private:
  struct Hypothesis {
    Window window;
    double cost = 0;
    double heading_sigma = 0;
  };

  Window Guess(double heading) const;
  Hypothesis Try(double heading) const;

  Start start_;
  FrameThinner thinner_;
  std::deque<FrameData> frames_;  // Each has a position.
  Nanoseconds last_position_ = 0;
  std::string waiting_for_ = "fixes with a position";
};

}  // namespace otolith::estimator

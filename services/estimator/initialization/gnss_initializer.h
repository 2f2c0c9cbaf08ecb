#pragma once

#include <deque>

#include "services/estimator/initialization/gnss_hypothesis.h"

namespace otolith::estimator {

// Finds a first window without a camera. Only an INS or a change of acceleration shows the heading,
// and the biases can pass for the latter. So the last fixes are solved in full, from several
// headings, until one stands out and is well known.
//
// If none does for long while the body travels, the heading is taken from the course over ground,
// on the assumption of a TravelAxis.
class GnssInitializer {
 public:
  explicit GnssInitializer(Start start) : start_(std::move(start)) {}

  // Gives the window once there is one.
  std::optional<Window> Add(const FrameData& data);

  struct Review {
    std::optional<Window> better;  // One that assumes less, or has been shown another axis.
    bool refuted = false;          // Whether the body does not move along the assumed axis.
  };
  // Takes Add's place while a window rests on an assumed axis.
  Review Reconsider(const FrameData& data, const TravelAxis& assumed);

  const std::string& waiting_for() const { return waiting_for_; }

 private:
  using Hypotheses = std::vector<GnssHypothesis>;  // The likeliest first.

  bool Collect(const FrameData& data);
  Hypotheses FromEachHeading() const;
  bool HasCourse() const;
  Hypotheses AlongEachAxis(const GnssHypothesis& free) const;
  Window Begun(const GnssHypothesis& hypothesis) const;

  Start start_;
  FrameThinner thinner_;
  std::deque<FrameData> frames_;  // Each has a position.
  Nanoseconds last_position_ = 0;
  int unreviewed_ = 0;  // Frames that were collected since the last review.
  int misfits_ = 0;     // Reviews in a row in which no axis fitted.
  std::string waiting_for_ = "fixes with a position";
};

}  // namespace otolith::estimator

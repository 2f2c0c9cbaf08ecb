#pragma once

#include <deque>

#include "services/estimator/initialization/start.h"

namespace otolith::estimator {

// The IMU and the fixes of some frames, solved in full from one heading. Its world has ENU's axes.
struct GnssHypothesis {
  Window window;
  double cost = 0;  // Infinite if the IMU and the fixes disagree.
  double heading_sigma = 0;

  Pose NewestPose() const { return window.graph().WorldFromBody(window.graph().newest().id); }
};

// The last one that the frame has.
std::optional<FixPart> PositionIn(const FrameData& data);

// Each of the frames must have a position. The first function assumes nothing of the motion, and
// begins at a heading in radians. The second assumes motion along an axis, and begins at the
// course.
GnssHypothesis SolveFromHeading(const std::deque<FrameData>& frames, const Start& start,
                                double heading);
GnssHypothesis SolveAlongAxis(const std::deque<FrameData>& frames, const Start& start,
                              const TravelAxis& axis);

}  // namespace otolith::estimator

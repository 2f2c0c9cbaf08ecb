#pragma once

#include <Eigen/Core>

#include <vector>

#include "common/sensors/image.h"
#include "common/sensors/rig.h"
#include "services/ingest/simulator/random.h"
#include "services/ingest/simulator/scene.h"

namespace otolith::ingest {

// Takes one camera's images of a scene, with its lens distortion and sensor noise.
class Renderer {
 public:
  Renderer(const Camera& camera, int seed);

  // `gain` multiplies the brightness.
  Image Render(const Scene& scene, const Pose& world_from_body, float gain);

 private:
  Camera camera_;
  std::vector<Eigen::Vector3f> rays_;  // For each pixel, in the camera's frame.
  Random random_;
  std::vector<float> noise_;  // Each run of pixels reads this from a random place.
};

}  // namespace otolith::ingest

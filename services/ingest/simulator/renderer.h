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
  struct Tile {
    int left = 0;
    int top = 0;
    Bundle rays;  // In the camera's frame. Past the image's edge they repeat the last.
  };

  Camera camera_;
  std::vector<Tile> tiles_;
  Random random_;
  std::vector<float> noise_;  // Each tile reads this from a random place.
};

}  // namespace otolith::ingest

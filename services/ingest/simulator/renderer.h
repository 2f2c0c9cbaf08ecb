#pragma once

#include <Eigen/Core>

#include <functional>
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

  // What is special about one image.
  struct Shot {
    float gain = 1;  // Multiplies the brightness.
    float glow = 0;  // And this is added to it.
    std::vector<Panel> panels;
    // For a rolling shutter: the body's pose for a row, given as by Camera::RowOf.
    std::function<Pose(double row)> body_at_row;
  };

  Image Render(const Scene& scene, const Pose& world_from_body, const Shot& shot);

  // In place of an image, so that the later ones have the noise that they would have had.
  void Skip() { random_.SkipUniform(tiles_.size()); }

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

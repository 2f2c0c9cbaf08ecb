#include "services/ingest/simulator/renderer.h"

#include <algorithm>

namespace otolith::ingest {

Renderer::Renderer(const Camera& camera, int seed)
    : camera_(camera), random_(seed, Random::Stream::kPixels), noise_(1 << 14) {
  constexpr double kNoiseGreyLevels = 1.5;
  for (float& noise : noise_) noise = static_cast<float>(random_.Normal(kNoiseGreyLevels));
  for (int top = 0; top < camera.height; top += kTileSide) {
    for (int left = 0; left < camera.width; left += kTileSide) {
      tiles_.push_back({left, top});
      for (int i = 0; i < kBundleSize; ++i) {
        const Eigen::Vector2d pixel(std::min(left + i % kTileSide, camera.width - 1),
                                    std::min(top + i / kTileSide, camera.height - 1));
        const Eigen::Vector3d ray =
            camera.lens->Unproject(pixel).value_or(Eigen::Vector3d::UnitZ());
        for (int axis = 0; axis < 3; ++axis) {
          tiles_.back().rays[axis][i] = static_cast<float>(ray[axis]);
        }
      }
    }
  }
}

Image Renderer::Render(const Scene& scene, const Pose& world_from_body, const Shot& shot) {
  const float gain = shot.gain;
  const float glow = shot.glow;
  Eigen::Matrix3f rotation = Eigen::Matrix3f::Identity();
  Eigen::Vector3f origin = Eigen::Vector3f::Zero();
  const auto pixel_angle = static_cast<float>(1 / camera_.lens->FocalLength());

  std::vector<std::uint8_t> pixels(static_cast<size_t>(camera_.width) * camera_.height);
  for (const auto& [left, top, own] : tiles_) {
    // A row of tiles is exposed at once, which is within a small part of a pixel.
    if (left == 0) {
      const double row = camera_.RowOf({0, static_cast<float>(top) + (kTileSide - 1) / 2.F});
      const Pose world_from_camera =
          (shot.body_at_row ? shot.body_at_row(row) : world_from_body) * camera_.body_from_camera;
      rotation = world_from_camera.rotation.toRotationMatrix().cast<float>();
      origin = world_from_camera.position.cast<float>();
    }
    Bundle rays;
    for (int axis = 0; axis < 3; ++axis) {
      for (int i = 0; i < kBundleSize; ++i) {
        rays[axis][i] = rotation(axis, 0) * own[0][i] + rotation(axis, 1) * own[1][i] +
                        rotation(axis, 2) * own[2][i];
      }
    }
    PerRay<float> grey = gain == 0 ? PerRay<float>{} : scene.Look(origin, rays, pixel_angle);
    for (const Panel& panel : shot.panels) scene.Cover(panel, origin, rays, pixel_angle, grey);
    const float* noise = &noise_[static_cast<size_t>(
        random_.Uniform(0, static_cast<double>(noise_.size() - kBundleSize)))];
    PerRay<std::uint8_t> readings;
    for (int i = 0; i < kBundleSize; ++i) {
      readings[i] = static_cast<std::uint8_t>(
          std::min(std::max(gain * grey[i] + glow + noise[i], 0.F), 255.F));
    }
    for (int y = 0; y < std::min(kTileSide, camera_.height - top); ++y) {
      std::copy_n(&readings[y * kTileSide], std::min(kTileSide, camera_.width - left),
                  &pixels[(top + y) * camera_.width + left]);
    }
  }
  return {camera_.width, camera_.height, Share(std::move(pixels))};
}

}  // namespace otolith::ingest

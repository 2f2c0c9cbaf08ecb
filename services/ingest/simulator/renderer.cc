#include "services/ingest/simulator/renderer.h"

#include <algorithm>

namespace otolith::ingest {
namespace {

// Pixels are traced in square tiles, each against the few crates that it might show.
constexpr int kTileSide = 16;

}  // namespace

Renderer::Renderer(const Camera& camera, int seed)
    : camera_(camera), random_(seed, Random::Stream::kPixels), noise_(1 << 14) {
  constexpr double kNoiseGreyLevels = 1.5;
  for (float& noise : noise_) noise = static_cast<float>(random_.Normal(kNoiseGreyLevels));
  rays_.reserve(static_cast<size_t>(camera.width) * camera.height);
  for (int y = 0; y < camera.height; ++y) {
    for (int x = 0; x < camera.width; ++x) {
      const std::optional<Eigen::Vector3d> ray = camera.lens->Unproject(Eigen::Vector2d(x, y));
      rays_.emplace_back(ray.value_or(Eigen::Vector3d::UnitZ()).cast<float>());
    }
  }
}

Image Renderer::Render(const Scene& scene, const Pose& world_from_body, float gain) {
  const Pose world_from_camera = world_from_body * camera_.body_from_camera;
  const Eigen::Matrix3f rotation = world_from_camera.rotation.toRotationMatrix().cast<float>();
  const Eigen::Vector3f origin = world_from_camera.position.cast<float>();
  const auto pixel_angle = static_cast<float>(1 / camera_.lens->FocalLength());
  const auto index = [&](int x, int y) { return static_cast<size_t>(y) * camera_.width + x; };

  std::vector<std::uint8_t> pixels(rays_.size());
  std::vector<Scene::Box> crates;
  for (int top = 0; top < camera_.height; top += kTileSide) {
    for (int left = 0; left < camera_.width; left += kTileSide) {
      const int right = std::min(left + kTileSide, camera_.width);
      const int bottom = std::min(top + kTileSide, camera_.height);
      scene.CratesInCone(origin, rotation * rays_[index((left + right) / 2, (top + bottom) / 2)],
                         kTileSide * pixel_angle, crates);
      auto noise = static_cast<size_t>(random_.Uniform(0, static_cast<double>(noise_.size())));
      for (int y = top; y < bottom; ++y) {
        for (int x = left; x < right; ++x) {
          const Eigen::Vector3f ray = rotation * rays_[index(x, y)];
          const float grey =
              scene.Shade(origin, ray, scene.Trace(origin, ray, crates), pixel_angle);
          const float reading = gain * grey + noise_[noise++ & (noise_.size() - 1)];
          pixels[index(x, y)] = static_cast<std::uint8_t>(std::clamp(reading, 0.F, 255.F));
        }
      }
    }
  }
  return {camera_.width, camera_.height, Share(std::move(pixels))};
}

}  // namespace otolith::ingest

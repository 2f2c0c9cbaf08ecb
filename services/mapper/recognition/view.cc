#include "services/mapper/recognition/view.h"

#include <opencv2/features2d.hpp>
#include <opencv2/imgproc.hpp>

#include <algorithm>
#include <cstring>

namespace otolith::mapper {
namespace {

// All lengths are in pixels of the scaled image.
constexpr int kOrbPatch = 31;
constexpr int kCornerMargin = 8;
constexpr int kCellSide = 32;
constexpr int kCornersInCell = 7;
constexpr int kMostCorners = 1500;  // Of one image, roughly.
constexpr float kLeastGradient =
    0.8F;  // In grey levels a pixel, along a corner's weaker direction.
constexpr double kOnLandmarkPx = 4;

// Close to the vertical, gravity's direction in the image changes quickly with the viewpoint. There
// the patch's own centroid gives the angle, as is usual for ORB.
constexpr double kNearVertical = 35 * kDegree;

// A landmark whose distance is known less well would mislead more than it helps.
constexpr double kMostDistanceShare = 0.2;

// The smaller eigenvalue of the structure tensor.
cv::Mat1f CornerStrengths(const cv::Mat1b& image) {
  cv::Mat1f dx;
  cv::Mat1f dy;
  cv::Sobel(image, dx, CV_32F, 1, 0, 3, 1.0 / 8);
  cv::Sobel(image, dy, CV_32F, 0, 1, 3, 1.0 / 8);
  std::array<cv::Mat1f, 3> tensor{dx.mul(dx), dx.mul(dy), dy.mul(dy)};
  for (cv::Mat1f& entry : tensor) cv::GaussianBlur(entry, entry, {5, 5}, 1.3);
  cv::Mat1f radius;
  cv::magnitude((tensor[0] - tensor[2]) / 2, tensor[1], radius);
  return (tensor[0] + tensor[2]) / 2 - radius;
}

// The strongest local maxima of each cell, so that faint parts of the image have corners too.
std::vector<cv::KeyPoint> FindCorners(const cv::Mat1b& image) {
  const cv::Mat1f strength = CornerStrengths(image);
  cv::Mat1f highest;
  cv::dilate(strength, highest, cv::Mat1b::ones(5, 5));
  const auto peak = [](float before, float at, float after) {
    return (after - before) / (2 * std::max(2 * at - before - after, 1e-6F));
  };
  const cv::Rect inner(kCornerMargin, kCornerMargin, image.cols - 2 * kCornerMargin,
                       image.rows - 2 * kCornerMargin);
  const int quota =
      std::clamp(kMostCorners * kCellSide * kCellSide / image.size().area(), 1, kCornersInCell);
  std::vector<cv::KeyPoint> corners;
  for (int top = inner.y; top < inner.br().y; top += kCellSide) {
    for (int left = inner.x; left < inner.br().x; left += kCellSide) {
      const cv::Rect cell = cv::Rect(left, top, kCellSide, kCellSide) & inner;
      std::vector<cv::KeyPoint> found;
      for (int y = cell.y; y < cell.br().y; ++y) {
        for (int x = cell.x; x < cell.br().x; ++x) {
          const float at = strength(y, x);
          if (at < highest(y, x) || at < kLeastGradient * kLeastGradient) continue;
          found.emplace_back(x + peak(strength(y, x - 1), at, strength(y, x + 1)),
                             y + peak(strength(y - 1, x), at, strength(y + 1, x)), kOrbPatch, 0,
                             at);
        }
      }
      std::ranges::stable_sort(found, std::greater(), &cv::KeyPoint::response);
      corners.insert(corners.end(), found.begin(),
                     found.begin() + std::min<int>(quota, found.size()));
    }
  }
  return corners;
}

Eigen::Vector2d TowardsCentroid(const cv::Mat1b& image, const cv::Point& centre) {
  const int radius = std::min(
      {kOrbPatch / 2, centre.x, centre.y, image.cols - 1 - centre.x, image.rows - 1 - centre.y});
  Eigen::Vector2i moment = Eigen::Vector2i::Zero();
  for (int y = -radius; y <= radius; ++y) {
    for (int x = -radius; x <= radius; ++x) {
      if (x * x + y * y <= radius * radius)
        moment += Eigen::Vector2i(x, y) * image(centre.y + y, centre.x + x);
    }
  }
  return moment.cast<double>();
}

// Empty if the camera has none of the points in its image.
cv::Rect PartAround(std::span<const Eigen::Vector3d> points, const Camera& camera) {
  constexpr double kMargin = 10 * kDegree;
  const cv::Rect whole(0, 0, camera.width, camera.height);
  if (points.empty()) return whole;
  const int margin = cvRound(kMargin * camera.lens->FocalLength());
  cv::Rect part;
  for (const Eigen::Vector3d& point : points) {
    if (const std::optional<Eigen::Vector2d> pixel = PixelOf(point, camera))
      part |= cv::Rect(cvRound(pixel->x()) - margin, cvRound(pixel->y()) - margin, 2 * margin,
                       2 * margin);
  }
  return part & whole;
}

cv::Mat1b Scaled(cv::Mat1b scaled, double scale) {
  const cv::Size size(std::max(cvRound(scale * scaled.cols), 4 * kCornerMargin),
                      std::max(cvRound(scale * scaled.rows), 4 * kCornerMargin));
  // Halving is much quicker than averaging over any other area.
  while (scaled.cols >= 3 * size.width)
    cv::resize(cv::Mat(scaled), scaled, scaled.size() / 2, 0, 0, cv::INTER_AREA);
  cv::Mat1b smooth = scaled;
  if (scaled.cols > 1.3 * size.width) cv::GaussianBlur(scaled, smooth = cv::Mat1b(), {3, 3}, 0);
  cv::Mat1b result;
  cv::resize(smooth, result, size, 0, 0, cv::INTER_LINEAR);
  return result;
}

bool IsMasked(const Camera& camera, const Eigen::Vector2f& pixel) {
  const Eigen::Vector2i whole = pixel.cast<int>();
  return !camera.mask.view.empty() && camera.mask.view[whole.y() * camera.width + whole.x()] == 0;
}

CameraView DescribeImage(const Pictures& pictures, int number, const cv::Rect& part, double zoom) {
  constexpr double kMostEnlargement = 3;
  const auto& [images, exposure, up, masked] = pictures;
  const Camera& camera = exposure.rig.cameras[number];
  const Image& image = images.images[number];
  const cv::Mat1b whole(image.height, image.width,
                        const_cast<std::uint8_t*>(image.pixels.view.data()));
  const cv::Mat1b scaled = Scaled(
      whole(part), std::min(zoom * kViewFocalPx / camera.lens->FocalLength(), kMostEnlargement));
  const Eigen::Array2f size_ratio(1.0F * part.width / scaled.cols,
                                  1.0F * part.height / scaled.rows);
  const Eigen::Quaterniond camera_from_body = camera.body_from_camera.rotation.conjugate();
  std::vector<cv::KeyPoint> corners;
  std::vector<std::pair<Eigen::Vector2f, Eigen::Vector3f>> rays;
  for (cv::KeyPoint corner : FindCorners(scaled)) {
    const Eigen::Vector2f pixel = (Eigen::Array2f(corner.pt.x, corner.pt.y) + 0.5F) * size_ratio -
                                  0.5F + Eigen::Array2f(part.x, part.y);
    const std::optional<Ray> ray = exposure.RayOf({number, pixel});
    if (!ray || IsMasked(masked[number], pixel)) continue;
    const Eigen::Vector2d upwards =
        std::abs(ray->direction.dot(up)) > std::cos(kNearVertical)
            ? TowardsCentroid(scaled, corner.pt)
            : Eigen::Vector2d(camera.lens->ProjectJacobian(camera_from_body * ray->direction) *
                              (camera_from_body * up));
    if (!upwards.allFinite()) continue;
    corner.angle = cv::fastAtan2(upwards.y(), upwards.x());
    corner.class_id = static_cast<int>(rays.size());
    corners.push_back(corner);
    rays.emplace_back(pixel, ray->direction.cast<float>());
  }
  cv::Mat descriptors;
  cv::ORB::create(kMostCorners, 1.2F, 1, kCornerMargin / 2)->compute(scaled, corners, descriptors);
  CameraView view{
      number, {}, Eigen::Matrix3Xf(3, corners.size()), std::vector<Descriptor>(corners.size())};
  for (int i = 0; i < std::ssize(corners); ++i) {
    view.pixels.push_back(rays[corners[i].class_id].first);
    view.directions.col(i) = rays[corners[i].class_id].second;
    std::memcpy(view.descriptors[i].data(), descriptors.ptr(i), sizeof(Descriptor));
  }
  return view;
}

}  // namespace

std::optional<Eigen::Vector2d> PixelOf(const Eigen::Vector3d& in_body, const Camera& camera) {
  std::optional<Eigen::Vector2d> pixel =
      camera.lens->Project(Inverse(camera.body_from_camera) * in_body);
  const bool inside =
      pixel && pixel->minCoeff() >= 0 && pixel->x() < camera.width && pixel->y() < camera.height;
  return inside ? pixel : std::nullopt;
}

View Describe(const Pictures& pictures, double zoom, std::span<const Eigen::Vector3d> around) {
  cv::setNumThreads(0);
  View view{pictures.exposure};
  const std::vector<Camera>& cameras = pictures.exposure.rig.cameras;
  for (int i = 0; i < std::min(std::ssize(cameras), std::ssize(pictures.masked)); ++i) {
    const auto fits = [&](const auto& one) {
      return one.width == pictures.masked[i].width && one.height == pictures.masked[i].height;
    };
    if (!pictures.images.Has(i) || !fits(pictures.images.images[i]) || !fits(cameras[i])) continue;
    const cv::Rect part = PartAround(around, cameras[i]);
    if (part.empty()) continue;
    CameraView one = DescribeImage(pictures, i, part, zoom);
    if (!one.pixels.empty()) view.cameras.push_back(std::move(one));
  }
  return view;
}

// The point lies on the corner's ray and not on the track's, since a later view finds the corner.
MapPoints PointsOf(const View& view, std::span<const KeyframeLandmark> landmarks,
                   const FrameExposure& exposure) {
  MapPoints points;
  for (const KeyframeLandmark& landmark : landmarks) {
    if (landmark.sigma_m > kMostDistanceShare * landmark.position.norm()) continue;
    for (const CameraPixel& seen : landmark.pixels) {
      const auto camera = std::ranges::find(view.cameras, seen.camera, &CameraView::camera);
      if (camera == view.cameras.end()) continue;
      auto corner = camera->pixels.begin();
      float least = INFINITY;
      for (auto other = corner; other != camera->pixels.end(); ++other) {
        if (const float apart = (*other - seen.pixel).squaredNorm(); apart < least)
          std::tie(least, corner) = std::pair(apart, other);
      }
      const std::optional<Ray> tracked = exposure.RayOf(seen);
      const std::optional<Ray> found = exposure.RayOf({seen.camera, *corner});
      if (!tracked || !found) continue;
      const Eigen::Vector3d aside = found->direction - tracked->direction;
      if (aside.norm() * kViewFocalPx > kOnLandmarkPx) continue;
      const Eigen::Vector3d position =
          landmark.position + aside * (landmark.position - found->origin).norm();
      points.push_back({position.cast<float>(), static_cast<float>(landmark.sigma_m), landmark.id,
                        camera->descriptors[corner - camera->pixels.begin()]});
      break;
    }
  }
  return points;
}

}  // namespace otolith::mapper

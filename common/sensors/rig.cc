#include "common/sensors/rig.h"

#include <algorithm>

namespace otolith {

double Overlap(const Camera& camera, const Camera& other) {
  constexpr int kSteps = 10;  // Along each side of the image.
  const Eigen::Quaterniond other_from_camera =
      other.body_from_camera.rotation.conjugate() * camera.body_from_camera.rotation;
  const Eigen::AlignedBox2d image(Eigen::Vector2d(0, 0),
                                  Eigen::Vector2d(other.width, other.height));
  int seen = 0;
  int shared = 0;
  for (int row = 0; row < kSteps; ++row) {
    for (int column = 0; column < kSteps; ++column) {
      const std::optional<Eigen::Vector3d> bearing = camera.lens->Unproject(
          {(column + 0.5) * camera.width / kSteps, (row + 0.5) * camera.height / kSteps});
      if (!bearing) continue;
      ++seen;
      const std::optional<Eigen::Vector2d> pixel =
          other.lens->Project(other_from_camera * *bearing);
      if (pixel && image.contains(*pixel)) ++shared;
    }
  }
  return static_cast<double>(shared) / std::max(seen, 1);
}

bool ViewsOverlap(const Camera& a, const Camera& b) {
  // With the usual number of features, this leaves some more than the dozen that a start needs.
  constexpr double kLeastOverlap = 0.15;
  return std::max(Overlap(a, b), Overlap(b, a)) >= kLeastOverlap;
}

std::vector<StereoPair> FindStereoPairs(std::span<const Camera> cameras) {
  std::vector<StereoPair> pairs;
  std::vector<bool> taken(cameras.size());
  for (int first = 0; first < std::ssize(cameras); ++first) {
    for (int second = first + 1; second < std::ssize(cameras) && !taken[first]; ++second) {
      const Camera& a = cameras[first];
      const Camera& b = cameras[second];
      const double baseline = (a.body_from_camera.position - b.body_from_camera.position).norm();
      if (taken[second] || baseline < kMinBaseline || !ViewsOverlap(a, b)) continue;
      pairs.push_back({first, second});
      taken[first] = taken[second] = true;
    }
  }
  return pairs;
}

Mode Rig::mode() const {
  if (cameras.size() < 2) return cameras.empty() ? Mode::kImuGnss : Mode::kMonoImu;
  if (!has_imu()) return Mode::kStereo;
  const bool one_pair = cameras.size() == 2 && !FindStereoPairs(cameras).empty();
  return one_pair ? Mode::kStereoImu : Mode::kMultiImu;
}

void Rig::Rebase(const Pose& new_from_old) {
  // Even the identity would round them, and a rig should not depend on the way it was read.
  if (new_from_old.position.isZero(0) && new_from_old.rotation.vec().isZero(0)) return;
  for (Camera& camera : cameras) camera.body_from_camera = new_from_old * camera.body_from_camera;
  for (std::optional<Pose>* pose : {&body_from_antenna, &body_from_ins, &body_from_wheel}) {
    if (*pose) *pose = new_from_old * **pose;
  }
}

}  // namespace otolith

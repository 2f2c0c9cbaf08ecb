#include "common/mapping/keyframes.h"

namespace otolith {

std::optional<Ray> FrameExposure::RayOf(const CameraPixel& seen) const {
  const Camera& camera = rig.cameras.at(seen.camera);
  const std::optional<Eigen::Vector3d> bearing = camera.lens->Unproject(seen.pixel.cast<double>());
  if (!bearing) return std::nullopt;
  const double seconds = delay_s + camera.readout_s * camera.RowOf(seen.pixel);
  const Pose exposed = Plus({}, seconds * twist) * camera.body_from_camera;
  return Ray{exposed.position, exposed.rotation * *bearing};
}

UncertainPose MapAlignment::MapFromBody(const UncertainPose& world_from_later) const {
  const Matrix6d growth = world_from_later.covariance - world_from_body.covariance;
  const auto sigma = [](double trace) { return std::sqrt(std::max(trace, 0.0) / 3); };
  return map_from_body *
         UncertainPose{Inverse(world_from_body.pose) * world_from_later.pose,
                       IsotropicCovariance(sigma(growth.diagonal().head<3>().sum()),
                                           sigma(growth.diagonal().tail<3>().sum()))};
}

}  // namespace otolith

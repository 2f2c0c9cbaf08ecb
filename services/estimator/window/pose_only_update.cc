#include "services/estimator/window/pose_only_update.h"

#include <Eigen/Cholesky>

#include "services/estimator/sensors/camera/camera_poses.h"

namespace otolith::estimator {
namespace {

struct KnownPoint {
  LandmarkPoint in_world;  // Relative to the predicted position, which keeps the numbers small.
  const Observation* view;
};

std::vector<KnownPoint> KnownPoints(const Window& window) {
  const FrameId newest = window.newest().id;
  const FrameId solved = window.LastSolved().id;
  const Pose centring{-window.WorldFromBody(newest).position};
  const CameraPoses poses(window);
  std::vector<KnownPoint> points;
  for (const auto& [track, id] : window.tracked) {
    const Landmark& landmark = window.landmarks.at(id);
    const Observation* view = landmark.ViewFrom(newest);
    // One that no solve has had yet may be on a moving object.
    if (!landmark.host || landmark.observations.front().frame >= solved) continue;
    const LandmarkPoint point =
        centring * poses.WorldFromAnchor(*landmark.host) * window.PointOf(id);
    for (; view <= &landmark.observations.back(); ++view) points.push_back({point, view});
  }
  return points;
}

// The reprojections' normal equations in the tangent of the body's pose.
struct PoseSystem {
  Matrix6d information = Matrix6d::Zero();
  Vector6d gradient = Vector6d::Zero();
};

PoseSystem Linearize(std::span<const KnownPoint> points, const Pose& body,
                     const std::array<Pose, 2>& mountings, double sigma_px) {
  const Eigen::Matrix3d body_from_world = body.rotation.toRotationMatrix().transpose();
  const std::array<Eigen::Matrix3d, 2> camera_from_body{
      mountings[0].rotation.conjugate().toRotationMatrix(),
      mountings[1].rotation.conjugate().toRotationMatrix()};
  PoseSystem system;
  for (const auto& [point, view] : points) {
    const auto& [bearing, rho] = point;
    const Eigen::Vector3d in_body = body_from_world * (bearing - rho * body.position);
    const Eigen::Vector3d from_camera = in_body - rho * mountings[view->camera].position;
    const Matrix23d by_body =
        view->pixels_by_bearing * camera_from_body[view->camera] / (sigma_px * from_camera.norm());
    const Eigen::Vector2d error = by_body * from_camera;
    Eigen::Matrix<double, 6, 2> transposed;
    transposed << -rho * (by_body * body_from_world).transpose(),
        (by_body * Skew(in_body)).transpose();
    const Eigen::Matrix<double, 6, 2> weighted =
        transposed * std::pow(ReprojectionFactor::kLoss.Scale(error.norm()), 2);
    system.information += weighted * transposed.transpose();
    system.gradient += weighted * error;
  }
  return system;
}

Matrix15d GivenThePose(const Matrix15d& covariance) {
  const Eigen::Matrix<double, 6, 15> root =
      covariance.topLeftCorner<6, 6>().llt().matrixL().solve(covariance.topRows<6>());
  return covariance - root.transpose() * root;
}

}  // namespace

// An iterated Kalman update.
void UpdateNewestPose(const EstimatorSettings& settings, Window& window) {
  constexpr int kMostSteps = 6;
  constexpr double kShortStep = 4;  // Squared, in standard deviations.

  const Frame& frame = window.newest();
  const NavState before = window.StateOf(window.frames[window.frames.size() - 2]);
  Matrix15d& covariance = window.uncertainty.state;
  const Matrix15d relative = frame.imu->PredictCovariance(before, GivenThePose(covariance));
  NavState state = window.StateOf(frame);
  std::array<Pose, 2> mountings;
  for (int camera = 0; camera < std::ssize(window.rig.cameras); ++camera) {
    mountings[camera] = Inverse(state.world_from_body) * window.WorldFromCamera(frame.id, camera);
  }

  const std::vector<KnownPoint> points = KnownPoints(window);
  const Pose predicted{.rotation = state.world_from_body.rotation};
  const Matrix6d prior_information =
      relative.topLeftCorner<6, 6>().llt().solve(Matrix6d::Identity());
  Vector6d correction = Vector6d::Zero();
  Matrix6d posterior;
  for (int i = 0; i < kMostSteps; ++i) {
    const auto [information, gradient] =
        Linearize(points, Plus(predicted, correction), mountings, settings.pixel_sigma_px);
    posterior = (information + prior_information).llt().solve(Matrix6d::Identity());
    const Vector6d pull = gradient + prior_information * correction;
    correction -= posterior * pull;
    if (pull.dot(posterior * pull) < kShortStep) break;
  }

  const Eigen::Matrix<double, 15, 6> state_by_pose = relative.leftCols<6>() * prior_information;
  state.world_from_body = Plus(state.world_from_body, correction);
  state.velocity += state_by_pose.middleRows<3>(kVelocityRow) * correction;
  state.biases += state_by_pose.bottomRows<6>() * correction;
  window.SetState(frame.id, state);
  const Matrix15d gained =
      state_by_pose * (relative.topLeftCorner<6, 6>() - posterior) * state_by_pose.transpose();
  covariance = frame.imu->PredictCovariance(before, covariance) - (gained + gained.transpose()) / 2;
}

}  // namespace otolith::estimator

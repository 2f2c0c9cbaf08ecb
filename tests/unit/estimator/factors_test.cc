#include "common/camera/adjustable_lens.h"
#include "services/estimator/sensors/camera/distance_factor.h"
#include "services/estimator/sensors/camera/landmark_point.h"
#include "services/estimator/sensors/camera/reprojection_factor.h"
#include "services/estimator/sensors/gnss/fix_factor.h"
#include "services/estimator/sensors/gnss/travel_axis.h"
#include "services/estimator/sensors/imu/imu_factor.h"
#include "services/estimator/sensors/wheel/wheel_factor.h"
#include "services/ingest/simulator/simulator.h"
#include "tests/support/expect.h"

namespace otolith::estimator {
namespace {

using testing::Gap;

Eigen::VectorXd ResidualOf(const Factor& factor, const std::vector<Value>& values,
                           double* jacobian = nullptr) {
  std::vector<const double*> pointers(values.size());
  std::ranges::transform(values, pointers.begin(), [](const Value& value) { return value.data(); });
  Eigen::VectorXd residual(factor.residual_size());
  factor.Evaluate(pointers.data(), residual.data(), jacobian);
  return residual;
}

// What every factor must do: vanish at the truth and, away from it, have the Jacobian of central
// differences, and not care about the signs of quaternions.
void CheckFactor(const Factor& factor, std::vector<Value> values) {
  const std::span<const Key> keys = factor.keys();
  ASSERT_EQ(values.size(), keys.size());
  EXPECT_LT(ResidualOf(factor, values).norm(), 1e-3);

  for (size_t i = 0; i < keys.size(); ++i) {
    values[i] = Retract(keys[i].kind, values[i], Vector9d(0.05 * Vector9d::Random()).data());
  }
  Eigen::MatrixXd jacobian(factor.residual_size(), TangentSize(keys));
  const Eigen::VectorXd residual = ResidualOf(factor, values, jacobian.data());
  EXPECT_GT(residual.norm(), 0.01);
  for (size_t i = 0, column = 0; i < keys.size(); ++i) {
    for (int axis = 0; axis < keys[i].kind.size; ++axis) {
      const auto moved = [&](double step) {
        std::vector<Value> changed = values;
        changed[i] = Retract(keys[i].kind, values[i], Vector9d(step * Vector9d::Unit(axis)).data());
        return ResidualOf(factor, changed);
      };
      const Eigen::VectorXd analytic = jacobian.col(static_cast<int>(column++));
      EXPECT_LT(Gap(analytic, (moved(1e-6) - moved(-1e-6)) / 2e-6), 1e-6 * (1 + analytic.norm()))
          << "variable " << i << ", axis " << axis;
    }
    if (!keys[i].kind.rigid) continue;
    std::vector<Value> flipped = values;
    Eigen::Vector4d::Map(&flipped[i][3]) *= -1;
    EXPECT_LT(Gap(ResidualOf(factor, flipped), residual), 1e-12 * residual.norm())
        << "variable " << i;
  }
}

// The first 0.3 s of a flight.
std::shared_ptr<Preintegration> FirstInterval(const ingest::Flight& flight, bool blank = false) {
  std::vector<ImuSample> samples;
  for (int i = 0; i <= 60; ++i) {
    samples.push_back(blank ? ImuSample{} : flight.IdealImu(i / 200.0));
    samples.back().time = i * kSecond / 200;
  }
  return std::make_shared<Preintegration>(samples, Biases::Zero(),
                                          ImuModel{{1e-3, 1e-2, 1e-3, 1e-2}, blank});
}

TEST(Factors, ImuAndMotion) {
  const ingest::Flight flight(1, 0);
  for (const bool blank : {false, true}) {
    const auto interval = FirstInterval(flight, blank);
    const NavState from{0, flight.WorldFromBody(0), flight.Velocity(0), Biases::Constant(0.01)};
    const NavState to = interval->Predict(from);
    CheckFactor(ImuFactor(0, 1, interval),
                {ToValue(from.world_from_body), ToValue(from.velocity), ToValue(from.biases),
                 ToValue(to.world_from_body), ToValue(to.velocity), ToValue(to.biases)});
  }
}

TEST(Factors, ImuWithItsAxes) {
  const ingest::Flight flight(1, 0);
  const auto given = FirstInterval(flight);
  ImuModel model = given->model();
  model.axes.gyro += 1e-4 * ImuAxes::Matrix::Random();
  model.axes.accel += 1e-4 * ImuAxes::Matrix::Random();
  const NavState from{0, flight.WorldFromBody(0), flight.Velocity(0)};
  const NavState to = Preintegration(given->samples(), from.biases, model).Predict(from);
  CheckFactor(
      ImuFactor(0, 1, given, true),
      {ToValue(from.world_from_body), ToValue(from.velocity), ToValue(from.biases),
       ToValue(to.world_from_body), ToValue(to.velocity), ToValue(to.biases),
       ToValue(Vector9d(model.axes.gyro.data())), ToValue(Vector9d(model.axes.accel.data()))});
}

TEST(Factors, EachPartOfALateFix) {
  const ingest::Flight flight(1, 0);
  const auto since = FirstInterval(flight);
  const NavState now = since->Predict({0, flight.WorldFromBody(0), flight.Velocity(0)});
  const Pose lever{{0.3, -0.2, 0.5}, Exp({0.1, 0.2, -0.7})};
  const Pose datum_from_world{{-4, 1, 2}, Exp({0, 0, 0.4})};
  const Pose enu_from_datum{{100, -20, 3}, Exp({0.01, 0, 2})};
  const auto sensor = [&](double time) {
    return enu_from_datum * datum_from_world * flight.WorldFromBody(time) * lever;
  };
  const std::map<Quantity, Eigen::Vector3d> parts{
      {Quantity::kPosition, sensor(0).position},
      {Quantity::kAttitude, Log(sensor(0).rotation)},
      {Quantity::kVelocity, (sensor(1e-4).position - sensor(-1e-4).position) / 2e-4}};
  for (const auto& [quantity, value] : parts) {
    CheckFactor(FixFactor({{0, Fix::Source::kIns, quantity, value, {0.1, 0.2, 0.3}}, since, 1},
                          lever, datum_from_world),
                {ToValue(now.world_from_body), ToValue(now.velocity), ToValue(now.biases),
                 ToValue(enu_from_datum)});
  }
}

TEST(Factors, NoSidewaysMotion) {
  const Pose pose{{1, 2, 3}, Exp({0.1, -0.2, 2})};
  const Eigen::Vector3d forward = -Eigen::Vector3d::UnitY();
  CheckFactor(SidewaysFactor(1, pose, 1.5, {forward}),
              {ToValue(pose), ToValue(Eigen::Vector3d(1.5 * (pose.rotation * forward)))});
}

TEST(Factors, WheelsWithAndWithoutTheirOptionalParts) {
  const ingest::Flight flight(1, 0);
  const auto since = FirstInterval(flight);
  const NavState now = since->Predict({0, flight.WorldFromBody(0), flight.Velocity(0)});
  const auto check = [&](const Pose& body_from_wheel, bool all) {
    const auto wheel = [&](double time) { return flight.WorldFromBody(time) * body_from_wheel; };
    const Vector6d rates = Minus(wheel(1e-4), wheel(-1e-4)) / 2e-4;
    const Eigen::Vector3d velocity = 1.1 * (wheel(0).rotation.conjugate() * rates.head<3>());
    WheelSample sample{.vx = velocity.x()};
    if (all) sample = {0, 0, velocity.x(), velocity.y(), velocity.z(), 0.9 * rates[5]};
    const std::vector<Held<WheelMeasurement>> held(
        2, {{sample, kSecond / 20, flight.IdealImu(0).gyro}, since, 1});
    CheckFactor(
        WheelFactor(held, body_from_wheel, {}),
        {ToValue(now.world_from_body), ToValue(now.velocity), ToValue(now.biases), {1.1, 0.9}});
  };
  check({{0.3, -0.2, 0.5}, Exp({0.1, 0.2, -0.7})}, true);
  const Eigen::Vector3d ahead = flight.WorldFromBody(0).rotation.conjugate() * flight.Velocity(0);
  check({.rotation = RotationBetween(Eigen::Vector3d::UnitX(), ahead)}, false);
}

TEST(Factors, ZeroVelocityAndDistance) {
  const Value pose = ToValue(Pose{{1, 2, 3}, Exp({0.3, -1, 2})});
  CheckFactor(ZeroVelocityFactor(0, 1), {pose, pose, {0, 0, 0}});
  CheckFactor(DistanceFactor(7, 0.25), {{0.1, 0.2, 0.25}});
}

class Reprojections : public ::testing::Test {
 protected:
  Observation Seen(const LandmarkPoint& point, FrameId frame, int index) const {
    const Camera& camera = rig_.cameras[index];
    const Pose world_from_camera = (frame == 0 ? host_ : other_) * camera.body_from_camera;
    const Eigen::Vector3d bearing = (Inverse(world_from_camera) * host_ * anchor_ * point).bearing;
    return MakeObservation(frame, index, *camera.lens,
                           camera.lens->Project(bearing).value().cast<float>())
        .value();
  }

  std::vector<Value> Truth(const LandmarkPoint& point, FrameId frame, int index) const {
    std::vector<Value> values{ToValue(Encode(point)),
                              ToValue(rig_.cameras[index].body_from_camera)};
    if (frame != 0) values.insert(values.end(), {ToValue(host_), ToValue(other_)});
    return values;
  }

  Rig rig_ = ingest::SimulatedRig(752, 480);
  Pose anchor_ = rig_.cameras[kLeft].body_from_camera;
  Pose host_{{1, 2, 3}, Exp({0.3, -0.2, 1})};
  Pose other_ = Plus(host_, Vector6d(0.2, 0.1, -0.1, 0.1, 0.05, -0.1));
};

TEST_F(Reprojections, InEitherCameraOfEitherFrameNearOrAtInfinity) {
  for (const double inverse_distance : {0.4, 0.0}) {
    const LandmarkPoint point{Eigen::Vector3d(0.3, -0.2, 1).normalized(), inverse_distance};
    for (const FrameId frame : {0, 1}) {
      for (const int camera : {kLeft, kRight}) {
        CheckFactor(ReprojectionFactor(7, 0, anchor_, Seen(point, frame, camera), 0.5),
                    Truth(point, frame, camera));
      }
    }
  }
}

TEST_F(Reprojections, WithEachPartOfTheCalibration) {
  const LandmarkPoint point{Eigen::Vector3d(0.3, -0.2, 1).normalized(), 0.4};
  const AdjustableLens lens(rig_.cameras[kRight].lens);
  for (const FrameId frame : {0, 1}) {
    const Observation seen = Seen(point, frame, kRight);
    ReprojectionFactor factor(7, 0, anchor_, seen, 0.5);
    factor.VaryBaseline(BaselineKey(kRight), {0, 0.11, 0});
    factor.Delay(0, Vector6d(1, -2, 0.5, 0.3, 1, -0.7));
    factor.VaryDelay(kTimeOffsetKey, 0.02, 1);
    factor.VaryDelay(ReadoutKey(kRight), 0.03, -0.4);
    factor.VaryLens(LensKey(kRight), lens.numbers(), lens.Jacobian(seen.bearing));
    std::vector<Value> truth = Truth(point, frame, kRight);
    truth.insert(truth.end(), {{0}, {0.02}, {0.03}, ToValue(lens.numbers())});
    CheckFactor(factor, truth);
  }
}

TEST_F(Reprojections, IsThePixelErrorOverSigma) {
  const LandmarkPoint point{Eigen::Vector3d(0.6, 0.3, 1).normalized(), 0.2};
  const Eigen::Vector2f pixel = Seen(point, 1, kRight).pixel + Eigen::Vector2f(1, -0.5);
  const ReprojectionFactor factor(
      7, 0, anchor_, MakeObservation(1, kRight, *rig_.cameras[kRight].lens, pixel).value(), 0.5);
  EXPECT_LT(Gap(ResidualOf(factor, Truth(point, 1, kRight)), Eigen::Vector2d(-2, 1)), 0.01);
}

TEST_F(Reprojections, HoldsForABearingBehindTheImagePlane) {
  const LandmarkPoint point{Eigen::Vector3d(1, 0, -0.3).normalized(), 0.3};
  Observation observation{.bearing = point.bearing};
  observation.pixels_by_bearing << 0, 300, 0,
      300 * point.bearing.cross(Eigen::Vector3d::UnitY()).transpose();
  CheckFactor(ReprojectionFactor(7, 0, anchor_, observation, 1), Truth(point, 0, kLeft));
}

TEST(Factors, Prior) {
  const std::vector<Value> points{ToValue(Pose{{1, 2, 3}, Exp({2, 1, -1})}),
                                  ToValue(Eigen::Vector3d(4, 5, 6)),
                                  ToValue(Biases(Biases::Constant(0.1))), ToValue(Pose{})};
  const auto prior =
      std::make_shared<Prior>(Prior{{PoseKey(1), VelocityKey(1), BiasesKey(1), ExtrinsicsKey(0)},
                                    points,
                                    Eigen::MatrixXd::Random(17, 21),
                                    Eigen::VectorXd::Zero(17)});
  CheckFactor(PriorFactor(prior), points);
}

TEST(Factors, TheHuberScaleGivesTheGradientOfTheLoss) {
  const HuberLoss loss{2};
  for (const double norm : {1.0, 5.0}) {
    EXPECT_NEAR((loss.Cost(norm + 1e-6) - loss.Cost(norm - 1e-6)) / 2e-6,
                std::pow(loss.Scale(norm), 2) * norm, 1e-8);
  }
  EXPECT_EQ(loss.Cost(5), 8);
}

}  // namespace
}  // namespace otolith::estimator

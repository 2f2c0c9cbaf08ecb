// The IMU's calibration variables: the scales and axes of its two sensors.

#include "services/estimator/sensors/finding.h"
#include "services/estimator/sensors/imu/imu.h"
#include "services/estimator/sensors/saved.h"

namespace otolith::estimator {
namespace {

// Of each number: the standard deviation as a consumer IMU leaves the factory, and as in
// Hypothesis.
constexpr double kRawAxes = 0.015;
constexpr double kSoundGyroAxes = 0.004;
// A robot excites the accelerometer so little that its other errors pass for this much.
constexpr double kSoundAccelAxes = 0.02;
// The accelerometer defines the body frame, so its matrix may stretch that but not turn it. The
// gyro shares its package. A larger turn is that of the cameras' mounting.
constexpr double kAccelTurn = 1e-4;
constexpr double kGyroTurn = 0.004;

struct Triad {
  Key key;
  ImuAxes::Matrix ImuAxes::*matrix;
  double turn;
  Part part;
  const char* words;
};
constexpr std::array kTriads{Triad{kGyroAxesKey,
                                   &ImuAxes::gyro,
                                   kGyroTurn,
                                   {"gyro axes", "%", 0.7},
                                   "the gyro's scales or axes are off by {}"},
                             Triad{kAccelAxesKey,
                                   &ImuAxes::accel,
                                   kAccelTurn,
                                   {"accelerometer axes", "%", 0.7},
                                   "the accelerometer's scales or axes are off by {}"}};

Eigen::MatrixXd Whitening(const Tangent& sigma, double turn) {
  Eigen::MatrixXd whitening = sigma.cwiseInverse().asDiagonal();
  for (const auto& [above, below] : {std::pair(1, 3), {2, 6}, {5, 7}}) {
    const double both = std::max(sigma[above], sigma[below]);
    whitening(above, above) = whitening(above, below) = 0.5 / both;
    whitening(below, below) = 0.5 / std::min(turn, both);
    whitening(below, above) = -whitening(below, below);
  }
  return whitening;
}

}  // namespace

ImuModel WithAxesOf(const Graph& graph, ImuModel model) {
  for (const Triad& triad : kTriads) {
    if (graph.Has(triad.key))
      model.axes.*triad.matrix = ImuAxes::Matrix(graph.ValueOf(triad.key).data());
  }
  return model;
}

CalibrationBelief Imu::Given() const {
  CalibrationBelief given;
  if (!Estimates(settings().calibrate_imu)) return given;
  for (const Triad& triad : kTriads) {
    given[triad.key] = {ToValue(Vector9d((rig().imu_axes.*triad.matrix).data())),
                        Vector9d::Constant(kRawAxes), !settings().calibrate_imu};
  }
  return given;
}

void Imu::Begin(const CalibrationBelief& belief, Graph& graph) {
  if (!belief.contains(kGyroAxesKey) || !belief.contains(kAccelAxesKey)) return;
  for (const Triad& triad : kTriads)
    graph.Calibrate({*belief.find(triad.key)}, Whitening(belief.at(triad.key).sigma, triad.turn));
}

std::vector<Hypothesis> Imu::Hypotheses() const {
  return {{.sound = {{kGyroAxesKey, Vector9d::Constant(kSoundGyroAxes)}}},
          {.sound = {{kAccelAxesKey, Vector9d::Constant(kSoundAccelAxes)}}}};
}

void Imu::SaveCalibration(const Imu& /*imu*/, const Graph& graph, v1::Calibration& message) const {
  const ImuModel model = Model(graph);
  if (model.blank) return;
  message.mutable_noise()->set_gyro_density(model.noise.gyro_density);
  message.mutable_noise()->set_accel_density(model.noise.accel_density);
  if (model.axes != ImuAxes{}) *message.mutable_rig()->mutable_imu_axes() = ToProto(model.axes);
  if (!graph.Has(kGyroAxesKey)) return;
  ImuAxes sigmas;
  for (const Triad& triad : kTriads) {
    sigmas.*triad.matrix = ImuAxes::Matrix(graph.calibration().at(triad.key).StatedSigma().data());
    const ImuAxes::Matrix change =
        (model.axes.*triad.matrix - rig().imu_axes.*triad.matrix).cwiseAbs();
    Eigen::Index row = 0;
    Eigen::Index column = 0;
    change.cwiseQuotient(sigmas.*triad.matrix).maxCoeff(&row, &column);
    AddFinding(triad.part, {},
               {100 * change(row, column), 100 * (sigmas.*triad.matrix)(row, column)}, triad.words,
               message);
  }
  *message.mutable_imu_axes_sigma() = ToProto(sigmas);
}

}  // namespace otolith::estimator

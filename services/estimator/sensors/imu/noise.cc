#include "services/estimator/sensors/imu/noise.h"

#include <algorithm>

#include "services/estimator/sensors/saved.h"

namespace otolith::estimator {
namespace {

// Where the noise is not measured, the calibration's is multiplied by these, which suit a small
// drone. Without a stereo pair more rests on the IMU, and it must be trusted more.
constexpr double kGyroScale = 7;
constexpr double kAccelScale = 7.5;
constexpr double kMonoScale = 0.45;

// MEMS IMUs differ far less than their calibration files do, which people inflate or misread. So
// measuring starts from the file's figure only as far as that lies between these.
constexpr ImuNoise kQuietImu{1e-4, 1e-3, 1e-5, 5e-4};
constexpr ImuNoise kLoudImu{2.5e-4, 3e-3, 1e-4, 4e-3};
// A start that is too sure of the IMU stays in the prior, so it begins this many times higher.
constexpr double kFirstGyroMargin = 3;
constexpr double kFirstAccelMargin = 6;

// Most vibration cancels in the integral. This much of its density stays.
constexpr double kGyroVibration = 0.15;
constexpr double kAccelVibration = 0.08;
// Errors last longer than an interval, so the density is this many times what the residuals show.
constexpr double kLastingErrors = 1.2;
constexpr double kMemory = 40;  // Degrees of freedom.
// Of a variance in one solve, so that a shock or a passer-by is not taken for noise.
constexpr double kMostRise = 1.15;
constexpr double kLeastDensity = 0.3;    // Times the quiet IMU's.
constexpr double kMostDensityScale = 7;  // Times the loud one's.
// The hidden tilt for each unit of density that is clearly more than white noise: the gyro's, and
// the accelerometer's at rest and for each rad/s. Measured against motion capture.
constexpr double kTiltByGyro = 4;
constexpr double kTiltByAccel = 0.07;
constexpr double kTiltByAccelInTurns = 0.3;

bool Measures(const std::optional<double>& scale, const Rig& rig,
              const EstimatorSettings& settings) {
  return !scale && settings.automatic() && rig.has_imu() && !rig.cameras.empty();
}

// The density of a white noise that would be as rough, for the gyro and the accelerometer.
Eigen::Array2d Roughness(std::span<const ImuSample> samples) {
  Eigen::Array2d sum = Eigen::Array2d::Zero();
  for (size_t i = 1; i + 1 < samples.size(); ++i) {
    const ImuSample& a = samples[i - 1];
    const ImuSample& b = samples[i + 1];
    const double late = Fraction(samples[i].time, a.time, b.time);
    const Eigen::Array2d off_line(
        (a.gyro + late * (b.gyro - a.gyro) - samples[i].gyro).squaredNorm(),
        (a.accel + late * (b.accel - a.accel) - samples[i].accel).squaredNorm());
    sum += off_line * ToSeconds(b.time - a.time) / 2 / (1 + late * late + (1 - late) * (1 - late));
  }
  return (sum / (3 * std::max(static_cast<double>(samples.size()) - 2, 1.0))).sqrt();
}

// How much of one sensor's error some residuals have, and how much they should.
struct VarianceComponent {
  double found = 0;
  double expected = 0;

  double Updated(double density, double quiet, double loud) const {
    const double ratio = (kMemory + kLastingErrors * kLastingErrors * found) / (kMemory + expected);
    if (!std::isfinite(ratio)) return density;
    return std::clamp(density * std::sqrt(std::min(ratio, kMostRise)), kLeastDensity * quiet,
                      kMostDensityScale * loud);
  }
};

}  // namespace

ImuModel WorkingModel(const Rig& rig, const EstimatorSettings& settings) {
  // Loose enough for a hand-held rig, so that it decides nothing where there are landmarks.
  constexpr ImuNoise kAnyMotion{
      .gyro_density = 0.03, .accel_density = 0.5, .gyro_random_walk = 0.5, .accel_random_walk = 2};
  if (!rig.imu_noise) return {kAnyMotion, true};
  const bool mono = FindStereoPairs(rig.cameras).empty();
  ImuNoise noise = *rig.imu_noise;
  const auto prepare = [&](double ImuNoise::*density, double ImuNoise::*walk,
                           const std::optional<double>& scale, double usual_scale,
                           double first_margin) {
    const bool measured = Measures(scale, rig, settings);
    if (measured) {
      const double likely = std::clamp(noise.*density, kQuietImu.*density, kLoudImu.*density);
      // A file that is off in the one is as far off in the other.
      noise.*walk =
          std::clamp(noise.*walk * likely / noise.*density, kQuietImu.*walk, kLoudImu.*walk);
      noise.*density = likely;
    }
    noise.*density *= measured ? first_margin : scale.value_or(usual_scale);
    if (mono) noise.*density *= settings.mono_noise_scale.value_or(measured ? 1 : kMonoScale);
    noise.*walk *= settings.bias_walk_scale;
  };
  prepare(&ImuNoise::gyro_density, &ImuNoise::gyro_random_walk, settings.gyro_noise_scale,
          kGyroScale, kFirstGyroMargin);
  prepare(&ImuNoise::accel_density, &ImuNoise::accel_random_walk, settings.accel_noise_scale,
          kAccelScale, kFirstAccelMargin);
  return {noise, false, rig.imu_axes};
}

ImuNoiseMeter::ImuNoiseMeter(const Rig& rig, const EstimatorSettings& settings)
    : model_(WorkingModel(rig, settings)),
      measures_gyro_(Measures(settings.gyro_noise_scale, rig, settings)),
      measures_accel_(Measures(settings.accel_noise_scale, rig, settings)) {}

double ImuNoiseMeter::HiddenTiltSigma(double turn_rate) const {
  const auto excess = [](bool measured, double density, double white) {
    return measured ? std::max(density - white, 0.0) : 0;
  };
  const ImuNoise& noise = model_.noise;
  return std::hypot(kTiltByGyro * excess(measures_gyro_, noise.gyro_density, kLoudImu.gyro_density),
                    (kTiltByAccel + kTiltByAccelInTurns * turn_rate) *
                        excess(measures_accel_, noise.accel_density, 2 * kLoudImu.accel_density));
}

void ImuNoiseMeter::Mark(std::vector<ImuSample> before, std::vector<ImuSample>& interval) const {
  if (!measures_gyro_ && !measures_accel_) return;
  before.insert(before.end(), interval.begin() + (before.empty() ? 0 : 1), interval.end());
  const Eigen::Array2d rough = Roughness(before);
  for (ImuSample& sample : interval) {
    if (measures_gyro_)
      sample.gyro_density = std::hypot(model_.noise.gyro_density, kGyroVibration * rough[0]);
    if (measures_accel_)
      sample.accel_density = std::hypot(model_.noise.accel_density, kAccelVibration * rough[1]);
  }
}

// A residual is smaller than the error behind it by what the solution has absorbed, which the
// solution's covariance tells. So a sensor that nothing else can check keeps its density.
void ImuNoiseMeter::Learn(std::span<const ImuFactor> factors, const Solution& solution,
                          const Graph& graph) {
  if ((!measures_gyro_ && !measures_accel_) || factors.empty()) return;
  std::vector<Key> keys;
  for (const ImuFactor& factor : factors) {
    for (const Key& key : factor.keys()) {
      if (IsOfFrame(key.kind) && std::ranges::count(keys, key) == 0) keys.push_back(key);
    }
  }
  const Eigen::MatrixXd covariance = solution.Covariance(keys);
  VarianceComponent gyro;
  VarianceComponent accel;
  for (const ImuFactor& factor : factors) {
    std::vector<const double*> values;
    for (const Key& key : factor.keys()) values.push_back(graph.ValueOf(key).data());
    Eigen::Matrix<double, 15, 1> residual;
    Eigen::MatrixXd jacobian(15, TangentSize(factor.keys()));
    factor.Evaluate(values.data(), residual.data(), jacobian.data());
    const int first = ColumnIn(keys, factor.keys()[0]);
    const auto by_states = jacobian.leftCols(30);
    const Eigen::VectorXd absorbed = (by_states * covariance.block(first, first, 30, 30))
                                         .cwiseProduct(by_states)
                                         .rowwise()
                                         .sum();
    for (int row = 0; row < kBiasRow; ++row) {
      VarianceComponent& component = row / 3 == kRotationRow / 3 ? gyro : accel;
      component.found += residual[row] * residual[row];
      component.expected += std::max(1 - absorbed[row], 0.0);
    }
  }
  ImuNoise& noise = model_.noise;
  if (measures_gyro_)
    noise.gyro_density =
        gyro.Updated(noise.gyro_density, kQuietImu.gyro_density, kLoudImu.gyro_density);
  if (measures_accel_)
    noise.accel_density =
        accel.Updated(noise.accel_density, kQuietImu.accel_density, kLoudImu.accel_density);
}

void ImuNoiseMeter::Save(v1::SavedWindow& window) const {
  if (measures_gyro_) window.mutable_noise()->set_gyro_density(model_.noise.gyro_density);
  if (measures_accel_) window.mutable_noise()->set_accel_density(model_.noise.accel_density);
}

void ImuNoiseMeter::Load(const v1::SavedWindow& window) {
  if (measures_gyro_) ReadNoise(window.noise().gyro_density(), model_.noise.gyro_density);
  if (measures_accel_) ReadNoise(window.noise().accel_density(), model_.noise.accel_density);
}

}  // namespace otolith::estimator

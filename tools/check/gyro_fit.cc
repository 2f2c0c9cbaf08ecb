#include "tools/check/gyro_fit.h"

#include <algorithm>

#include "common/geometry/linear_algebra.h"
#include "common/geometry/median.h"
#include "common/sensors/gyro_integral.h"

namespace otolith::check {

GyroFit::GyroFit(std::span<const RatePair> pairs) {
  double total = 0;
  for (const RatePair& pair : pairs) total += pair.weight;
  for (const auto& [camera, gyro, weight] : pairs) {
    camera_mean_ += weight / total * camera;
    gyro_mean_ += weight / total * gyro;
  }
  for (const auto& [camera, gyro, weight] : pairs) {
    products_ += weight / total * (camera - camera_mean_) * (gyro - gyro_mean_).transpose();
    camera_square_ += weight / total * (camera - camera_mean_).squaredNorm();
    gyro_square_ += weight / total * (gyro - gyro_mean_).squaredNorm();
  }
  const auto agreement = [&](const Eigen::Matrix3d& axes) {
    return axes.cwiseProduct(products_).sum();
  };
  axes_ = std::ranges::max({BestRotation(), Eigen::Matrix3d(-NearestRotation(-products_))}, {},
                           agreement);
  scale_ = gyro_square_ > 0 ? agreement(axes_) / gyro_square_ : 0;
}

std::optional<GyroFit> GyroFit::Of(std::span<const Turn> all, std::span<const ImuSample> samples) {
  constexpr size_t kLeastTurns = 15;
  constexpr double kWidestReach = 2;  // s
  if (samples.size() < 2) return std::nullopt;
  const double reach =
      std::min(kWidestReach, ToSeconds(samples.back().time - samples.front().time) / 10);
  const GyroIntegral gyro(samples);
  std::vector<Turn> turns;
  std::vector<RatePair> pairs;
  for (const Turn& turn : all) {
    if (ToSeconds(turn.begin - samples.front().time) < reach ||
        ToSeconds(samples.back().time - turn.end) < reach)
      continue;
    turns.push_back(turn);
    pairs.push_back({turn.rate});
  }
  if (turns.size() < kLeastTurns) return std::nullopt;

  const auto fit_at = [&](double offset_s) {
    const Nanoseconds offset = FromSeconds(offset_s);
    for (size_t i = 0; i < pairs.size(); ++i)
      pairs[i].gyro = gyro.Mean(turns[i].begin + offset, turns[i].end + offset);
    GyroFit fit(pairs);
    fit.offset_s_ = offset_s;
    return fit;
  };
  // Each round looks closer around the best offset, and weighs down what did not fit there.
  GyroFit best = fit_at(0);
  for (const auto& [range, step] :
       {std::pair(reach, 0.01), {0.05, 0.002}, {0.01, 0.001}, {0.002, 0.0001}}) {
    const double centre = best.offset_s_;
    best = fit_at(centre);
    for (int i = -static_cast<int>(range / step); i * step <= range; ++i) {
      const GyroFit fit = fit_at(centre + i * step);
      if (fit.Residual(fit.axes_) < best.Residual(best.axes_)) best = fit;
    }
    fit_at(best.offset_s_);
    std::vector<double> misses;
    misses.reserve(pairs.size());
    for (const RatePair& pair : pairs) misses.push_back(best.Miss(pair).norm());
    const double usual = 2 * Median(misses) + 1e-9;
    for (size_t i = 0; i < pairs.size(); ++i)
      pairs[i].weight = 1 / (1 + std::pow(misses[i] / usual, 2));
  }
  best = fit_at(best.offset_s_);

  // The sigma follows from how fast the residual grows beside the best offset.
  constexpr double kAside = 0.01;
  const auto square_at = [&](double shift) {
    return std::pow(fit_at(best.offset_s_ + shift).Residual(best.axes_), 2);
  };
  const double growth = (square_at(kAside) + square_at(-kAside)) / 2 - square_at(0);
  best.offset_sigma_s_ = kAside * std::sqrt(square_at(0) / pairs.size() / std::max(growth, 1e-18));
  return best;
}

Eigen::Matrix3d GyroFit::BestRotation() const { return NearestRotation(products_); }

double GyroFit::Residual(const Eigen::Matrix3d& axes) const {
  const double square = camera_square_ - 2 * scale_ * axes.cwiseProduct(products_).sum() +
                        scale_ * scale_ * gyro_square_;
  return std::sqrt(std::max(square, 0.0));
}

Eigen::Vector3d GyroFit::Bias(const Eigen::Matrix3d& axes) const {
  return gyro_mean_ - axes.transpose() * camera_mean_ / scale_;
}

Eigen::Vector3d GyroFit::Miss(const RatePair& pair) const {
  return pair.camera - camera_mean_ - scale_ * axes_ * (pair.gyro - gyro_mean_);
}

}  // namespace otolith::check

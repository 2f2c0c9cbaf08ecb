#include "services/tracker/epipolar_bias.h"

#include <Eigen/LU>

#include <algorithm>
#include <vector>

#include "common/geometry/median.h"

namespace otolith::tracker {

void EpipolarBias::Learn(std::span<const Sample> samples, double tolerance) {
  constexpr size_t kFewestSamples = 12;
  constexpr int kRounds = 3;
  // In matches. It keeps what a frame's matches do not cover as it was.
  constexpr double kInertia = 0.02;
  if (samples.size() < kFewestSamples) return;

  EpipolarBias fit = *this;
  std::vector<double> misses;
  for (const auto& [bearing, error] : samples) misses.push_back(error - At(bearing));
  fit.terms_[0] += Median(std::move(misses));
  for (int round = 0; round < kRounds; ++round) {
    Eigen::Matrix<double, 5, 5> information = kInertia * Eigen::Matrix<double, 5, 5>::Identity();
    Terms gradient = kInertia * (fit.terms_ - terms_);
    for (const auto& [bearing, error] : samples) {
      const double miss = fit.At(bearing) - error;
      const Terms weighted = TermsOf(bearing) / (1 + std::pow(2 * miss / tolerance, 2));
      information += weighted * TermsOf(bearing).transpose();
      gradient += weighted * miss;
    }
    fit.terms_ -= information.inverse() * gradient;
  }
  const size_t agreeing = std::ranges::count_if(samples, [&](const Sample& one) {
    return std::abs(fit.At(one.bearing) - one.error) < tolerance / 2;
  });
  if (agreeing >= kFewestSamples && 2 * agreeing > samples.size()) *this = fit;
}

}  // namespace otolith::tracker

#pragma once

#include <Eigen/Core>

#include <random>

namespace otolith::ingest {

// Seeded random numbers. Each `stream` of a seed is independent, so that drawing more for one
// purpose leaves the others as they were.
class Random {
 public:
  enum class Stream { kFlight, kScene, kTexture, kImu, kPixels, kFixes, kWheels };

  Random(int seed, Stream stream) {
    std::seed_seq sequence{seed, static_cast<int>(stream)};
    engine_.seed(sequence);
  }

  double Uniform(double low, double high) {
    return std::uniform_real_distribution(low, high)(engine_);
  }

  void SkipUniform(size_t count) { engine_.discard(count); }

  double Normal(double sigma) { return sigma * normal_(engine_); }

  // The braces fix the order of the three draws.
  Eigen::Vector3d NormalVector(double sigma) {
    return Eigen::Vector3d{Normal(sigma), Normal(sigma), Normal(sigma)};
  }

 private:
  std::mt19937_64 engine_;
  std::normal_distribution<double> normal_;
};

}  // namespace otolith::ingest

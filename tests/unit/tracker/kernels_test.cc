#include "services/tracker/kernels.h"

#include <Eigen/Core>
#include <hwy/targets.h>

#include <cmath>
#include <numeric>
#include <random>

#include "tests/support/expect.h"

namespace otolith::testing {
namespace {

using tracker::kPatchRadius;
using tracker::kPatchSide;
using tracker::Samples;

// Each instruction set that this processor has, against plain scalar code.
class Kernels : public ::testing::TestWithParam<std::int64_t> {
 protected:
  static constexpr int kStride = 1100;

  Kernels() {
    hwy::SetSupportedTargetsForTest(GetParam());
    std::mt19937 random(1);
    for (std::uint8_t& pixel : bytes_) pixel = random();
    for (float& weight : weights_) weight = std::generate_canonical<float, 24>(random);
  }
  ~Kernels() override { hwy::SetSupportedTargetsForTest(0); }

  tracker::Pixels pixels() const { return {bytes_.data(), kStride}; }
  double Pixel(int x, int y) const { return bytes_.at(y * kStride + x); }

  void ExpectSampled(const Samples& samples, double x, double y,
                     const std::array<float, 4>& shape) const {
    for (int row = 0, i = 0; row < kPatchSide; ++row) {
      for (int column = 0; column < kPatchSide; ++column, ++i) {
        const double u = column - double{kPatchRadius};
        const double v = row - double{kPatchRadius};
        const double at_x = x + shape[0] * u + shape[2] * v;
        const double at_y = y + shape[1] * u + shape[3] * v;
        const int left = static_cast<int>(at_x);
        const int top = static_cast<int>(at_y);
        const auto along = [&](int line) {
          return std::lerp(Pixel(left, line), Pixel(left + 1, line), at_x - left);
        };
        ASSERT_NEAR(samples[i], weights_[i] * std::lerp(along(top), along(top + 1), at_y - top),
                    2e-3);
      }
    }
  }

  std::vector<std::uint8_t> bytes_ = std::vector<std::uint8_t>(size_t{kStride} * 64);
  Samples weights_{};
};

TEST_P(Kernels, RunOnThatSet) {
  EXPECT_STREQ(tracker::KernelTarget(), hwy::TargetName(GetParam()));
}

TEST_P(Kernels, SampleUpright) {
  Samples samples{};
  tracker::SampleUpright(pixels(), 700.25F, 30.875F, weights_, samples);
  ExpectSampled(samples, 700.25, 30.875, {1, 0, 0, 1});
}

TEST_P(Kernels, SampleWarped) {
  const std::array shape{0.9F, 0.4F, -0.3F, 1.2F};
  Samples samples{};
  tracker::SampleWarped(pixels(), 700.25F, 30.875F, shape, weights_, samples);
  ExpectSampled(samples, 700.25, 30.875, shape);
}

TEST_P(Kernels, SampleWithGradients) {
  const auto array = [](const Samples& samples) {
    return Eigen::VectorXf::Map(samples.data(), tracker::kPatchArea).cast<double>().eval();
  };
  Eigen::VectorXf::Map(weights_.data(), tracker::kPatchArea).normalize();
  const auto shifted = [&](float x, float y) {
    Samples samples{};
    tracker::SampleUpright(pixels(), 700.25F + x, 30.875F + y, weights_, samples);
    return array(samples);
  };
  std::array<Samples, 3> out{};
  tracker::SampleWithGradients(pixels(), 700.25F, 30.875F, weights_, out[0], out[1], out[2]);
  const Eigen::VectorXd centred =
      shifted(0, 0) - shifted(0, 0).dot(array(weights_)) * array(weights_);
  EXPECT_LT((array(out[0]) - (shifted(1, 0) - shifted(-1, 0)) / 2 / centred.norm()).norm(), 1e-4);
  EXPECT_LT((array(out[1]) - (shifted(0, 1) - shifted(0, -1)) / 2 / centred.norm()).norm(), 1e-4);
  EXPECT_LT((array(out[2]) - centred.normalized()).norm(), 1e-4);
}

TEST_P(Kernels, DotProducts) {
  std::array<Samples, 8> others{weights_};
  for (size_t k = 1; k < others.size(); ++k)
    std::copy_n(&bytes_[k * kStride], others[k].size(), others[k].begin());
  std::array<float, 8> products{};
  const float own = tracker::DotProducts(weights_, others, products.data());
  EXPECT_FLOAT_EQ(own, products[0]);
  for (size_t k = 0; k < others.size(); ++k) {
    const double expected =
        std::inner_product(weights_.begin(), weights_.end(), others[k].begin(), 0.0);
    EXPECT_NEAR(products[k], expected, 1e-5 * expected);
  }
}

TEST_P(Kernels, HalveRow) {
  constexpr std::array kTaps{1, 4, 6, 4, 1};
  std::vector<std::uint8_t> half(531);
  tracker::HalveRow({&bytes_[2 * kStride + 2], kStride}, 531, half.data());
  for (int x = 0; x < 531; ++x) {
    double sum = 0;
    for (int i = 0; i < 25; ++i) sum += kTaps[i % 5] * kTaps[i / 5] * Pixel(2 * x + i % 5, i / 5);
    ASSERT_EQ(half[x], std::lround(sum / 256)) << x;
  }
}

INSTANTIATE_TEST_SUITE_P(On, Kernels, ::testing::ValuesIn(hwy::SupportedAndGeneratedTargets()),
                         [](const auto& target) {
                           std::string name = hwy::TargetName(target.param);
                           std::erase(name, '-');
                           return name;
                         });

}  // namespace
}  // namespace otolith::testing

#include "services/tracker/kernels.h"

#include <algorithm>
#include <cmath>

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "services/tracker/kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace otolith::tracker::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using Floats = hn::CappedTag<float, kPatchSide>;
using Ints = hn::RebindToSigned<Floats>;
using Vector = hn::Vec<Floats>;

HWY_INLINE Vector Mix(Vector from, Vector to, Vector fraction) {
  return hn::MulAdd(hn::Sub(to, from), fraction, from);
}

HWY_INLINE Vector LoadGrey(const std::uint8_t* pixels) {
  const auto bytes = hn::LoadU(hn::Rebind<std::uint8_t, Floats>(), pixels);
  return hn::ConvertTo(Floats(), hn::PromoteTo(Ints(), bytes));
}

// One 32-bit load fetches a pixel together with its right neighbour.
HWY_INLINE Vector GatherAndMix(const std::uint8_t* row, hn::Vec<Ints> offsets, Vector fraction) {
  const auto words = hn::GatherOffset(Ints(), reinterpret_cast<const std::int32_t*>(row), offsets);
  const auto low_byte = hn::Set(Ints(), 0xFF);
  return Mix(hn::ConvertTo(Floats(), hn::And(words, low_byte)),
             hn::ConvertTo(Floats(), hn::And(hn::ShiftRight<8>(words), low_byte)), fraction);
}

void SampleUprightOn(Pixels image, float x, float y, const Samples& weights, Samples& out) {
  const Floats d;
  const float left = std::floor(x - kPatchRadius);
  const float top = std::floor(y - kPatchRadius);
  const Vector across = hn::Set(d, x - kPatchRadius - left);
  const Vector down = hn::Set(d, y - kPatchRadius - top);
  const std::uint8_t* corner =
      image.origin + static_cast<int>(top) * image.stride + static_cast<int>(left);
  for (size_t column = 0; column < kPatchSide; column += hn::Lanes(d)) {
    const std::uint8_t* row = corner + column;
    Vector above = Mix(LoadGrey(row), LoadGrey(row + 1), across);
    for (size_t i = column; i < kPatchArea; i += kPatchSide) {
      row += image.stride;
      const Vector below = Mix(LoadGrey(row), LoadGrey(row + 1), across);
      hn::Store(hn::Mul(Mix(above, below, down), hn::Load(d, &weights[i])), d, &out[i]);
      above = below;
    }
  }
}

void SampleWarpedOn(Pixels image, float x, float y, std::span<const float, 4> shape,
                    const Samples& weights, Samples& out) {
  const Floats d;
  // Counting from the centre's pixel keeps the floats small, and so precise.
  const float centre_x = std::floor(x);
  const float centre_y = std::floor(y);
  const std::uint8_t* centre =
      image.origin + static_cast<int>(centre_y) * image.stride + static_cast<int>(centre_x);
  const Vector stride = hn::Set(d, static_cast<float>(image.stride));
  for (size_t column = 0; column < kPatchSide; column += hn::Lanes(d)) {
    const Vector u = hn::Iota(d, static_cast<float>(column) - kPatchRadius);
    const Vector middle_x = hn::MulAdd(u, hn::Set(d, shape[0]), hn::Set(d, x - centre_x));
    const Vector middle_y = hn::MulAdd(u, hn::Set(d, shape[1]), hn::Set(d, y - centre_y));
    for (size_t row = 0; row < kPatchSide; ++row) {
      const Vector v = hn::Set(d, static_cast<float>(row) - kPatchRadius);
      const Vector sample_x = hn::MulAdd(v, hn::Set(d, shape[2]), middle_x);
      const Vector sample_y = hn::MulAdd(v, hn::Set(d, shape[3]), middle_y);
      const Vector left = hn::Floor(sample_x);
      const Vector top = hn::Floor(sample_y);
      const auto offsets = hn::ConvertTo(Ints(), hn::MulAdd(top, stride, left));
      const Vector across = hn::Sub(sample_x, left);
      const Vector grey =
          Mix(GatherAndMix(centre, offsets, across),
              GatherAndMix(centre + image.stride, offsets, across), hn::Sub(sample_y, top));
      const size_t i = row * kPatchSide + column;
      hn::Store(hn::Mul(grey, hn::Load(d, &weights[i])), d, &out[i]);
    }
  }
}

HWY_INLINE float Total(Vector lanes) { return hn::GetLane(hn::SumOfLanes(Floats(), lanes)); }

void SampleWithGradientsOn(Pixels image, float x, float y, const Samples& weights, Samples& by_x,
                           Samples& by_y, Samples& patch) {
  const Floats d;
  const float left = std::floor(x - kPatchRadius);
  const float top = std::floor(y - kPatchRadius);
  const Vector across = hn::Set(d, x - kPatchRadius - left);
  const Vector down = hn::Set(d, y - kPatchRadius - top);
  const std::uint8_t* corner =
      image.origin + static_cast<int>(top) * image.stride + static_cast<int>(left);
  Vector sum = hn::Zero(d);
  Vector squares = hn::Zero(d);
  for (size_t column = 0; column < kPatchSide; column += hn::Lanes(d)) {
    const auto grey_in = [&](const std::uint8_t* row)
                             HWY_ATTR { return Mix(LoadGrey(row), LoadGrey(row + 1), across); };
    const auto slope_in = [&](const std::uint8_t* row) HWY_ATTR {
      return Mix(hn::Sub(LoadGrey(row + 1), LoadGrey(row - 1)),
                 hn::Sub(LoadGrey(row + 2), LoadGrey(row)), across);
    };
    const std::uint8_t* row = corner + column + image.stride;
    Vector grey = grey_in(row);
    Vector slope = slope_in(row - image.stride);
    Vector before = Mix(grey_in(row - 2 * image.stride), grey_in(row - image.stride), down);
    Vector here = Mix(grey_in(row - image.stride), grey, down);
    for (size_t i = column; i < kPatchArea; i += kPatchSide, row += image.stride) {
      const Vector next_grey = grey_in(row + image.stride);
      const Vector next_slope = slope_in(row);
      const Vector after = Mix(grey, next_grey, down);
      const Vector weight = hn::Load(d, &weights[i]);
      const Vector value = hn::Mul(here, weight);
      hn::Store(hn::Mul(Mix(slope, next_slope, down), weight), d, &by_x[i]);
      hn::Store(hn::Mul(hn::Sub(after, before), weight), d, &by_y[i]);
      hn::Store(value, d, &patch[i]);
      sum = hn::MulAdd(value, weight, sum);
      squares = hn::MulAdd(value, value, squares);
      grey = next_grey;
      slope = next_slope;
      before = here;
      here = after;
    }
  }
  const float mean = Total(sum);
  const float scale = 1 / std::sqrt(std::max(Total(squares) - mean * mean, kLeastVariance));
  for (size_t i = 0; i < kPatchArea; i += hn::Lanes(d)) {
    hn::Store(hn::Mul(hn::Load(d, &by_x[i]), hn::Set(d, scale / 2)), d, &by_x[i]);
    hn::Store(hn::Mul(hn::Load(d, &by_y[i]), hn::Set(d, scale / 2)), d, &by_y[i]);
    const Vector centred =
        hn::NegMulAdd(hn::Set(d, mean), hn::Load(d, &weights[i]), hn::Load(d, &patch[i]));
    hn::Store(hn::Mul(centred, hn::Set(d, scale)), d, &patch[i]);
  }
}

// Five sums at a time hide the latency of the addition.
float DotProductsOn(const Samples& samples, std::span<const Samples> others, float* out) {
  const Floats d;
  Vector own = hn::Zero(d);
  for (size_t k = 0; k < others.size(); k += 4) {
    own = hn::Zero(d);
    Vector first = own;
    Vector second = own;
    Vector third = own;
    Vector fourth = own;
    for (size_t i = 0; i < kPatchArea; i += hn::Lanes(d)) {
      const Vector sample = hn::Load(d, &samples[i]);
      own = hn::MulAdd(sample, sample, own);
      first = hn::MulAdd(sample, hn::Load(d, &others[k][i]), first);
      second = hn::MulAdd(sample, hn::Load(d, &others[k + 1][i]), second);
      third = hn::MulAdd(sample, hn::Load(d, &others[k + 2][i]), third);
      fourth = hn::MulAdd(sample, hn::Load(d, &others[k + 3][i]), fourth);
    }
    out[k] = Total(first);
    out[k + 1] = Total(second);
    out[k + 2] = Total(third);
    out[k + 3] = Total(fourth);
  }
  return Total(own);
}

// These plain loops are vectorized by the compiler, for each instruction set in turn.
void HalveRowOn(Pixels source, int count, std::uint8_t* HWY_RESTRICT out) {
  constexpr std::ptrdiff_t kChunk = 512;
  std::array<std::uint16_t, 2 * kChunk + 3> sums;
  const std::ptrdiff_t s = source.stride;
  for (std::ptrdiff_t first = 0; first < count; first += kChunk) {
    const std::ptrdiff_t size = std::min(kChunk, count - first);
    const std::uint8_t* HWY_RESTRICT in = source.origin + 2 * first - 2;
    for (std::ptrdiff_t x = 0; x < 2 * size + 3; ++x) {
      sums[x] = in[x - 2 * s] + 4 * (in[x - s] + in[x + s]) + 6 * in[x] + in[x + 2 * s];
    }
    for (std::ptrdiff_t x = 0; x < size; ++x) {
      const std::uint16_t* taps = &sums[2 * x];
      const std::uint16_t sum = taps[0] + 4 * (taps[1] + taps[3]) + 6 * taps[2] + taps[4] + 128;
      out[first + x] = sum >> 8;
    }
  }
}

const char* KernelTargetOn() { return hwy::TargetName(HWY_TARGET); }

}  // namespace otolith::tracker::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace otolith::tracker {

HWY_EXPORT(SampleUprightOn);
HWY_EXPORT(SampleWarpedOn);
HWY_EXPORT(SampleWithGradientsOn);
HWY_EXPORT(DotProductsOn);
HWY_EXPORT(HalveRowOn);
HWY_EXPORT(KernelTargetOn);

void SampleUpright(Pixels image, float x, float y, const Samples& weights, Samples& out) {
  HWY_DYNAMIC_DISPATCH(SampleUprightOn)(image, x, y, weights, out);
}

void SampleWarped(Pixels image, float x, float y, std::span<const float, 4> shape,
                  const Samples& weights, Samples& out) {
  HWY_DYNAMIC_DISPATCH(SampleWarpedOn)(image, x, y, shape, weights, out);
}

void SampleWithGradients(Pixels image, float x, float y, const Samples& weights, Samples& by_x,
                         Samples& by_y, Samples& patch) {
  HWY_DYNAMIC_DISPATCH(SampleWithGradientsOn)(image, x, y, weights, by_x, by_y, patch);
}

float DotProducts(const Samples& samples, std::span<const Samples> others, float* out) {
  return HWY_DYNAMIC_DISPATCH(DotProductsOn)(samples, others, out);
}

void HalveRow(Pixels source, int count, std::uint8_t* out) {
  HWY_DYNAMIC_DISPATCH(HalveRowOn)(source, count, out);
}

const char* KernelTarget() { return HWY_DYNAMIC_DISPATCH(KernelTargetOn)(); }

}  // namespace otolith::tracker
#endif

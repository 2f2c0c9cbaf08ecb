#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

// The tracker's inner loops. Each call runs on the widest vectors that the processor has.
namespace otolith::tracker {

constexpr int kPatchSide = 16;
constexpr int kPatchArea = kPatchSide * kPatchSide;

// Sample (i, j) of a patch lies at (i - kPatchRadius, j - kPatchRadius) from its centre.
constexpr float kPatchRadius = (kPatchSide - 1) / 2.F;

struct alignas(64) Samples : std::array<float, kPatchArea> {};

// The floor of a patch's variance, in grey levels squared. It keeps a flat one from dividing by 0.
constexpr float kLeastVariance = 0.01F;

// An 8-bit image. The kernels check no bounds, and read up to four bytes past a sample.
struct Pixels {
  const std::uint8_t* origin = nullptr;  // Pixel (0, 0).
  std::ptrdiff_t stride = 0;
};

// Interpolates the upright patch around (x, y) bilinearly, and multiplies it by `weights`.
void SampleUpright(Pixels image, float x, float y, const Samples& weights, Samples& out);

// The same for a patch whose offsets from the centre go through a 2x2 matrix, given by columns.
void SampleWarped(Pixels image, float x, float y, std::span<const float, 4> shape,
                  const Samples& weights, Samples& out);

// The upright patch's derivatives by x and y, as central differences, and then the patch itself.
// All are multiplied by `weights`, which has length 1, and by what gives the last length 1 once its
// part along `weights` is taken out.
void SampleWithGradients(Pixels image, float x, float y, const Samples& weights, Samples& by_x,
                         Samples& by_y, Samples& patch);

// out[k] is the dot product of `samples` and others[k], of which there is a multiple of four.
// Returns that of `samples` with itself.
float DotProducts(const Samples& samples, std::span<const Samples> others, float* out);

// Smooths with the binomial kernel 1 4 6 4 1 and takes every second pixel: `count` of them, from
// the row at `source`. Reads two rows and columns around those, and writes only `out`.
void HalveRow(Pixels source, int count, std::uint8_t* out);

// Highway's name of the instruction set that these calls run on, such as "AVX2" or "NEON".
const char* KernelTarget();

}  // namespace otolith::tracker

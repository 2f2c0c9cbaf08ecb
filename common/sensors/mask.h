#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "common/runtime/shared_bytes.h"

// A mask as the lengths of its runs of pixels, row after row: hidden, visible, hidden and so on.
namespace otolith {

// A circle in the largest image has fewer. With more, eight masks would not fit a calibration file.
constexpr size_t kMaxMaskRuns = 20'000;

std::vector<std::uint32_t> RunsOf(const SharedBytes& mask);

// Throws InputError unless the runs fill an image of this size exactly.
SharedBytes MaskOf(std::span<const std::uint32_t> runs, int width, int height);

}  // namespace otolith

#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

namespace otolith::ingest {

// The pixels of a PNG whose header says 8-bit grey of this size, without interlacing. Inflating it
// in one piece with libdeflate takes a third of the time of a streaming decoder. Gives nothing if
// the file is damaged or unusual, which a full decoder must then judge.
std::optional<std::vector<std::uint8_t>> DecodeGreyPng(std::string_view file, size_t width,
                                                       size_t height);

}  // namespace otolith::ingest

#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <vector>

#include "common/files/text.h"
#include "common/sensors/mode.h"

namespace otolith {

// The value of --cameras, which must suit that of --mode. An empty one gives none. Throws
// InputError.
inline std::vector<int> ParseCameras(const std::string& text, std::optional<Mode> mode) {
  if (text.empty()) return {};
  const auto refusal = [&](const std::string& cause) {
    return InputError(fmt::format("--cameras {:.40}: {}", text, cause));
  };
  std::vector<int> numbers;
  for (size_t begin = 0; begin <= text.size();) {
    const size_t end = std::min(text.find(',', begin), text.size());
    const std::optional<int> number = Parse<int>(Trim(text.substr(begin, end - begin)));
    if (!number) throw refusal("expected numbers with commas between them, as in 0,2");
    if (*number < 0 || *number >= kMaxCameras)
      throw refusal(fmt::format("cameras are numbered from 0 to {}", kMaxCameras - 1));
    if (std::ranges::count(numbers, *number) > 0)
      throw refusal(fmt::format("camera {} is named twice", *number));
    numbers.push_back(*number);
    begin = end + 1;
  }
  if (!mode) return numbers;
  const bool multi = mode == Mode::kMultiImu;
  const int needed = CamerasOf(*mode);
  if (multi ? std::ssize(numbers) >= needed : std::ssize(numbers) == needed) return numbers;
  constexpr std::array kCounts{"no camera", "one camera", "two cameras"};
  throw refusal(fmt::format("--mode {} takes {}{}; without --mode, the cameras decide it",
                            NameOf(*mode), kCounts.at(needed), multi ? " or more" : ""));
}

}  // namespace otolith

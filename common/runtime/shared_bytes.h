#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

namespace otolith {

// Immutable bytes that pass between threads and sockets without being copied.
struct SharedBytes {
  std::shared_ptr<const void> owner;
  std::span<const std::uint8_t> view;
};

inline SharedBytes Share(std::vector<std::uint8_t> bytes) {
  const auto owner = std::make_shared<const std::vector<std::uint8_t>>(std::move(bytes));
  return {owner, *owner};
}

}  // namespace otolith

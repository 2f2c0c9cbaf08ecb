#pragma once

#include <memory>
#include <optional>
#include <string>

#include "services/estimator/initialization/start.h"

namespace otolith::estimator {

// Finds a first window in whichever way the rig allows.
class Initializer {
 public:
  explicit Initializer(Start start);
  Initializer(Initializer&& other) noexcept;
  Initializer& operator=(Initializer&& other) noexcept;
  ~Initializer();

  // Gives the window once there is one.
  std::optional<Window> Add(const FrameData& data);

  // Why there is none yet, in words that follow "waiting for".
  std::string waiting_for() const;

  const Start& start() const { return start_; }

 private:
  struct Ways;

  Start start_;
  std::unique_ptr<Ways> ways_;
};

}  // namespace otolith::estimator

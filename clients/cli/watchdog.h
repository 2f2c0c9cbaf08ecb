#pragma once

#include <chrono>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "otolith/v1/status.pb.h"

namespace otolith::cli {

// Notices a service whose process is there, but does nothing.
class Watchdog {
 public:
  using Clock = std::chrono::steady_clock;
  static constexpr std::chrono::seconds kPatience{5};

  struct News {
    std::string service;  // "ingest", "tracker" or "estimator".
    std::string symptom;  // Such as "has not answered". Empty if it is at work again.
  };

  // `status` is empty if the estimator did not answer. Each change is told once.
  std::vector<News> Update(const std::optional<v1::Status>& status, Clock::time_point now);

 private:
  struct Trouble {
    Clock::time_point since;
    bool told = false;
  };

  bool LeavesFramesWaiting(const v1::Status& status);

  std::map<std::string, Trouble> troubles_;  // By service.
  // The counts when the estimator last took a frame, or had a reason not to.
  std::uint32_t frames_taken_ = 0;
  std::uint32_t frames_dropped_ = 0;
};

}  // namespace otolith::cli

#include "clients/cli/watchdog.h"

namespace otolith::cli {

std::vector<Watchdog::News> Watchdog::Update(const std::optional<v1::Status>& status,
                                             Clock::time_point now) {
  std::vector<News> news;
  const auto judge = [&](const std::string& service, bool amiss, const char* symptom) {
    Trouble& trouble = troubles_.try_emplace(service, Trouble{now}).first->second;
    if (!amiss) {
      if (trouble.told) news.push_back({service, ""});
      trouble = {now};
    } else if (!trouble.told && now - trouble.since >= kPatience) {
      news.push_back({service, symptom});
      trouble.told = true;
    }
  };
  if (!status) {
    judge("estimator", true, "has not answered");
    // The others are heard only through it, and need a moment to connect again.
    for (const char* service : {"ingest", "tracker"}) troubles_[service].since = now;
    return news;
  }
  const auto is_silent = [](const v1::StageStatus& stage) {
    return !stage.connected() && !stage.finished();
  };
  judge("ingest", is_silent(status->ingest()), "has been silent");
  judge("tracker", is_silent(status->tracker()), "has been silent");
  judge("estimator", LeavesFramesWaiting(*status), "has taken no frame");
  return news;
}

// A lossless tracker then waits for the estimator, and a live one drops frames.
bool Watchdog::LeavesFramesWaiting(const v1::Status& status) {
  const v1::StageStatus& estimator = status.estimator();
  const v1::StageStatus& tracker = status.tracker();
  if (estimator.frames() != frames_taken_ || status.paused() || estimator.finished() ||
      estimator.waiting_for().starts_with("IMU samples")) {
    frames_taken_ = estimator.frames();
    frames_dropped_ = tracker.frames_dropped();
    return false;
  }
  return tracker.frames_dropped() > frames_dropped_ ||
         tracker.waiting_for().starts_with("the estimator to take");
}

}  // namespace otolith::cli

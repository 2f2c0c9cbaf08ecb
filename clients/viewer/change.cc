#include "clients/viewer/change.h"

#include <fmt/core.h>

#include <algorithm>

namespace otolith::viewer {

std::optional<Change> FindChange(const v1::Status& before, const v1::Status& now) {
  if (now.run_id() != before.run_id()) return Change{"A new run began.", true};

  const bool recounts = now.estimator().frames() < before.estimator().frames() ||
                        now.checkpoints().saved() < before.checkpoints().saved();
  const bool restored = now.checkpoints().restored();
  if (recounts && !restored) {
    return Change{"The estimator restarted without a checkpoint, in a new world frame.", true};
  }
  // Each epoch is begun by either a loss or a reset.
  const std::int64_t epochs = std::int64_t{now.epoch()} - before.epoch();
  const std::int64_t losses = std::int64_t{now.losses()} - before.losses();
  if (epochs > std::max<std::int64_t>(losses, 0)) {
    return Change{fmt::format("Reset: epoch {} has a new world frame.", now.epoch()), true};
  }
  if (losses > 0) return Change{"The estimate was lost: " + now.last_loss()};
  if (restored && (recounts || !before.checkpoints().restored())) {
    return Change{"The estimator restarted from a checkpoint."};
  }
  return std::nullopt;
}

}  // namespace otolith::viewer

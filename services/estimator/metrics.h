#pragma once

#include "common/runtime/monitor.h"
#include "otolith/v1/status.pb.h"

namespace otolith::estimator {

inline Metrics EstimatorMetrics(const v1::Status& status) {
  const auto flag = [](bool set) { return set ? 1.0 : 0.0; };
  Metrics metrics = MetricsOf(status.estimator());
  metrics.insert(
      metrics.end(),
      {{"poses_total", "Frames that have a state.", 1.0 * status.poses()},
       {"tracking", "1 while there is a state.", flag(status.phase() == v1::PHASE_TRACKING)},
       {"health", "As in the status: 0 none, 1 good, 2 coasting, 3 lost.",
        1.0 * static_cast<int>(status.health())},
       {"landmarks_in_view", "Landmarks that the newest frame sees.",
        1.0 * status.landmarks_in_view()},
       {"epoch", "Resets and losses so far.", 1.0 * status.epoch()},
       {"losses_total", "Times that the estimate was lost.", 1.0 * status.losses()},
       {"fixes_used_total", "Parts of fixes that were used.", 1.0 * status.fixes().used()},
       {"fixes_rejected_total", "Those that were rejected.", 1.0 * status.fixes().rejected()},
       {"ingest_connected", "1 if ingest was heard in the last two seconds.",
        flag(status.ingest().connected())},
       {"tracker_connected", "The same for the tracker.", flag(status.tracker().connected())},
       {"checkpoints_total", "Checkpoints that this process has saved.",
        1.0 * status.checkpoints().saved()},
       {"disk_failing", "1 while a checkpoint or the trajectory cannot be written.",
        flag(!status.checkpoints().error().empty() || !status.output_error().empty())}});
  return metrics;
}

}  // namespace otolith::estimator

#include "services/ingest/open_source.h"

#include "common/files/kitti_layout.h"
#include "services/ingest/simulator/simulator.h"
#include "services/ingest/sources/euroc_source.h"
#include "services/ingest/sources/kitti_raw_source.h"
#include "services/ingest/sources/kitti_source.h"

namespace otolith::ingest {

std::unique_ptr<Source> OpenSource(const std::string& name, const SourceOptions& options,
                                   const SimulatorSettings& demo, SkipLog& log) {
  if (name == "demo") {
    auto simulator = std::make_unique<Simulator>(demo, options);
    if (demo.wheel != SimulatedWheel::kNone && !simulator->rig().has_imu())
      log.Note(kWheelsUnusedRemark);
    return simulator;
  }
  if (IsKittiSequence(name)) return std::make_unique<KittiSource>(name, log, options);
  if (IsKittiDrive(name)) return std::make_unique<KittiRawSource>(name, log, options);
  return std::make_unique<EurocSource>(name, log, options);
}

}  // namespace otolith::ingest

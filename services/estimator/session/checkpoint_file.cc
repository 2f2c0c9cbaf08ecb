#include "services/estimator/session/checkpoint_file.h"

#include <libdeflate.h>

#include "common/files/read_file.h"
#include "common/runtime/address.h"
#include "services/estimator/api/prior_file.h"
#include "services/estimator/sensors/saved.h"

namespace otolith::estimator {
namespace {

// Two messages in a row parse as one, so this can be appended.
std::string ChecksumField(std::string_view bytes) {
  v1::PriorFile field;
  field.set_checksum(libdeflate_crc32(0, bytes.data(), bytes.size()));
  return field.SerializeAsString();
}

// Empty if it is not.
std::string WhyOutdated(const Checkpoint& checkpoint, const RunSoFar& run) {
  // The senders still hold all that came after it, and all would be done again without it too.
  if (checkpoint.is_change && !run.joined_late) return "";
  if (checkpoint.progress.frame_ns() < run.progress.covered_ns())
    return "it is so old that the sensor data since is gone";
  // A lossless replay comes to the same epochs again.
  if (run.live && checkpoint.progress.highest_epoch() < run.progress.highest_epoch())
    return "a later epoch has begun since";
  return "";
}

}  // namespace

v1::PriorFile CheckpointMessage(const Checkpoint& checkpoint) {
  v1::PriorFile file = checkpoint.snapshot
                           ? ExportPrior(*checkpoint.snapshot, true, kPriorFormatVersion)
                           : checkpoint.seed.value_or(v1::PriorFile());
  // A seed may have been a checkpoint itself.
  file.clear_checksum();
  file.clear_checkpoint();
  v1::Checkpoint& message = *file.mutable_checkpoint();
  *message.mutable_status() = checkpoint.status;
  *message.mutable_progress() = checkpoint.progress;
  WriteInputs(checkpoint.inputs.imu, checkpoint.inputs.queue, message);
  return file;
}

Checkpoint CheckpointOf(const v1::PriorFile& file, const EstimatorSettings& settings) {
  const v1::Checkpoint& message = file.checkpoint();
  Checkpoint checkpoint{.inputs = {ImuOf(message), ReadingsOf(message)},
                        .status = message.status(),
                        .progress = message.progress()};
  const v1::Phase phase = message.status().phase();
  const bool has_no_window =
      phase == v1::PHASE_WAITING || phase == v1::PHASE_INITIALIZING || phase == v1::PHASE_LOST;
  if (has_no_window && file.format_version() == 0) return checkpoint;
  v1::PriorFile checked = ParsePriorFile(file.SerializeAsString());
  if (has_no_window) {
    checkpoint.seed = std::move(checked);
  } else {
    checkpoint.snapshot = std::make_shared<Snapshot>(ImportSnapshot(checked, settings));
  }
  return checkpoint;
}

std::string Sealed(const v1::PriorFile& file) {
  const std::string bytes = file.SerializeAsString();
  return bytes + ChecksumField(bytes);
}

v1::PriorFile ReadSealed(const std::filesystem::path& path) {
  const std::string bytes = ReadFile(path, 2 * kMaxRpcBytes);  // A seed alone may have half.
  const size_t checked = bytes.size() - std::min(bytes.size(), ChecksumField("").size());
  if (!bytes.ends_with(ChecksumField(std::string_view(bytes).substr(0, checked))))
    throw InputError("it is damaged: its checksum is wrong");
  v1::PriorFile file;
  file.ParseFromString(bytes);
  file.clear_checksum();
  return file;
}

Checkpoint FitToRun(Checkpoint checkpoint, const RunSoFar& run) {
  const std::string why = WhyOutdated(checkpoint, run);
  if (why.empty()) return checkpoint;
  if (checkpoint.snapshot) throw InputError(why);
  checkpoint.inputs = {};
  if (run.progress.has_highest_epoch()) {
    checkpoint.status.set_epoch(
        std::max(checkpoint.status.epoch(), run.progress.highest_epoch() + 1));
    checkpoint.progress.set_highest_epoch(run.progress.highest_epoch());
    checkpoint.progress.set_first_epoch(run.progress.first_epoch());
  }
  return checkpoint;
}

}  // namespace otolith::estimator

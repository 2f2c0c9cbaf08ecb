#include "services/estimator/session/checkpointer.h"

#include <libdeflate.h>

#include "common/files/read_file.h"
#include "common/files/trajectory.h"
#include "common/files/write_file.h"
#include "common/runtime/address.h"
#include "common/runtime/program.h"
#include "common/wire/json.h"
#include "services/estimator/api/prior_file.h"
#include "services/estimator/sensors/saved.h"

namespace otolith::estimator {
namespace {

constexpr const char* kNewestName = "checkpoint.pb";
constexpr const char* kPreviousName = "checkpoint.previous.pb";
constexpr const char* kDraftName = "checkpoint.draft";

// Two messages in a row parse as one, so this can be appended.
std::string ChecksumField(std::string_view bytes) {
  v1::PriorFile field;
  field.set_checksum(libdeflate_crc32(0, bytes.data(), bytes.size()));
  return field.SerializeAsString();
}

// A resumable prior file with the rest in it, and a checksum.
std::string SerializeCheckpoint(const Checkpoint& checkpoint) {
  v1::PriorFile file = ExportPrior(*checkpoint.snapshot, true, kPriorFormatVersion);
  v1::Checkpoint& message = *file.mutable_checkpoint();
  *message.mutable_status() = checkpoint.status;
  *message.mutable_progress() = checkpoint.progress;
  WriteInputs(checkpoint.inputs.imu, checkpoint.inputs.queue, message);
  const std::string bytes = file.SerializeAsString();
  return bytes + ChecksumField(bytes);
}

// Throws InputError if any bit of it has changed.
void RequireIntact(const std::string& bytes) {
  const size_t checked = bytes.size() - std::min(bytes.size(), ChecksumField("").size());
  if (!bytes.ends_with(ChecksumField(std::string_view(bytes).substr(0, checked))))
    throw InputError("it is damaged: its checksum is wrong");
}

// This works even on a checkpoint whose format or settings this estimator would refuse.
std::string RunIdOf(const std::string& bytes) {
  v1::PriorFile file;
  file.ParseFromString(bytes);
  return file.checkpoint().progress().run_id();
}

// The first of earlier-1, earlier-2 and so on that the folder does not have.
std::filesystem::path FreeSubfolder(const std::filesystem::path& folder) {
  for (int number = 1;; ++number) {
    std::filesystem::path name = folder / fmt::format("earlier-{}", number);
    if (std::error_code error; !exists(name, error)) return name;
  }
}

// This run's checkpoints would replace it, and it may be all that is left of its own run.
void SetAside(const std::filesystem::path& file, const std::filesystem::path& folder) {
  std::error_code error;
  create_directory(folder, error);
  if (!error) rename(file, folder / file.filename(), error);
  if (error)
    throw InputError("it is from another run, and cannot be set aside: " + error.message());
  LogInfo(fmt::format("{} is from another run, and is set aside in {}", file.string(),
                      folder.string()));
}

Checkpoint ParseCheckpoint(const std::string& bytes, const EstimatorSettings& settings) {
  const v1::PriorFile file = ParsePriorFile(bytes);
  const v1::Checkpoint& message = file.checkpoint();
  return {std::make_shared<Snapshot>(ImportSnapshot(file, settings)),
          {ImuOf(message), ReadingsOf(message)},
          message.status(),
          message.progress()};
}

}  // namespace

Checkpointer::Checkpointer(std::filesystem::path folder, const EstimatorSettings& settings)
    : folder_(std::move(folder)), settings_(settings) {
  MakeFolder(folder_);
}

bool Checkpointer::Restore(const std::string& run_id,
                           const std::function<void(const Checkpoint&)>& restore) {
  const std::filesystem::path aside = FreeSubfolder(folder_);
  for (const char* name : {kNewestName, kPreviousName}) {
    const std::filesystem::path file = folder_ / name;
    if (std::error_code error; !exists(file, error)) continue;
    try {
      const std::string bytes = ReadFile(file, kMaxRpcBytes);
      RequireIntact(bytes);
      if (RunIdOf(bytes) != run_id) {
        SetAside(file, aside);
        continue;
      }
      const Checkpoint checkpoint = ParseCheckpoint(bytes, settings_);
      restore(checkpoint);
      // It is the newest now, or the next save would replace it with an unusable one.
      std::error_code ignored;
      rename(file, folder_ / kNewestName, ignored);
      const Nanoseconds time = checkpoint.snapshot->state.frame_time;
      LogInfo(fmt::format("going on from {}, at {} s", file.string(), FormatSeconds(time)));
      const std::scoped_lock lock(mutex_);
      status_.set_restored(true);
      status_.set_timestamp_ns(time);
      return true;
    } catch (const InputError& error) {
      LogWarning(fmt::format("{} is not used: {}", file.string(), error.what()));
    }
  }
  return false;
}

bool Checkpointer::IsDue(std::uint32_t epoch) const {
  if (Clock::now() < due_ && epoch == epoch_) return false;
  return !writing_.valid() ||
         writing_.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
}

void Checkpointer::Save(Checkpoint checkpoint, std::function<void()> release) {
  Wait();
  due_ = Clock::now() + std::chrono::seconds(1);
  epoch_ = checkpoint.snapshot->state.epoch;
  writing_ = std::async(std::launch::async, &Checkpointer::Write, this, std::move(checkpoint),
                        std::move(release));
}

void Checkpointer::Wait() const {
  if (writing_.valid()) writing_.wait();
}

v1::CheckpointStatus Checkpointer::status() const {
  const std::scoped_lock lock(mutex_);
  return status_;
}

void Checkpointer::Write(const Checkpoint& checkpoint, std::function<void()> release) {
  std::error_code ignored;
  try {
    OutputFile draft(folder_ / kDraftName);
    draft.Append(SerializeCheckpoint(checkpoint));
    draft.FlushToDisk();
    rename(folder_ / kNewestName, folder_ / kPreviousName, ignored);
    rename(folder_ / kDraftName, folder_ / kNewestName);
  } catch (const std::exception& error) {
    remove(folder_ / kDraftName, ignored);
    if (status().error().empty())
      LogWarning(fmt::format("{}; going on without new checkpoints", error.what()));
    const std::scoped_lock lock(mutex_);
    return status_.set_error(ValidUtf8(error.what()));
  }
  if (const std::function<void()> covered = std::exchange(release_last_, std::move(release)))
    covered();
  if (!status().error().empty()) LogInfo("checkpoints are saved again");
  const std::scoped_lock lock(mutex_);
  status_.clear_error();
  status_.set_saved(status_.saved() + 1);
  status_.set_timestamp_ns(checkpoint.snapshot->state.frame_time);
}

}  // namespace otolith::estimator

#include "services/estimator/session/checkpointer.h"

#include <fmt/core.h>

#include "common/files/trajectory.h"
#include "common/files/write_file.h"
#include "common/runtime/errors.h"
#include "common/runtime/program.h"
#include "common/wire/json.h"

namespace otolith::estimator {
namespace {

constexpr const char* kNewestName = "checkpoint.pb";
constexpr const char* kPreviousName = "checkpoint.previous.pb";
constexpr const char* kDraftName = "checkpoint.draft";
constexpr const char* kChangeName = "change.pb";
constexpr const char* kPauseName = "pause.pb";

std::optional<Nanoseconds> LastFrameOf(const v1::PriorFile& file) {
  const v1::Progress& progress = file.checkpoint().progress();
  return progress.has_frame_ns() ? std::optional(progress.frame_ns()) : std::nullopt;
}

void WarnOfUnused(const std::filesystem::path& file, const InputError& error) {
  LogWarning(fmt::format("{} is not used: {}", file.string(), error.what()));
}

// For a change that was made before the estimator knew its run. It is later than `newest`, which is
// the last that was saved of that run, if anything was.
void Adopt(const std::string& run_id, const v1::Checkpoint* newest, v1::PriorFile& change) {
  v1::Checkpoint& rest = *change.mutable_checkpoint();
  if (newest != nullptr) {
    const v1::Phase phase = rest.status().phase();
    rest = *newest;
    rest.mutable_status()->set_phase(phase);
    if (phase != v1::PHASE_TRACKING)
      rest.mutable_status()->set_epoch(newest->progress().highest_epoch() + 1);
  }
  rest.mutable_progress()->set_run_id(run_id);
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

}  // namespace

Checkpointer::Checkpointer(std::filesystem::path folder, const EstimatorSettings& settings)
    : folder_(std::move(folder)), settings_(settings) {
  MakeFolder(folder_);
}

bool Checkpointer::Restore(const std::string& run_id,
                           const std::function<void(const Checkpoint&)>& restore) {
  for (const Saved& saved : FindSaved(run_id)) {
    try {
      Checkpoint checkpoint = CheckpointOf(saved.file, settings_);
      checkpoint.is_change = saved.is_change;
      restore(checkpoint);
      // It is the newest now, or the next save would replace it with an unusable one.
      if (std::error_code ignored; !saved.is_change)
        rename(saved.path, folder_ / kNewestName, ignored);
      // A change that came before any frame is nothing that a predecessor has estimated.
      if (!checkpoint.progress.has_frame_ns() && saved.is_change) return true;
      const Nanoseconds time = checkpoint.snapshot ? checkpoint.snapshot->state.frame_time
                                                   : checkpoint.progress.frame_ns();
      LogInfo(fmt::format("going on from {}, at {} s", saved.path.string(), FormatSeconds(time)));
      const std::scoped_lock lock(mutex_);
      status_.set_restored(true);
      status_.set_timestamp_ns(time);
      return true;
    } catch (const InputError& error) {
      WarnOfUnused(saved.path, error);
    }
  }
  return false;
}

std::vector<Checkpointer::Saved> Checkpointer::FindSaved(const std::string& run_id) {
  const std::filesystem::path aside = FreeSubfolder(folder_);
  std::vector<Saved> found;
  for (const std::string_view name : {kNewestName, kPreviousName, kChangeName}) {
    const std::filesystem::path path = folder_ / name;
    if (std::error_code error; !exists(path, error)) continue;
    try {
      Saved saved{path, ReadSealed(path), name == kChangeName};
      if (saved.is_change && saved.file.checkpoint().progress().run_id().empty()) {
        Adopt(run_id, found.empty() ? nullptr : &found.front().file.checkpoint(), saved.file);
        SaveNow(kChangeName, saved.file);
      }
      if (saved.file.checkpoint().progress().run_id() != run_id) {
        SetAside(path, aside);
        continue;
      }
      std::erase_if(found, [&](const Saved& other) {
        return saved.is_change && LastFrameOf(other.file) <= LastFrameOf(saved.file);
      });
      found.push_back(std::move(saved));
    } catch (const InputError& error) {
      WarnOfUnused(path, error);
    }
  }
  return found;
}

void Checkpointer::SaveChange(const Checkpoint& change) {
  SaveNow(kChangeName, CheckpointMessage(change));
}

void Checkpointer::SavePause(const v1::Checkpoint& pause) {
  v1::PriorFile file;
  *file.mutable_checkpoint() = pause;
  SaveNow(kPauseName, file);
}

std::optional<v1::Checkpoint> Checkpointer::LastPause() const {
  const std::filesystem::path path = folder_ / kPauseName;
  if (std::error_code error; !exists(path, error)) return std::nullopt;
  try {
    return ReadSealed(path).checkpoint();
  } catch (const InputError& error) {
    WarnOfUnused(path, error);
    ForgetPause();
    return std::nullopt;
  }
}

void Checkpointer::ForgetChange() const {
  std::error_code ignored;
  remove(folder_ / kChangeName, ignored);
}

void Checkpointer::ForgetPause() const {
  std::error_code ignored;
  remove(folder_ / kPauseName, ignored);
}

void Checkpointer::SaveNow(const char* name, const v1::PriorFile& file) {
  try {
    WriteFileAtomically(folder_ / name, Sealed(file));
  } catch (const std::exception& error) {
    std::error_code ignored;
    remove(folder_ / name, ignored);  // What it says is no longer true.
    LogWarning(fmt::format("{}; a crash would undo the last call", error.what()));
    const std::scoped_lock lock(mutex_);
    status_.set_error(ValidUtf8(error.what()));
  }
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
    draft.Append(Sealed(CheckpointMessage(checkpoint)));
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

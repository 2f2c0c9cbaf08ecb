#include "clients/cli/run_folder.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include "clients/cli/calibration_file.h"
#include "clients/cli/pipeline.h"
#include "clients/viewer/report/report.h"
#include "common/files/map_outputs.h"
#include "common/files/write_file.h"
#include "common/runtime/errors.h"
#include "common/wire/json.h"

namespace otolith::cli {
namespace {

constexpr const char* kSummaryName = "summary.json";
constexpr const char* kReportName = "report.html";
constexpr const char* kCalibrationName = "calibration.yaml";

std::filesystem::file_time_type TimeOf(const std::filesystem::path& file) {
  std::error_code absent;
  return last_write_time(file, absent);
}

}  // namespace

std::filesystem::path MakeNumberedFolder(const std::filesystem::path& parent,
                                         const std::string& name) {
  MakeFolder(parent);
  for (int number = 1;; ++number) {
    std::filesystem::path folder = parent / (name + '-' + std::to_string(number));
    std::error_code error;
    if (create_directory(folder, error)) return folder;
    if (error && error != std::errc::file_exists)
      throw InputError(folder.string() + ": " + error.message() + "; name a folder with --out");
  }
}

RunFolder::RunFolder(std::filesystem::path folder) : folder_(std::move(folder)) {
  MakeFolder(folder_);
  if (access(folder_.c_str(), R_OK | W_OK | X_OK) != 0) {
    throw InputError(folder_.string() + ": cannot write to this folder");
  }
  descriptor_ = open(folder_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  // Some network file systems have no locks, and there the run goes ahead.
  if (flock(descriptor_, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    close(descriptor_);
    throw InputError(folder_.string() + ": another run is writing to this folder");
  }
  earlier_trajectory_ = TimeOf(trajectory());
  for (const char* name : {kMapTrajectoryName, kFinalTrajectoryName})
    earlier_map_outputs_[folder_ / name] = TimeOf(folder_ / name);
}

RunFolder::~RunFolder() { close(descriptor_); }

std::filesystem::path RunFolder::trajectory() const { return folder_ / kTrajectoryName; }

std::filesystem::path RunFolder::final_trajectory() const { return folder_ / kFinalTrajectoryName; }

bool RunFolder::Claim() {
  if (!claimed_ && TimeOf(trajectory()) != earlier_trajectory_) {
    claimed_ = true;
    remove(folder_ / kSummaryName);
    remove(folder_ / kReportName);
    // The mapper may have been quicker than this.
    for (const auto& [file, time] : earlier_map_outputs_) {
      if (TimeOf(file) == time) remove(file);
    }
  }
  return claimed_;
}

void RunFolder::Write(const v1::RunSummary& summary) const {
  WriteFileAtomically(folder_ / kSummaryName, ToJson(summary, JsonLayout::kIndented));
}

std::filesystem::path RunFolder::calibration_file() const { return folder_ / kCalibrationName; }

void RunFolder::SaveCalibration(const v1::Status& status) {
  WriteCalibration(status, calibration_file());
  has_calibration_ = true;
}

void RunFolder::WriteReport(const v1::RunSummary& summary, std::span<const StampedPose> poses,
                            std::span<const StampedPose> truth, const v1::Map* map) {
  const std::vector<report::Waypoint> course = report::MakeCourse(
      poses, report::ReadEpochStarts(trajectory()), /*one_world=*/summary.resets() == 0, truth);
  WriteFileAtomically(folder_ / kReportName, report::MakeReport(summary, course, map));
  has_report_ = true;
}

std::string RunFolder::Listing() const {
  std::string text = "trajectory in " + trajectory().string() + '\n';
  const std::filesystem::path global = EnuTrajectoryBeside(trajectory());
  if (exists(global)) text += "global trajectory in " + global.string() + '\n';
  if (exists(final_trajectory()))
    text += "optimized trajectory in " + final_trajectory().string() + '\n';
  if (has_calibration_) text += "calibration in " + calibration_file().string() + '\n';
  if (has_report_) text += "report in " + (folder_ / kReportName).string() + '\n';
  return text;
}

}  // namespace otolith::cli

#include "clients/cli/run_folder.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include "clients/cli/calibration_file.h"
#include "clients/cli/pipeline.h"
#include "clients/viewer/report/report.h"
#include "common/files/write_file.h"
#include "common/runtime/errors.h"
#include "common/wire/json.h"

namespace otolith::cli {
namespace {

constexpr const char* kSummaryName = "summary.json";
constexpr const char* kReportName = "report.html";
constexpr const char* kCalibrationName = "calibration.yaml";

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
  earlier_trajectory_ = TrajectoryTime();
}

RunFolder::~RunFolder() { close(descriptor_); }

std::filesystem::path RunFolder::trajectory() const { return folder_ / kTrajectoryName; }

bool RunFolder::Claim() {
  if (!claimed_ && TrajectoryTime() != earlier_trajectory_) {
    claimed_ = true;
    remove(folder_ / kSummaryName);
    remove(folder_ / kReportName);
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
  if (has_calibration_) text += "calibration in " + calibration_file().string() + '\n';
  if (has_report_) text += "report in " + (folder_ / kReportName).string() + '\n';
  return text;
}

std::filesystem::file_time_type RunFolder::TrajectoryTime() const {
  std::error_code absent;
  return last_write_time(trajectory(), absent);
}

}  // namespace otolith::cli

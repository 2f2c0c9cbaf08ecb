#pragma once

#include <filesystem>
#include <map>
#include <span>

#include "common/files/trajectory.h"
#include "otolith/v1/status.pb.h"

namespace otolith::cli {

// Makes the first of NAME-1, NAME-2 and so on that `parent` does not have. Throws InputError.
std::filesystem::path MakeNumberedFolder(const std::filesystem::path& parent,
                                         const std::string& name);

// The output folder of a run, locked against other runs. An earlier run's files stay as they are
// until this one has a pose.
class RunFolder {
 public:
  // Makes the folder if need be. Throws InputError if it cannot be written or is in use.
  explicit RunFolder(std::filesystem::path folder);
  RunFolder(const RunFolder&) = delete;
  RunFolder& operator=(const RunFolder&) = delete;
  ~RunFolder();

  std::filesystem::path trajectory() const;
  std::filesystem::path final_trajectory() const;

  // Whether this run has begun its trajectory. From then on an earlier run's other results are
  // gone.
  bool Claim();

  void Write(const v1::RunSummary& summary) const;
  std::filesystem::path calibration_file() const;
  void SaveCalibration(const v1::Status& status);

  // `poses` are those of trajectory(). `truth` may be empty, and `map` null.
  void WriteReport(const v1::RunSummary& summary, std::span<const StampedPose> poses,
                   std::span<const StampedPose> truth, const v1::Map* map = nullptr);

  // A line for each file of results that this run has written.
  std::string Listing() const;

 private:
  std::filesystem::path folder_;
  int descriptor_ = -1;
  std::filesystem::file_time_type earlier_trajectory_;
  std::map<std::filesystem::path, std::filesystem::file_time_type> earlier_map_outputs_;
  bool claimed_ = false;
  bool has_calibration_ = false;
  bool has_report_ = false;
};

}  // namespace otolith::cli

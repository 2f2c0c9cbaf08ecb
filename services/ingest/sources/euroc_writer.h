#pragma once

#include <filesystem>
#include <map>
#include <stop_token>

#include "common/files/write_file.h"
#include "services/ingest/sources/source.h"

namespace otolith::ingest {

// Writes a recording in the EuRoC layout, which is whole after every call. Each sensor's data comes
// in increasing time. Throws std::system_error if it cannot be written.
class EurocWriter {
 public:
  // Writes the calibration to `folder`/mav0. Throws InputError if a recording is there already.
  EurocWriter(const std::filesystem::path& folder, Rig rig);

  void Add(const ImuSample& sample);
  void Add(const Reading& reading);  // The first fix of a source gives the latency of all.
  void AddImage(int camera, Nanoseconds time, std::string_view png_or_jpeg);
  void AddTruth(const StampedPose& pose);

 private:
  void AddReading(const Fix& fix);
  void AddReading(const WheelSample& sample);
  // Begins the sensor's data.csv and, unless it is empty, its sensor.yaml.
  void Begin(const std::string& sensor, const std::string& header, const std::string& yaml);

  std::filesystem::path mav0_;
  Rig rig_;
  std::map<std::string, OutputFile> tables_;  // By sensor.
};

// Writes all of `source`. On `stop` it leaves a shorter recording. Returns the number of frames,
// which for a rig with cameras are those that have images.
std::uint32_t WriteEuroc(Source& source, const std::filesystem::path& folder,
                         const std::stop_token& stop);

}  // namespace otolith::ingest

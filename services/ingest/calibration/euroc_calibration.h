#pragma once

#include <filesystem>
#include <string>

#include "services/ingest/sources/skip_log.h"
#include "services/ingest/sources/source.h"

namespace otolith::ingest {

// All readers here throw InputError.

struct EurocRig {
  Rig rig;
  std::vector<int> camera_numbers;  // As in SensorChoice.
  // Each T_BS is in a frame of the dataset's own, which need not be the body frame.
  Pose body_from_dataset;
};

// From the sensor.yaml and mask.png files of the sensors in use, and the options' calibration
// files.
EurocRig ReadEurocRig(const std::filesystem::path& mav0, const SourceOptions& options,
                      const SkipLog& log);

// The T_BS of the sensor with this folder. Without one, it is the identity.
Pose ReadEurocExtrinsics(const std::filesystem::path& sensor);

// How long after their times its fixes are replayed.
Nanoseconds ReadEurocLatency(const std::filesystem::path& sensor);

// The text of a sensor.yaml.
std::string EurocCameraYaml(const Camera& camera, double time_offset_s);
std::string EurocImuYaml(const ImuNoise& noise, const ImuAxes& axes);
std::string EurocFixYaml(Fix::Source source, const Pose& body_from_sensor, Nanoseconds latency);
std::string EurocWheelYaml(const Pose& body_from_wheel);

}  // namespace otolith::ingest

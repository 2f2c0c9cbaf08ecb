#pragma once

#include "common/sensors/reading.h"
#include "common/sensors/rig.h"
#include "otolith/v1/calibration.pb.h"
#include "otolith/v1/checkpoint.pb.h"
#include "otolith/v1/pipeline.pb.h"

namespace otolith {

v1::Rig ToProto(const Rig& rig);  // Without the masks.
v1::ImuAxes ToProto(const ImuAxes& axes);
v1::Calibration ToProto(const Rig& rig, const CalibrationSigmas& sigmas);
v1::ImuSample ToProto(const ImuSample& sample);
v1::Fix ToProto(const Fix& fix);
v1::WheelSample ToProto(const WheelSample& sample);
void WriteInputs(const ImuBuffer& imu, const ReadingQueue& queue, v1::Checkpoint& message);

// These throw InputError for values that no sensor could have.
Rig FromProto(const v1::Rig& message);
ImuAxes FromProto(const v1::ImuAxes& message);
CalibrationSigmas SigmasOf(const v1::Calibration& message);
ImuSample FromProto(const v1::ImuSample& message);
Fix FromProto(const v1::Fix& message);
WheelSample FromProto(const v1::WheelSample& message);
ImuBuffer ImuOf(const v1::Checkpoint& message);
ReadingQueue ReadingsOf(const v1::Checkpoint& message);
Eigen::Vector3d SigmaFromProto(const v1::Vector3& message);

}  // namespace otolith

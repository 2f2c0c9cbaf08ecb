#pragma once

#include "common/sensors/rig.h"
#include "otolith/v1/calibration.pb.h"

// The parts of a Rig that v1::Rig lacks, since the estimator has no use for them.
namespace otolith {

v1::SensorNames ToProto(const SensorNames& names);
v1::RigDetails DetailsOf(const Rig& rig);

// These throw InputError.
SensorNames FromProto(const v1::SensorNames& message);
void AddDetails(const v1::RigDetails& details, Rig& rig);

}  // namespace otolith

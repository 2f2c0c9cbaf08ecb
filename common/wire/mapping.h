#pragma once

#include <variant>

#include "common/mapping/keyframes.h"
#include "common/wire/pipeline.h"
#include "otolith/v1/mapping.pb.h"

namespace otolith {

v1::UncertainPose ToProto(const UncertainPose& pose);
v1::Tilt ToProto(const Tilt& tilt);
v1::MapAlignment ToProto(const MapAlignment& alignment);
Parcel Pack(const OdometryUpdate& update);

// These throw InputError for what is damaged, or not finite.
UncertainPose FromProto(const v1::UncertainPose& message);
Tilt FromProto(const v1::Tilt& message);
MapAlignment FromProto(const v1::MapAlignment& message);
std::variant<StreamStart, OdometryUpdate> UnpackOdometry(const Parcel& parcel);

}  // namespace otolith

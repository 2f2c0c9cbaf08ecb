#pragma once

#include <variant>
#include <vector>

#include "common/sensors/image.h"
#include "common/sensors/imu.h"
#include "common/sensors/rig.h"
#include "common/sensors/tracks.h"
#include "common/transport/link.h"
#include "common/wire/sensors.h"

namespace otolith {

// The first message on every link.
struct StreamStart {
  Rig rig;
  LinkPolicy policy = LinkPolicy::kLive;
  std::string run_id;
  std::string source;
};

std::string NewRunId();

using ImuBatch = std::vector<ImuSample>;

Parcel Pack(const StreamStart& start);
Parcel Pack(const ImuBatch& samples);
Parcel Pack(const ImageFrame& frame);
Parcel Pack(const TrackedFrame& frame);
Parcel Pack(const Reading& reading);

using Unpacked = std::variant<ImuBatch, ImageFrame, TrackedFrame, Reading, StreamStart>;

// These throw InputError if the parcel is damaged or, for UnpackStart, of another kind.
StreamStart UnpackStart(const Parcel& parcel);
Unpacked Unpack(const Parcel& parcel, const Rig& rig);

}  // namespace otolith

#include "common/wire/rig_details.h"

#include "common/runtime/errors.h"
#include "common/sensors/mask.h"
#include "common/wire/json.h"

namespace otolith {

v1::SensorNames ToProto(const SensorNames& names) {
  v1::SensorNames message;
  for (const int number : names.camera_numbers) message.add_camera_numbers(number);
  for (const std::string& topic : names.camera_topics) message.add_camera_topics(ValidUtf8(topic));
  message.set_imu_topic(ValidUtf8(names.imu_topic));
  message.set_gnss_topic(ValidUtf8(names.gnss_topic));
  message.set_wheel_topic(ValidUtf8(names.wheel_topic));
  return message;
}

v1::RigDetails DetailsOf(const Rig& rig) {
  v1::RigDetails details;
  *details.mutable_names() = ToProto(rig.names);
  for (size_t camera = 0; camera < rig.cameras.size(); ++camera) {
    const std::vector<std::uint32_t> runs = RunsOf(rig.cameras[camera].mask);
    if (runs.empty()) continue;
    v1::CameraMask& mask = *details.add_masks();
    mask.set_camera(camera);
    if (runs.size() <= kMaxMaskRuns) mask.mutable_runs()->Add(runs.begin(), runs.end());
  }
  return details;
}

SensorNames FromProto(const v1::SensorNames& message) {
  for (const std::uint32_t number : message.camera_numbers()) {
    if (number >= kMaxCameras) throw InputError("a camera's number is out of range");
  }
  return {{message.camera_numbers().begin(), message.camera_numbers().end()},
          {message.camera_topics().begin(), message.camera_topics().end()},
          message.imu_topic(),
          message.gnss_topic(),
          message.wheel_topic()};
}

void AddDetails(const v1::RigDetails& details, Rig& rig) {
  rig.names = FromProto(details.names());
  for (const v1::CameraMask& mask : details.masks()) {
    if (mask.camera() >= rig.cameras.size()) throw InputError("a mask is of an unknown camera");
    if (mask.runs().empty()) continue;
    Camera& camera = rig.cameras[mask.camera()];
    camera.mask =
        MaskOf(std::vector(mask.runs().begin(), mask.runs().end()), camera.width, camera.height);
  }
}

}  // namespace otolith

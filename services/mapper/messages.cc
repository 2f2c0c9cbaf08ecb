#include "services/mapper/messages.h"

#include <fmt/core.h>

#include <utility>

#include "common/files/map_outputs.h"
#include "common/wire/geometry.h"

namespace otolith::mapper {
namespace {

constexpr size_t kMostPathPoints = 4000;
constexpr size_t kMostLandmarks = 50000;

void AddLandmarks(const Map& map, v1::Map& message) {
  std::vector<Eigen::Vector3f> positions;
  ForEachLandmark(map, [&](const Eigen::Vector3d& position, const Keyframe& keyframe) {
    if (keyframe.stretch == kMainStretch) positions.emplace_back(position.cast<float>());
  });
  for (size_t i = 0; i < positions.size(); i += positions.size() / kMostLandmarks + 1)
    message.mutable_landmarks()->Add(positions[i].begin(), positions[i].end());
}

void AddCourse(const Course& course, const Map& map, v1::Map& message) {
  for (size_t i = 0; i < course.loops().size(); i += course.loops().size() / kMostPathPoints + 1) {
    const Course::Closure& closure = course.loops()[i];
    v1::MapLoop& loop = *message.add_loops();
    loop.set_timestamp_ns(closure.time);
    loop.set_recognized_timestamp_ns(closure.recognized_time);
    *loop.mutable_map_from_body() = ToProto(closure.at.MapFromBody(map));
    *loop.mutable_map_from_recognized() = ToProto(closure.recognized.MapFromBody(map));
    loop.set_matches(closure.matches);
    loop.set_stretch(map.keyframes.at(closure.at.keyframe).stretch);
  }
  for (size_t i = 0; i < course.size(); i += course.size() / kMostPathPoints + 1) {
    const std::optional<Course::Corrected> frame = course.At(i, map);
    if (!frame) continue;
    v1::MapPathPoint& point = *message.add_path();
    point.set_timestamp_ns(frame->pose.time);
    *point.mutable_before() = ToProto(frame->before);
    *point.mutable_after() = ToProto(frame->pose.world_from_body.position);
    point.set_stretch(frame->stretch);
  }
}

}  // namespace

void SummarizeMap(const Map& map, v1::MapStatus& status) {
  std::uint32_t landmarks = 0;
  ForEachLandmark(
      map, [&](const Eigen::Vector3d& /*position*/, const Keyframe& /*keyframe*/) { ++landmarks; });
  status.set_keyframes(map.keyframes.size());
  status.set_landmarks(landmarks);
  status.set_stretches_apart(CountStretchesApart(map));
  status.clear_georeference();
  if (!map.enu_origin || !map.map_from_enu) return;
  *status.mutable_georeference()->mutable_enu_origin() = ToProto(*map.enu_origin);
  *status.mutable_georeference()->mutable_enu_from_map() = ToProto(Inverse(*map.map_from_enu));
}

void SummarizeRun(const Mapper& mapper, v1::MapStatus& status) {
  status.set_localize(mapper.localizes());
  status.set_located(mapper.alignment().has_value());
  status.set_loops(mapper.course().loops().size());
  status.set_loops_removed(mapper.loops_removed());
  status.set_recognized_ns(mapper.recognized_time());
}

void AddKeyframes(const Map& map, KeyframeId first_of_run, v1::Map& message) {
  for (const auto& [id, keyframe] : map.keyframes) {
    v1::MapKeyframe& one = *message.add_keyframes();
    one.set_id(id);
    one.set_timestamp_ns(keyframe.time);
    *one.mutable_map_from_body() = ToProto(keyframe.map_from_body);
    one.set_stretch(keyframe.stretch);
    one.set_of_this_run(id >= first_of_run);
  }
}

v1::Map MapMessage(const Mapper& mapper) {
  v1::Map message;
  AddKeyframes(mapper.map(), mapper.first_of_run(), message);
  AddCourse(mapper.course(), mapper.map(), message);
  AddLandmarks(mapper.map(), message);
  return message;
}

std::string FinalTrajectory(const Mapper& mapper) {
  std::string lines;
  std::uint32_t stretch = kMainStretch;
  for (size_t i = 0; i < mapper.course().size(); ++i) {
    const std::optional<Course::Corrected> frame = mapper.course().At(i, mapper.map());
    if (!frame) continue;
    if (std::exchange(stretch, frame->stretch) != frame->stretch)
      lines += fmt::format("{}{}\n", kStretchMark, stretch);
    lines += TumLine(frame->pose);
  }
  return lines;
}

}  // namespace otolith::mapper

#include "services/mapper/storage/records.h"

#include <cstring>

#include "common/runtime/errors.h"
#include "common/wire/geometry.h"
#include "common/wire/mapping.h"
#include "otolith/v1/map_file.pb.h"

namespace otolith::mapper {
namespace {

// Ids go on counting, and a bit is kept for each landmark's.
constexpr std::uint64_t kMostIds = std::uint64_t{1} << 33;

template <typename Message>
Message ParseRecord(std::string_view record) {
  Message message;
  if (!message.ParseFromArray(record.data(), static_cast<int>(record.size())))
    throw InputError("a record cannot be read");
  return message;
}

}  // namespace

std::string HeaderRecord(const Map& map) {
  v1::StoredHeader header;
  header.set_keyframes(map.keyframes.size());
  header.set_next_keyframe(map.next_keyframe);
  header.set_next_landmark(map.next_landmark);
  if (map.enu_origin)
    *header.mutable_georeference()->mutable_enu_origin() = ToProto(*map.enu_origin);
  if (map.map_from_enu)
    *header.mutable_georeference()->mutable_enu_from_map() = ToProto(Inverse(*map.map_from_enu));
  return header.SerializeAsString();
}

std::uint64_t ReadHeader(std::string_view record, Map& map) {
  const auto header = ParseRecord<v1::StoredHeader>(record);
  if (std::max(header.next_keyframe(), header.next_landmark()) > kMostIds)
    throw InputError("its ids are out of range");
  map.next_keyframe = header.next_keyframe();
  map.next_landmark = header.next_landmark();
  const v1::MapGeoreference& georeference = header.georeference();
  if (georeference.has_enu_origin()) map.enu_origin = FromProto(georeference.enu_origin());
  if (map.enu_origin && georeference.has_enu_from_map())
    map.map_from_enu = Inverse(FromProto(georeference.enu_from_map()));
  return header.keyframes();
}

std::string KeyframeRecord(const Keyframe& keyframe) {
  v1::StoredKeyframe stored;
  stored.set_timestamp_ns(keyframe.time);
  stored.set_stretch(keyframe.stretch);
  *stored.mutable_map_from_body() = ToProto(keyframe.map_from_body);
  for (const Edge& edge : keyframe.edges) {
    v1::StoredEdge& one = *stored.add_edges();
    one.set_from(edge.from);
    *one.mutable_from_from_body() = ToProto(edge.from_from_body);
    one.set_loop(edge.loop);
  }
  if (keyframe.tilt) *stored.mutable_tilt() = ToProto(*keyframe.tilt);
  if (keyframe.enu_from_body) *stored.mutable_enu_from_body() = ToProto(*keyframe.enu_from_body);
  return stored.SerializeAsString();
}

void ReadKeyframe(KeyframeId id, std::string_view record, Map& map) {
  const auto stored = ParseRecord<v1::StoredKeyframe>(record);
  if (id >= map.next_keyframe) throw InputError("a keyframe's id is out of range");
  Keyframe keyframe{stored.timestamp_ns(), stored.stretch(), FromProto(stored.map_from_body())};
  for (const v1::StoredEdge& edge : stored.edges()) {
    if (!map.keyframes.contains(edge.from())) throw InputError("an edge leads to no keyframe");
    keyframe.edges.push_back({edge.from(), FromProto(edge.from_from_body()), edge.loop()});
  }
  if (stored.has_tilt()) keyframe.tilt = FromProto(stored.tilt());
  if (stored.has_enu_from_body() && map.enu_origin)
    keyframe.enu_from_body = FromProto(stored.enu_from_body());
  map.keyframes.emplace_hint(map.keyframes.end(), id, std::move(keyframe));
}

std::string PointsRecord(const MapPoints& points) {
  v1::StoredPoints stored;
  for (const MapPoint& point : points) {
    stored.add_landmarks(point.landmark);
    stored.mutable_places()->Add(point.position.begin(), point.position.end());
    stored.add_places(point.sigma_m);
    stored.mutable_descriptors()->append(point.descriptor.begin(), point.descriptor.end());
  }
  return stored.SerializeAsString();
}

void ReadPoints(KeyframeId id, std::string_view record, Map& map) {
  const auto stored = ParseRecord<v1::StoredPoints>(record);
  const auto keyframe = map.keyframes.find(id);
  MapPoints points(stored.landmarks_size());
  if (keyframe == map.keyframes.end() || stored.places_size() != 4 * std::ssize(points) ||
      stored.descriptors().size() != sizeof(Descriptor) * points.size())
    throw InputError("a keyframe's points are incomplete");
  for (int i = 0; i < std::ssize(points); ++i) {
    const Eigen::Vector4f place(&stored.places()[4 * i]);
    points[i] = {place.head<3>(), place[3], stored.landmarks(i)};
    std::memcpy(points[i].descriptor.data(), &stored.descriptors()[i * sizeof(Descriptor)],
                sizeof(Descriptor));
    if (!place.allFinite() || points[i].landmark >= map.next_landmark)
      throw InputError("a point is out of range");
  }
  keyframe->second.points = std::make_shared<const MapPoints>(std::move(points));
}

}  // namespace otolith::mapper

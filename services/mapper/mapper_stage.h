#pragma once

#include "common/runtime/effort.h"
#include "common/transport/endpoints.h"
#include "common/transport/link_sender.h"
#include "services/mapper/outputs.h"
#include "services/mapper/storage/map_file.h"
#include "services/mapper/update_queue.h"

namespace otolith::mapper {

struct StageOptions {
  std::string map;
  bool localize = false;
  std::string out;
  std::string images = kDefaultMapImagesEndpoint;
  std::string keyframes = kDefaultKeyframesEndpoint;
  std::string map_updates = kDefaultMapUpdatesEndpoint;
};

// The mapper between its links and its files.
class MapperStage {
 public:
  // Opens the map, and only then binds the endpoints. Throws InputError. `context` must outlive it.
  MapperStage(StageOptions options, const ServiceContext& context);

  // Returns at the end of the stream or on a stop request, with all saved that can be.
  void Run();
  // Answers requests until a stop request.
  void Stay();

  v1::MapperReport report() const;  // Thread-safe.

 private:
  Map OpenMap();
  void Take(const UpdateQueue::Item& item);
  void Begin(const UpdateQueue::Start& start);
  void Pass(const OdometryUpdate& update, const ImageFrame& images);
  void AnswerRequest();
  void Save(bool settle);
  void Report();

  const StageOptions options_;
  const ServiceContext& context_;
  std::optional<MapFile> file_;  // Empty if it only localizes.
  Mapper mapper_;
  MapTrajectories trajectories_;
  UpdateQueue queue_;
  LinkSender updates_;

  bool ended_ = false;
  std::optional<Nanoseconds> saved_at_;  // The time of the last frame before it.
  std::uint64_t answered_ = 0;
  EffortMeter effort_;
  v1::MapperReport report_;
};

}  // namespace otolith::mapper

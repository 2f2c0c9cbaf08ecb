#pragma once

#include <chrono>
#include <deque>
#include <map>
#include <mutex>
#include <optional>
#include <span>
#include <string>

#include "clients/viewer/trail.h"
#include "otolith/v1/status.pb.h"

namespace otolith::viewer {

// How much of the trail a page already has.
struct TrailCursor {
  std::uint64_t revision = 0;
  size_t points = 0;
};

// All that the viewer knows. The Follower and FollowMap write it and any number of pages read it,
// so pages cost the estimator nothing. Thread-safe.
class Board {
 public:
  // Which map an answer of the mapper is.
  struct MapEdition {
    std::uint64_t world = 0;  // Counts the calls of ForgetWorld.
    std::string progress;     // Differs whenever the status suggests that the map does.

    bool operator==(const MapEdition&) const = default;
  };

  explicit Board(std::string server);

  void SetStatus(const v1::Status& status);
  void SetProblem(std::string problem);  // Why there is no new status.
  void AddEvent(std::string text);

  // `state` becomes the newest. `path` leads up to it, and replaces any later part of the trail.
  void Advance(const v1::State& state, std::span<const TrailPoint> path);

  // Details are the large answers, which a page fetches only when their version has changed.
  void SetDetail(const std::string& name, const google::protobuf::Message& message);

  // Gives nothing unless a page is open, a mapper is connected, and the map may have changed.
  std::optional<MapEdition> WantedMap() const;
  // Sets the detail "map", unless the world was forgotten since WantedMap gave `edition`.
  void SetMap(const v1::Map& map, const MapEdition& edition);

  // Drops all that was in the old world frame.
  void ForgetWorld();

  // Whether a page has lately called Live.
  bool Watched() const;

  // These give JSON. A detail that is not there is null.
  std::string Live(const TrailCursor& cursor);
  std::string Detail(const std::string& name) const;

 private:
  using Clock = std::chrono::steady_clock;

  struct Versioned {
    std::string json;
    std::uint64_t version = 0;
  };

  void Keep(const std::string& name, std::string json);
  std::string TrailJson(const TrailCursor& cursor) const;

  const std::string server_;
  const std::int64_t instance_;  // Tells a page that has outlived another viewer to start afresh.

  mutable std::mutex mutex_;
  std::string status_ = "null";
  std::string state_ = "null";
  std::string problem_;
  std::deque<std::string> events_;
  Trail trail_;
  std::map<std::string, Versioned> details_;
  std::uint64_t last_version_ = 0;
  bool mapper_connected_ = false;
  MapEdition newest_map_;
  std::optional<MapEdition> shown_map_;
  Clock::time_point heard_at_ = Clock::now();
  Clock::time_point watched_until_;
};

}  // namespace otolith::viewer

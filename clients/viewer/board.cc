#include "clients/viewer/board.h"

#include <fmt/format.h>
#include <google/protobuf/wrappers.pb.h>

#include "common/wire/json.h"

namespace otolith::viewer {
namespace {

constexpr size_t kEventsKept = 5;
constexpr std::chrono::seconds kAttentionSpan{2};

std::string Quoted(std::string text) {
  google::protobuf::StringValue value;
  value.set_value(ValidUtf8(std::move(text)));
  return ToJson(value, JsonLayout::kOneLine);
}

std::int64_t UnixMilliseconds() {
  return std::chrono::system_clock::now().time_since_epoch() / std::chrono::milliseconds(1);
}

}  // namespace

Board::Board(std::string server) : server_(std::move(server)), instance_(UnixMilliseconds()) {}

void Board::SetStatus(const v1::Status& status) {
  const std::scoped_lock lock(mutex_);
  status_ = ToJson(status, JsonLayout::kOneLine);
  mapper_connected_ = status.mapper().connected();
  newest_map_.progress = fmt::format("{} {} {}", status.mapper().frames(),
                                     status.mapper().finished(), status.map().SerializeAsString());
  problem_.clear();
  heard_at_ = Clock::now();
}

void Board::SetProblem(std::string problem) {
  const std::scoped_lock lock(mutex_);
  problem_ = std::move(problem);
}

void Board::AddEvent(std::string text) {
  const std::scoped_lock lock(mutex_);
  events_.push_front(
      fmt::format(R"({{"unix_ms":{},"text":{}}})", UnixMilliseconds(), Quoted(std::move(text))));
  if (events_.size() > kEventsKept) events_.pop_back();
}

void Board::Advance(const v1::State& state, std::span<const TrailPoint> path) {
  const std::scoped_lock lock(mutex_);
  state_ = ToJson(state, JsonLayout::kOneLine);
  trail_.CutAfter(state.timestamp_ns());
  for (const TrailPoint& point : path) trail_.Add(point);
}

void Board::SetDetail(const std::string& name, const google::protobuf::Message& message) {
  std::string json = ToJson(message, JsonLayout::kOneLine);
  const std::scoped_lock lock(mutex_);
  Keep(name, std::move(json));
}

std::optional<Board::MapEdition> Board::WantedMap() const {
  if (!Watched()) return std::nullopt;
  const std::scoped_lock lock(mutex_);
  if (!mapper_connected_ || !problem_.empty() || shown_map_ == newest_map_) return std::nullopt;
  return newest_map_;
}

void Board::SetMap(const v1::Map& map, const MapEdition& edition) {
  std::string json = ToJson(map, JsonLayout::kOneLine);
  const std::scoped_lock lock(mutex_);
  if (edition.world != newest_map_.world) return;
  shown_map_ = edition;
  Keep("map", std::move(json));
}

void Board::ForgetWorld() {
  const std::scoped_lock lock(mutex_);
  state_ = "null";
  trail_.Clear();
  details_.clear();
  ++newest_map_.world;
}

bool Board::Watched() const {
  const std::scoped_lock lock(mutex_);
  return Clock::now() < watched_until_;
}

std::string Board::Live(const TrailCursor& cursor) {
  const std::scoped_lock lock(mutex_);
  watched_until_ = Clock::now() + kAttentionSpan;
  std::vector<std::string> versions;
  versions.reserve(details_.size());
  for (const auto& [name, detail] : details_) {
    versions.push_back(fmt::format(R"("{}":{})", name, detail.version));
  }
  return fmt::format(R"({{"instance":{},"server":{},"problem":{},"silent_s":{:.1f},"status":{},)"
                     R"("state":{},"events":[{}],"versions":{{{}}},"trail":{}}})",
                     instance_, Quoted(server_), Quoted(problem_),
                     std::chrono::duration<double>(Clock::now() - heard_at_).count(), status_,
                     state_, fmt::join(events_, ","), fmt::join(versions, ","), TrailJson(cursor));
}

std::string Board::Detail(const std::string& name) const {
  const std::scoped_lock lock(mutex_);
  const auto detail = details_.find(name);
  return detail == details_.end() ? "null" : detail->second.json;
}

void Board::Keep(const std::string& name, std::string json) {
  Versioned& detail = details_[name];
  if (detail.json != json) detail = {std::move(json), ++last_version_};
}

std::string Board::TrailJson(const TrailCursor& cursor) const {
  const std::span points(trail_.points());
  const bool goes_on = cursor.revision == trail_.revision() && cursor.points <= points.size();
  const size_t from = goes_on ? cursor.points : 0;
  std::vector<std::string> rows;
  for (const TrailPoint& point : points.subspan(from)) {
    rows.push_back(fmt::format("[{:.4f},{},{:.3f}]", fmt::join(point.position, ","),
                               point.after_gap, ToSeconds(point.time)));
  }
  return fmt::format(R"({{"revision":{},"from":{},"points":[{}]}})", trail_.revision(), from,
                     fmt::join(rows, ","));
}

}  // namespace otolith::viewer

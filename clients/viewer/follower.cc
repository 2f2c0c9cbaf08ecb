#include "clients/viewer/follower.h"

#include <algorithm>
#include <utility>

#include "clients/viewer/change.h"
#include "common/runtime/sleep.h"
#include "common/wire/prior_file.h"

namespace otolith::viewer {
namespace {

constexpr std::chrono::milliseconds kPollPeriod{100};
constexpr std::chrono::milliseconds kPreviewPeriod{200};
constexpr std::chrono::milliseconds kWindowPeriod{300};
constexpr std::chrono::milliseconds kPriorPeriod{1000};

// The step along the path doubles for each period that a walk takes. So the viewer catches up even
// with a long history, a fast replay or a slow network.
constexpr Nanoseconds kFinestStep = kSecond / 10;
constexpr std::chrono::milliseconds kDoublingPeriod{500};

// The call's answer, or nothing if the estimator is there but has none.
template <typename Call>
auto IfAvailable(const Call& call) -> std::optional<decltype(call())> {
  try {
    return call();
  } catch (const RpcError& error) {
    const grpc::StatusCode code = error.code();
    const bool none = code == grpc::FAILED_PRECONDITION || code == grpc::OUT_OF_RANGE ||
                      code == grpc::UNIMPLEMENTED;
    if (!none) throw;
    return std::nullopt;
  }
}

void AppendIfFinite(const v1::State& state, std::vector<TrailPoint>& path) {
  const v1::Vector3& position = state.world_from_body().position();
  if (!std::isfinite(position.x() + position.y() + position.z())) return;
  path.push_back({state.timestamp_ns(), {position.x(), position.y(), position.z()}});
}

}  // namespace

Follower::Follower(const Client& client, Board& board, std::stop_token stop)
    : client_(client), board_(board), stop_(std::move(stop)) {}

void Follower::Run() {
  do {
    try {
      Poll();
    } catch (const RpcError& error) {
      board_.SetProblem(error.what());
      if (std::exchange(answering_, false)) board_.AddEvent("The estimator stopped answering.");
    }
  } while (SleepFor(kPollPeriod, stop_));
}

void Follower::Poll() {
  const v1::Status status = client_.GetStatus();
  if (!std::exchange(answering_, true)) board_.AddEvent("Connected to the estimator.");
  // A restarted estimator does not know at once whether it goes on with the same run.
  const bool begun = status.phase() != v1::PHASE_WAITING;
  if (begun) NoteChange(status);
  board_.SetStatus(status);
  if (!begun) return;
  if (status.poses() != poses_followed_) FollowPath(status);
  if (board_.Watched()) FetchDetails(status);
}

void Follower::NoteChange(const v1::Status& status) {
  const std::optional<v1::Status> before = std::exchange(last_status_, status);
  const std::optional<Change> change = before ? FindChange(*before, status) : std::nullopt;
  if (!change) return;
  board_.AddEvent(change->text);
  poses_followed_ = 0;
  if (!change->new_world) return;
  board_.ForgetWorld();
  last_state_.reset();
}

void Follower::FollowPath(const v1::Status& status) {
  // The latest state runs ahead on the IMU alone. That of its frame fits the window and is final.
  const std::optional<v1::State> newest = IfAvailable(
      [&] { return client_.GetStateAt(client_.GetLatestState().frame_timestamp_ns()); });
  if (!newest || newest->epoch() != status.epoch()) return;
  board_.Advance(*newest, PathUpTo(*newest));
  last_state_ = newest;
  poses_followed_ = status.poses();
}

// Walks back from `newest` to the end of the trail or, failing that, of the estimator's history.
std::vector<TrailPoint> Follower::PathUpTo(const v1::State& newest) const {
  const auto on_trail = [&](Nanoseconds time) {
    return last_state_ && time <= last_state_->timestamp_ns();
  };
  std::vector<TrailPoint> path;
  Nanoseconds time = newest.timestamp_ns();
  Nanoseconds step = kFinestStep;
  if (!on_trail(time)) AppendIfFinite(newest, path);
  for (auto doubled_at = Clock::now(); !stop_.stop_requested();) {
    if (Clock::now() - doubled_at > kDoublingPeriod) {
      step *= 2;
      doubled_at = Clock::now();
    }
    time -= step;
    if (on_trail(time)) break;
    const std::optional<v1::State> state = IfAvailable([&] { return client_.GetStateAt(time); });
    if (!state || state->epoch() != newest.epoch()) break;
    AppendIfFinite(*state, path);
  }
  std::ranges::reverse(path);
  if (!path.empty()) {
    path.front().after_gap = !on_trail(time) || last_state_->epoch() != newest.epoch();
  }
  return path;
}

void Follower::FetchDetails(const v1::Status& status) {
  const auto fetch = [&](const char* name, Clock::time_point& due, Clock::duration period,
                         const auto& call) {
    if (Clock::now() < due || stop_.stop_requested()) return;
    due = Clock::now() + period;
    if (const auto message = IfAvailable(call)) board_.SetDetail(name, *message);
  };
  if (!status.calibration().rig().cameras().empty()) {
    fetch("preview", preview_due_, kPreviewPeriod, [&] { return client_.GetPreview(); });
  }
  fetch("window", window_due_, kWindowPeriod, [&] {
    v1::WindowSnapshot window = client_.GetWindowAs(kPriorFormatVersion);
    // The factors are most of its size, and only the wheels' are shown.
    google::protobuf::RepeatedPtrField<v1::WindowFactor> factors;
    factors.Swap(window.mutable_factors());
    for (const v1::WindowFactor& factor : factors) {
      if (factor.kind() == v1::WindowFactor::KIND_WHEEL) *window.add_factors() = factor;
    }
    return window;
  });
  fetch("prior", prior_due_, kPriorPeriod,
        [&] { return client_.ExportPrior(false, kPriorFormatVersion).prior(); });
}

}  // namespace otolith::viewer

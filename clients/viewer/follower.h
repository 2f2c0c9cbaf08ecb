#pragma once

#include <chrono>
#include <optional>
#include <stop_token>
#include <vector>

#include "clients/cpp/client.h"
#include "clients/viewer/board.h"

namespace otolith::viewer {

// Keeps a Board up to date with an estimator, by calls that only read.
//
// It polls and does not stream. One way of reading then serves for the live path, for the past when
// it connects late, and for what it missed while cut off.
class Follower {
 public:
  Follower(const Client& client, Board& board, std::stop_token stop);

  // Returns after the stop request, and outlasts any failure of the estimator.
  void Run();

 private:
  using Clock = std::chrono::steady_clock;

  void Poll();
  void NoteChange(const v1::Status& status);
  void FollowPath(const v1::Status& status);
  std::vector<TrailPoint> PathUpTo(const v1::State& newest) const;
  void FetchDetails(const v1::Status& status);

  const Client& client_;
  Board& board_;
  std::stop_token stop_;
  bool answering_ = false;
  std::optional<v1::Status> last_status_;  // Of a run that had begun.
  std::optional<v1::State> last_state_;    // Where the trail ends.
  std::uint32_t poses_followed_ = 0;       // Status.poses at that time.
  Clock::time_point preview_due_;
  Clock::time_point window_due_;
  Clock::time_point prior_due_;
};

}  // namespace otolith::viewer

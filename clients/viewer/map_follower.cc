#include "clients/viewer/map_follower.h"

#include <algorithm>
#include <chrono>

#include "common/runtime/sleep.h"

namespace otolith::viewer {
namespace {

constexpr std::chrono::milliseconds kMapPollPeriod{100};
constexpr std::chrono::milliseconds kLeastMapPause{1500};
constexpr std::chrono::milliseconds kLongestMapPause{15'000};
// The pause over the time that an answer took. A large map or a busy mapper is so asked less often.
constexpr int kMapPauseRatio = 10;
// Also the longest that the viewer takes to stop, as with its other calls.
constexpr std::chrono::seconds kMapPatience{10};

}  // namespace

void FollowMap(const Client& client, Board& board, const std::stop_token& stop) {
  using Clock = std::chrono::steady_clock;
  for (auto pause = kMapPollPeriod; SleepFor(pause, stop);) {
    pause = kMapPollPeriod;
    const std::optional<Board::MapEdition> edition = board.WantedMap();
    if (!edition) continue;
    const Clock::time_point start = Clock::now();
    try {
      board.SetMap(client.GetMap(kMapPatience), *edition);
    } catch (const RpcError&) {
      // The page keeps the last map, and the status tells it what is wrong.
    }
    const auto took = std::chrono::duration_cast<std::chrono::milliseconds>(Clock::now() - start);
    pause = std::clamp(kMapPauseRatio * took, kLeastMapPause, kLongestMapPause);
  }
}

}  // namespace otolith::viewer

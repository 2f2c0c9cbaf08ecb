#include "services/ingest/replay.h"

#include <algorithm>
#include <chrono>
#include <future>

#include "common/runtime/effort.h"
#include "common/runtime/sleep.h"

namespace otolith::ingest {
namespace {

// Sends the IMU samples and the readings among them, each at its time if there is a rate, and
// otherwise in batches.
class ImuPlayer {
 public:
  ImuPlayer(Source& source, std::optional<double> rate, Sink& sink, std::stop_token stop)
      : source_(source),
        rate_(rate),
        sink_(sink),
        stop_(std::move(stop)),
        next_(source.NextImu()),
        next_reading_(source.NextReading()) {}

  // Plays up to the first sample at or after `time`. Returns whether the samples cover `time`.
  bool PlayUntil(Nanoseconds time) {
    if (!source_.rig().has_imu() && played_ < time) next_ = ImuSample{time};
    if (!played_ && !Begin(time)) return false;
    // A sample this far off says nothing about `time`, and is not worth waiting for.
    constexpr Nanoseconds kLongestReach = kSecond;
    while (next_ && played_ < time && next_->time - time < kLongestReach &&
           !stop_.stop_requested()) {
      Play(*next_);
      next_ = source_.NextImu();
    }
    Flush();
    return played_ >= time;
  }

  // The sensor time that should have been played a while ago, if there is a rate.
  std::optional<Nanoseconds> Overdue() const {
    constexpr std::chrono::milliseconds kLongestLag{500};
    if (!rate_ || !played_) return std::nullopt;
    const std::chrono::duration<double> elapsed = Clock::now() - kLongestLag - wall_start_;
    return sensor_start_ + FromSeconds(std::clamp(elapsed.count() * *rate_, -1.0, 1e8));
  }

 private:
  using Clock = std::chrono::steady_clock;

  // Starts the clock at the last sample that is not after `time`.
  bool Begin(Nanoseconds time) {
    std::optional<ImuSample> first;
    for (; next_ && next_->time <= time; next_ = source_.NextImu()) first = next_;
    if (!first) return false;
    sensor_start_ = first->time;
    wall_start_ = Clock::now();
    Play(*first);
    return true;
  }

  void Play(const ImuSample& sample) {
    constexpr size_t kMaxBatch = 1000;
    if (rate_) {
      const std::chrono::duration<double> due(ToSeconds(sample.time - sensor_start_) / *rate_);
      SleepUntil(wall_start_ + std::chrono::round<Clock::duration>(due), stop_);
    }
    for (; next_reading_ && ReceivedAt(*next_reading_) <= sample.time;
         next_reading_ = source_.NextReading())
      sink_.OnReading(*next_reading_);
    batch_.push_back(sample);
    played_ = sample.time;
    if (rate_ || batch_.size() == kMaxBatch) Flush();
  }

  void Flush() {
    if (!batch_.empty()) sink_.OnImu(batch_);
    batch_.clear();
  }

  Source& source_;
  std::optional<double> rate_;
  Sink& sink_;
  std::stop_token stop_;
  std::optional<ImuSample> next_;
  std::optional<Reading> next_reading_;
  std::optional<Nanoseconds> played_;
  std::vector<ImuSample> batch_;
  Nanoseconds sensor_start_ = 0;
  Clock::time_point wall_start_;
};

}  // namespace

void Replay(Source& source, const ReplayOptions& options, Sink& sink, SkipLog& log,
            const std::stop_token& stop) {
  ImuPlayer imu(source, options.rate, sink, stop);
  EffortMeter effort;
  std::optional<ImageFrame> frame = source.NextFrame();
  if (options.imu_from) imu.PlayUntil(*options.imu_from);
  for (std::optional<Nanoseconds> last; frame;) {
    frame->stamp = frame->stamp.value_or(frame->time);
    frame->time += FromSeconds(source.rig().time_offset_s);
    // The next frame is decoded on another thread, so that it holds up no IMU sample, and a little
    // later, so that it takes no core from the frame that has just left.
    if (options.rate && last && source.rig().has_imu())
      imu.PlayUntil(*last + (frame->time - *last) / 4);
    last = frame->time;
    auto next = std::async(std::launch::async, [&] {
      GiveWayToShortTasks();
      const auto begin = EffortMeter::Clock::now();
      std::optional<ImageFrame> decoded = source.NextFrame();
      if (decoded) effort.AddSince(begin);
      return decoded;
    });
    const bool covered = imu.PlayUntil(frame->time);
    if (stop.stop_requested()) return;
    covered ? sink.OnFrame(*frame) : log.FrameWithoutImu();
    frame = next.get();
    const std::uint32_t count = source.frame_count();
    if (const auto overdue = imu.Overdue())
      source.SkipFramesThrough(*overdue - FromSeconds(source.rig().time_offset_s));
    sink.OnPace(effort.milliseconds(), count - source.frame_count());
  }
}

}  // namespace otolith::ingest

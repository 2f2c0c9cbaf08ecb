#pragma once

#include <array>
#include <condition_variable>
#include <mutex>
#include <optional>

#include "otolith/v1/input.pb.h"
#include "services/ingest/live/decode_budget.h"
#include "services/ingest/live/image_waiter.h"
#include "services/ingest/live/live_rig.h"
#include "services/ingest/live/recorder.h"
#include "services/ingest/live/sequencer.h"
#include "services/ingest/live/stamp_gate.h"
#include "services/ingest/sources/image_file.h"
#include "services/ingest/stamps/imu_clock.h"

namespace otolith::ingest {

// Validates and decodes the messages of input.proto, and passes them on in order. Thread-safe.
class Intake {
 public:
  // What one stream has sent of each sensor: the cameras, the IMU, fixes and the wheels.
  struct Tally {
    std::array<std::uint64_t, kMaxCameras + 3> good{};
    std::array<std::uint64_t, kMaxCameras + 3> bad{};
  };

  // `recorder` may be null. It, `sink` and `log` must outlive the intake.
  Intake(const LiveRig& live, const ReplayOptions& options, Nanoseconds skip_through,
         Recorder* recorder, Sink& sink, SkipLog& log);

  // Call it before any message.
  void RefuseBefore(Nanoseconds time);

  // Reports and passes over a bad message. Throws InputError if its stream has had too many.
  void Take(const v1::SensorMessage& message, Tally& tally);

  // Only the first call counts. `error` is empty unless the input failed.
  void End(const std::string& error);
  // That error, once the input has ended. Gives nothing if it has not within `patience`.
  std::optional<std::string> WaitForEnd(std::chrono::milliseconds patience) const;

  // Runs `action` while no other thread uses the sink.
  void WhileIdle(const std::function<void()>& action) {
    const std::scoped_lock lock(order_mutex_);
    action();
  }

  v1::InputStatus status() const;
  bool ended() const { return ended_; }

 private:
  // Decoding takes long, and so has a lock of its own.
  struct CameraIntake {
    explicit CameraIntake(const Camera& camera) : decoder(camera.width, camera.height) {}

    std::mutex mutex;
    ImageDecoder decoder;
    StampGate gate;
  };

  void TakeImage(int index, const v1::CameraImage& message);
  void PassFrames(Nanoseconds overdue = 0);
  void TakeImu(const v1::ImuBatch& batch, Tally& tally);
  void PassMendedImu();
  void TakeFix(const v1::Fix& message);
  void TakeWheel(const v1::WheelSample& message);
  void TakeReading(Reading reading, Nanoseconds& last, std::atomic<std::uint64_t>& count);
  void Attempt(int sensor, Tally& tally, const std::function<void()>& take);

  Recorder* recorder_;
  SkipLog& log_;
  Sink& sink_;
  ImuUnits imu_units_;
  v1::InputStatus fixed_;  // The fields that do not change.
  std::deque<CameraIntake> cameras_;
  DecodeBudget budget_;
  std::atomic<Nanoseconds> frame_tolerance_ = kFrameTolerance;  // The waiter's, for the budget.
  std::atomic<Nanoseconds> needed_from_ = 0;                    // The waiter's too.
  std::atomic<std::uint32_t> late_ = 0;  // Frames that were dropped since the sink was last told.
  std::atomic<std::uint64_t> images_ = 0;
  std::atomic<std::uint64_t> samples_ = 0;
  std::atomic<std::uint64_t> fixes_ = 0;
  std::atomic<std::uint64_t> wheel_samples_ = 0;
  std::atomic<bool> wheels_noted_ = false;

  std::mutex order_mutex_;  // Held while the sink waits.
  StampGate imu_gate_;
  std::optional<ImuClock> imu_clock_;
  std::array<Nanoseconds, 2> last_fix_{-1, -1};  // For each Fix::Source.
  Nanoseconds last_wheel_ = -1;
  ImageWaiter waiter_;
  Sequencer sequencer_;
  std::atomic<bool> ended_ = false;

  mutable std::mutex end_mutex_;
  mutable std::condition_variable end_told_;
  std::optional<std::string> error_;
};

}  // namespace otolith::ingest

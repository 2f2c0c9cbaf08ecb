#pragma once

#include <functional>
#include <stop_token>
#include <string>

#include "common/files/temporary_folder.h"
#include "common/runtime/child_process.h"
#include "common/security/access.h"
#include "services/ingest/live/live_rig.h"
#include "services/ingest/replay.h"

namespace otolith::ingest {

struct LiveOptions {
  std::string address;              // Where drivers connect. Empty for the default.
  std::string record_folder;        // Empty for no recording.
  std::vector<std::string> topics;  // ROLE=NAME, for a bag.
  Access access;
  std::vector<std::string> more_files;  // The further parts of a bag, or a video's tables.
};

// Each is given the address for drivers, and may be empty.
struct ListeningHooks {
  std::function<void(const std::string&)> on_listening;  // Once.
  std::function<void(const std::string&)> on_poll;  // Many times a second. It may use the sink.
};

// Whether the source of this name comes through the Input service: "live", a bag or a video.
bool IsFed(const std::string& name);

// Sensor data that drivers send, or that a feeder which this starts reads from a bag or video.
class LiveSource {
 public:
  // Throws InputError. `log` must outlive the source.
  LiveSource(const std::string& name, const SourceOptions& source, LiveOptions options,
             SkipLog& log);

  const Rig& rig() const { return live_.rig; }
  const std::vector<int>& camera_numbers() const { return live_.camera_numbers; }
  // What was chosen among a bag's topics or a video's tables, in lines for the user.
  const std::vector<std::string>& choices() const { return choices_; }

  // Leaves out the frames up to and including `time`.
  void SkipFramesThrough(Nanoseconds time) { skip_through_ = std::max(skip_through_, time); }

  // The same for the successor of a process that came this far. Drivers whose clocks have gone
  // back are then refused.
  void GoOnAfter(Nanoseconds time);

  // For a successor too: if there is a recording, it goes on in a new folder within that one.
  void RecordNextPart();

  // Like Replay, until the input ends or on `stop`. Throws InputError if it ends with an error.
  void Play(const ReplayOptions& replay, Sink& sink, const std::stop_token& stop,
            const ListeningHooks& hooks = {});

 private:
  CommandWords FeederCommand(const std::string& address, std::optional<double> rate) const;

  void PrepareVideo(const ImuUnits& units);

  std::vector<std::string> files_;  // For the feeder. Empty for drivers.
  LiveOptions options_;
  SkipLog& log_;
  CommandWords feeder_;
  std::optional<TemporaryFolder> video_tables_;
  std::vector<std::string> choices_;
  LiveRig live_;
  Nanoseconds skip_through_ = -1;
  Nanoseconds earliest_ = 0;
};

}  // namespace otolith::ingest

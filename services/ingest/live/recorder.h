#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>

#include "services/ingest/sources/euroc_writer.h"
#include "services/ingest/sources/skip_log.h"

namespace otolith::ingest {

// Writes a recording on a thread of its own. Thread-safe.
class Recorder {
 public:
  using Job = std::function<void(EurocWriter&)>;

  // Throws InputError if a recording is there already. `log` must outlive the recorder.
  Recorder(const std::filesystem::path& folder, const Rig& rig, const SkipLog& log);

  // Waits while the disk is far behind, so that nothing is lost. `bytes` is what the job holds. A
  // failure to write is reported and ends the recording, but not the run.
  void Add(Job job, size_t bytes);

  // Waits until all is written. Throws std::runtime_error if the recording is short.
  void Finish();

 private:
  void Work(const std::stop_token& stop);

  EurocWriter writer_;
  const SkipLog& log_;
  std::mutex mutex_;
  std::condition_variable_any changed_;
  std::deque<std::pair<Job, size_t>> jobs_;  // The first is in progress.
  size_t bytes_ = 0;
  std::string failure_;
  std::jthread thread_;
};

}  // namespace otolith::ingest

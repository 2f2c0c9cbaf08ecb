#include "services/ingest/live/recorder.h"

namespace otolith::ingest {

Recorder::Recorder(const std::filesystem::path& folder, const Rig& rig, const SkipLog& log)
    : writer_(folder, rig),
      log_(log),
      thread_([this](const std::stop_token& stop) { Work(stop); }) {}

void Recorder::Add(Job job, size_t bytes) {
  constexpr size_t kMostBytes = 32 << 20;
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [&] { return bytes_ < kMostBytes; });
  if (!failure_.empty()) return;
  jobs_.emplace_back(std::move(job), bytes);
  bytes_ += bytes;
  changed_.notify_all();
}

void Recorder::Finish() {
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [&] { return jobs_.empty(); });
  if (!failure_.empty()) throw std::runtime_error("the recording is short: " + failure_);
}

// Even after a stop request, it goes on until no job is left.
void Recorder::Work(const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  while (changed_.wait(lock, stop, [&] { return !jobs_.empty(); })) {
    const Job job = std::move(jobs_.front().first);
    lock.unlock();
    try {
      job(writer_);
      lock.lock();
      bytes_ -= jobs_.front().second;
      jobs_.pop_front();
    } catch (const std::exception& error) {
      log_.Note(std::string(error.what()) + "; going on without recording");
      lock.lock();
      failure_ = error.what();
      jobs_.clear();
      bytes_ = 0;
    }
    changed_.notify_all();
  }
}

}  // namespace otolith::ingest

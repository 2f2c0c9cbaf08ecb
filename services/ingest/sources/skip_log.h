#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <string>

#include "common/files/table_log.h"
#include "common/runtime/errors.h"
#include "common/sensors/time.h"

namespace otolith::ingest {

// Reports and counts the input that is passed over. Thread-safe if `warn` is.
class SkipLog final : public TableLog {
 public:
  using Warn = std::function<void(const std::string&)>;

  // `explain` is told how the input was understood.
  explicit SkipLog(
      Warn warn, Warn explain = [](const std::string& /*message*/) {})
      : warn_(std::move(warn)), explain_(std::move(explain)) {}

  void BadRow(const std::string& message) override;
  void BadImage(const std::string& message);
  void FrameWithoutImu();
  void Note(const std::string& message) const override { warn_(message); }
  void NoteIfAny(const std::string& message) const {
    if (!message.empty()) Note(message);
  }
  void Explain(const std::string& message) const override { explain_(message); }

  std::uint32_t bad_rows() const { return bad_rows_; }
  std::uint32_t bad_images() const { return bad_images_; }
  std::uint32_t frames_without_imu() const { return frames_without_imu_; }

 private:
  void Report(std::uint32_t count, const std::string& message, const char* what) const;

  Warn warn_;
  Warn explain_;
  std::atomic<std::uint32_t> bad_rows_ = 0;
  std::atomic<std::uint32_t> bad_images_ = 0;
  std::atomic<std::uint32_t> frames_without_imu_ = 0;
};

}  // namespace otolith::ingest

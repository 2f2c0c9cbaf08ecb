#include "clients/cli/progress.h"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>

#include "clients/cli/describe.h"
#include "common/runtime/program.h"

namespace otolith::cli {
namespace {

constexpr const char* kEraseLine = "\r\033[K";

// A line that wraps could not be erased.
size_t TerminalWidth() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col - 1 : 79;
}

}  // namespace

std::uint32_t FramesDone(const v1::Status& status) {
  return status.estimator().frames() + status.ingest().frames_dropped() +
         status.tracker().frames_dropped() + status.ingest().source().frames_without_imu();
}

std::string ProgressText(const v1::Status& status, const v1::Status& earlier, double seconds) {
  const double done = FramesDone(status);
  const double all = status.ingest().source().frames();
  std::string text =
      fmt::format("{}  {}{} frames", status.paused() ? "paused" : PhaseName(status.phase()), done,
                  all > 0 ? fmt::format("/{}", all) : "");
  if (status.estimator().finished() && status.has_mapper() && !status.mapper().finished())
    return text + "  waiting for the mapper to finish";
  const bool live = !status.ingest().source().input_address().empty();
  const std::string& reason =
      (live && done == 0 ? status.ingest() : status.estimator()).waiting_for();
  if (status.phase() != v1::PHASE_TRACKING && !reason.empty())
    return text + "  waiting for " + reason;
  if (status.has_mapper())
    text += "  " + (status.mapper().connected() ? LocationText(status.map()) : "no mapper");
  if (done <= FramesDone(earlier) || seconds <= 0) return text;
  const double rate = (done - FramesDone(earlier)) / seconds;
  text += fmt::format("  {:.0f} frames/s, {:.1f}x real time", rate,
                      (status.elapsed_s() - earlier.elapsed_s()) / seconds);
  const auto left = std::lround(std::max(all - done, 0.0) / rate);
  return all > 0 ? text + fmt::format("  {}:{:02} left", left / 60, left % 60) : text;
}

ProgressLine::ProgressLine(bool logged)
    : logged_(logged),
      terminal_(!logged && isatty(STDERR_FILENO) == 1),
      next_line_(Clock::now() + std::chrono::seconds(1)) {}

ProgressLine::~ProgressLine() {
  if (terminal_) std::fputs(kEraseLine, stderr);
}

void ProgressLine::Update(const v1::Status& status) {
  constexpr std::chrono::seconds kPeriod{5};  // Of the lines, and of the speed's average.
  const Clock::time_point now = Clock::now();
  recent_.emplace_back(now, status);
  while (now - recent_.front().first > kPeriod) recent_.pop_front();
  const auto& [then, earlier] = recent_.front();
  const std::string text =
      ProgressText(status, earlier, std::chrono::duration<double>(now - then).count());
  if (terminal_) {
    std::fputs((kEraseLine + text.substr(0, TerminalWidth())).c_str(), stderr);
  } else if (now >= next_line_) {
    if (logged_) {
      LogInfo(text);
    } else {
      std::fputs((text + '\n').c_str(), stderr);
    }
    next_line_ = now + kPeriod;
  }
}

}  // namespace otolith::cli

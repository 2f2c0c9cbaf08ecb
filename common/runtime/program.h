#pragma once

#include <atomic>
#include <functional>
#include <stop_token>
#include <string>
#include <thread>

namespace otolith {

// The body of a `main`: sets up the log and the allocator, runs `body`, and turns an exception
// into a message and an exit status.
int RunProgram(const std::string& name, const std::function<int()>& body);

// "text" or "json". Throws InputError for another.
void SetLogFormat(const std::string& format);

void LogInfo(const std::string& message);
void LogWarning(const std::string& message);
void LogError(const std::string& message);

// Turns SIGINT, SIGTERM and SIGHUP into a stop request. Make it before any other thread, since
// only later threads inherit its signal mask.
class StopSignal {
 public:
  StopSignal();
  ~StopSignal();

  std::stop_token token() const { return source_.get_token(); }
  int number() const { return number_; }  // Of the signal, or 0 before it comes.

 private:
  std::stop_source source_;
  std::atomic<int> number_ = 0;
  std::jthread thread_;
};

}  // namespace otolith

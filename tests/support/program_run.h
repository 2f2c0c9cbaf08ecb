#pragma once

#include <google/protobuf/message.h>

#include <filesystem>
#include <functional>
#include <optional>
#include <string>

#include "common/files/temporary_folder.h"
#include "common/runtime/child_process.h"
#include "otolith/v1/status.pb.h"

namespace otolith::testing {

// How many times slower than an ordinary one this build may be. Sanitizers raise it.
inline constexpr int kSlowdown = OTOLITH_TEST_SLOWDOWN;

// One of the built programs, running. The first word is its name.
class ProgramRun {
 public:
  explicit ProgramRun(CommandWords words);

  ChildProcess& process() { return process_; }

  // All that it has printed so far, on both outputs.
  std::string output() const;

  // Its exit status, or minus the signal that killed it. Throws if it does not end.
  int Finish();

 private:
  TemporaryFolder folder_;
  ChildProcess process_;
};

struct Outcome {
  int status = 0;
  std::string output;
};

// Runs `otolith` with these arguments to its end.
Outcome Otolith(const CommandWords& arguments);

// Throws, naming `what`, if the condition does not come true. The limit only ends a hung test.
void WaitUntil(const std::string& what, const std::function<bool()>& condition);

std::string TextOf(const std::filesystem::path& file);
void ParseJson(const std::string& json, google::protobuf::Message& message);
v1::RunSummary SummaryIn(const std::filesystem::path& folder);

// The recording of this name in the folder that OTOLITH_DATA names, if it is there.
std::optional<std::filesystem::path> RealRecording(const std::string& name);

}  // namespace otolith::testing

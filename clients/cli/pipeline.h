#pragma once

#include <array>
#include <filesystem>
#include <optional>
#include <string>

#include "clients/cli/watchdog.h"
#include "clients/cpp/client.h"
#include "common/config/settings.h"
#include "common/files/temporary_folder.h"
#include "common/runtime/child_process.h"
#include "common/runtime/service.h"

namespace otolith::cli {

constexpr const char* kTrajectoryName = "trajectory.tum";

// The command for otolith-NAME, which lies beside this program.
CommandWords ServiceCommand(const std::string& name, const CommandWords& arguments,
                            const SettingSources& settings);

struct PipelineOptions {
  std::string source;
  std::vector<std::string> more_files;
  std::string out;
  std::string mode;
  std::string cameras;
  std::vector<std::string> calibration;
  std::vector<std::string> topics;
  std::string input;
  std::string record_folder;
  std::string rate = "1";
  std::string listen;
  std::string resume_file;
  std::string seed_file;
  bool paused = false;
  int restarts = 0;  // Of each service.
  ServiceOptions service;
};

// The three services on this machine. They meet on sockets in a private folder, so any number of
// pipelines can run side by side, and they stay until they are stopped.
class Pipeline {
 public:
  struct Failure {
    std::string cause;
    bool bad_input = false;
  };

  explicit Pipeline(PipelineOptions options);

  // Gives nothing while the estimator does not answer. Warns of a service that seems frozen.
  std::optional<v1::Status> Status();

  // Restarts a service that has crashed, if it may. Otherwise gives the failure of the one that
  // best explains it.
  std::optional<Failure> CheckServices();

  // Asks all to stop, kills those that do not, and gives what each has used.
  std::vector<v1::ProcessUsage> Stop();

  // In the TUM format, and empty if the source has no ground truth.
  std::filesystem::path truth_file() const { return folder_ / "truth.tum"; }

 private:
  struct Service {
    std::optional<ChildProcess> process;
    v1::ProcessUsage usage;  // Of its earlier processes, with its name.
  };

  std::optional<v1::Status> AskForStatus();
  void Tell(const Watchdog::News& news) const;
  CommandWords CommandOf(size_t index) const;
  CommandWords IngestWords() const;
  CommandWords EstimatorWords() const;
  std::string Link(const char* name) const;

  PipelineOptions options_;
  std::string run_id_;
  TemporaryFolder folder_;
  std::array<Service, 3> services_;
  std::optional<Client> client_;
  Watchdog watchdog_;
  bool stopped_ = false;
};

}  // namespace otolith::cli

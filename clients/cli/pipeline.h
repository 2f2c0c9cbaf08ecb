#pragma once

#include <deque>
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
  std::string map;
  bool localize = false;
  bool paused = false;
  int restarts = 0;  // Of each service.
  ServiceOptions service;
};

// The services on this machine. They meet on sockets in a private folder, so any number of
// pipelines can run side by side, and they stay until they are stopped.
class Pipeline {
 public:
  struct Failure {
    std::string cause;
    bool bad_input = false;
  };

  // If the mapper refuses its map, no other service is started.
  explicit Pipeline(PipelineOptions options);

  // Gives nothing while the estimator does not answer. Warns of a service that seems frozen.
  std::optional<v1::Status> Status();

  // Restarts a service that has crashed, if it may. Otherwise gives the failure of the one that
  // best explains it. The run goes on without a mapper that cannot be restarted.
  std::optional<Failure> CheckServices();

  // Whether there is a mapper that may still finish.
  bool IsMapperAtWork(const v1::Status& status);
  // Has the mapper save its map, and gets that. Gives nothing if it does not answer.
  std::optional<v1::Map> SaveMap();

  // Asks all to stop, kills those that do not, and gives what each has used.
  std::vector<v1::ProcessUsage> Stop();

  // In the TUM format, and empty if the source has no ground truth.
  std::filesystem::path truth_file() const { return folder_ / "truth.tum"; }

 private:
  struct Service {
    std::optional<ChildProcess> process;
    v1::ProcessUsage usage;  // Of its earlier processes, with its name.
    bool given_up = false;
  };

  void Start(const std::string& name);
  bool StartMapper();
  std::optional<v1::Status> AskForStatus();
  void Tell(const Watchdog::News& news) const;
  CommandWords CommandOf(const std::string& name) const;
  CommandWords IngestWords() const;
  CommandWords TrackerWords() const;
  CommandWords EstimatorWords() const;
  CommandWords MapperWords() const;
  std::string Link(const char* name) const;

  PipelineOptions options_;
  std::string run_id_;
  TemporaryFolder folder_;
  std::deque<Service> services_;  // Along the pipeline, with any mapper last.
  std::optional<Client> client_;
  Watchdog watchdog_;
  std::optional<Watchdog::Clock::time_point> mapper_silent_since_;
  bool stopped_ = false;
};

}  // namespace otolith::cli

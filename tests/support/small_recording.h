#pragma once

#include <functional>
#include <sstream>
#include <string>
#include <vector>

#include "common/files/temporary_folder.h"
#include "common/files/write_file.h"
#include "services/ingest/simulator/simulator.h"
#include "services/ingest/sources/euroc_writer.h"
#include "tests/support/program_run.h"

namespace otolith::testing {

// A simulated recording on disk, for tests to damage. Files are named from mav0.
class SmallRecording {
 public:
  explicit SmallRecording(const SimulatorSettings& settings) {
    ingest::Simulator simulator(settings);
    ingest::WriteEuroc(simulator, folder(), {});
  }

  std::filesystem::path folder() const { return parent_ / "a flight é"; }
  std::filesystem::path File(const std::string& name) const { return folder() / "mav0" / name; }

  std::filesystem::path ImageFile(int camera, int frame) const {
    const Nanoseconds time = ingest::Simulator::kStart + frame * ingest::Simulator::kFramePeriod;
    return File("cam" + std::to_string(camera) + "/data/" + std::to_string(time) + ".png");
  }

  void EditLines(const std::string& name,
                 const std::function<void(std::vector<std::string>&)>& edit) const {
    std::istringstream text(TextOf(File(name)));
    std::vector<std::string> lines;
    for (std::string line; std::getline(text, line);) lines.push_back(line);
    edit(lines);
    OutputFile output(File(name));
    for (const std::string& line : lines) output.Append(line + '\n');
  }

  // Lines count from 1.
  void SetLine(const std::string& name, int number, const std::string& line) const {
    EditLines(name, [&](std::vector<std::string>& lines) { lines.at(number - 1) = line; });
  }

 private:
  TemporaryFolder parent_;
};

}  // namespace otolith::testing

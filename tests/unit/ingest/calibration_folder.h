#pragma once

#include <optional>
#include <string>
#include <vector>

#include "common/files/temporary_folder.h"
#include "common/files/write_file.h"
#include "services/ingest/calibration/calibration_files.h"
#include "tests/support/expect.h"
#include "tests/support/program_run.h"

namespace otolith::testing {

inline std::string FormatFile(const std::string& name) {
  return OTOLITH_ROOT "/tests/fixtures/formats/" + name;
}

// As for live data. Adds the warnings to `warnings`, if that is given.
inline Rig RigIn(const std::vector<std::string>& files, std::optional<Mode> mode = {},
                 std::vector<std::string>* warnings = nullptr) {
  const ingest::SkipLog log([&](const std::string& message) {
    if (warnings != nullptr) warnings->push_back(message);
  });
  const ingest::GivenCalibration given = ingest::ReadCalibrationFiles(files);
  Report(given, log);
  return RigOf(given, ChooseCalibrated(given, {mode}, log), log);
}

// For tests that write calibration files.
class CalibrationFolder : public ::testing::Test {
 protected:
  std::string Write(const std::string& name, const std::string& text) const {
    OutputFile(folder_ / name).Append(text);
    return folder_ / name;
  }

  // A copy of a file in fixtures/formats, with the first `from` replaced.
  std::string Edited(const std::string& name, const std::string& from,
                     const std::string& to) const {
    std::string text = TextOf(FormatFile(name));
    return Write(name, text.replace(text.find(from), from.size(), to));
  }

  Rig Read(const std::vector<std::string>& files, std::optional<Mode> mode = {}) {
    warnings_.clear();
    return RigIn(files, mode, &warnings_);
  }

  TemporaryFolder folder_;
  std::vector<std::string> warnings_;
};

}  // namespace otolith::testing

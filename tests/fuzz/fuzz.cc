// The libFuzzer targets. They share one program, whose OTOLITH_FUZZ chooses among them, because the
// compiler takes longer than the brief runs do. Any exception but InputError is a finding.

#include <cstdlib>
#include <map>

#include "common/files/temporary_folder.h"
#include "common/files/trajectory.h"
#include "common/files/write_file.h"
#include "common/wire/prior_file.h"
#include "services/estimator/session/session.h"
#include "services/ingest/calibration/calibration_files.h"
#include "services/ingest/live/intake.h"
#include "services/ingest/simulator/simulated_rig.h"
#include "services/ingest/sources/fix_table.h"
#include "services/ingest/sources/gyroflow_log.h"
#include "services/ingest/sources/imu_table.h"
#include "services/ingest/sources/jpeg_repair.h"

namespace otolith::testing {
namespace {

void Ignore(const std::string& /*message*/) {}

std::filesystem::path AsFile(const std::string& bytes) {
  static const TemporaryFolder kFolder;
  OutputFile(kFolder / "input").Append(bytes);
  return kFolder / "input";
}

void FuzzTable(const std::string& bytes) {
  ingest::SkipLog log(Ignore);
  auto table = ingest::OpenFixTable(AsFile(bytes), Fix::Source::kIns, 0, log);
  for (Nanoseconds last = -1; const std::optional<Fix> fix = table.Next(); last = fix->time) {
    if (fix->time <= last) throw std::logic_error("the times do not increase");
  }
}

void FuzzImuTable(const std::string& bytes) {
  ingest::SkipLog log(Ignore);
  auto table = ingest::OpenImuTable(AsFile(bytes), {}, log);
  while (const std::optional<ImuSample> sample = table.Next()) {
    if (sample->time < 0 || !sample->accel.allFinite()) throw std::logic_error("a bad sample");
  }
}

void FuzzGyroflowLog(const std::string& bytes) {
  ingest::SkipLog log(Ignore);
  auto table = ingest::OpenGyroflowLog(AsFile(bytes), log);
  while (const std::optional<ImuSample> sample = table.Next()) {
    if (sample->time < 0 || !sample->accel.allFinite()) throw std::logic_error("a bad sample");
  }
}

void FuzzGnssTable(const std::string& bytes) {
  ingest::SkipLog log(Ignore);
  auto table = ingest::OpenFixTable(AsFile(bytes), Fix::Source::kGnss, 0, log);
  while (const std::optional<Fix> fix = table.Next()) {
    if (fix->position && !(fix->position->sigma.x() > 0)) throw std::logic_error("a bad sigma");
  }
}

void FuzzTrajectory(const std::string& bytes) {
  const std::filesystem::path file = AsFile(bytes);
  ReadTrajectory(file, Ignore);
  ReadTrajectory(file);
}

void FuzzCalibration(const std::string& bytes) {
  const ingest::SkipLog log(Ignore);
  const ingest::GivenCalibration given = ingest::ReadCalibrationFiles({AsFile(bytes)});
  RigOf(given, ChooseCalibrated(given, {.camera_rotation_unknown = true}, log), log);
}

void FuzzImage(const std::string& bytes) {
  ingest::WithoutStrayBytes(bytes);  // The seeds are PNGs, which the decoder would not give it.
  ingest::ImageDecoder(160, 120).Decode(bytes);
}

// The bytes are SensorMessages, with 0xFE between them.
void FuzzInput(const std::string& bytes) {
  struct Nowhere final : ingest::Sink {
    void OnImu(const std::vector<ImuSample>& /*samples*/) override {}
    void OnReading(const Reading& /*reading*/) override {}
    void OnFrame(const ImageFrame& /*frame*/) override {}
  } sink;
  ingest::SkipLog log(Ignore);
  Rig rig = ingest::TrueRig(
      {.width = 160, .height = 120, .cameras = 3, .wheel = SimulatedWheel::kForward});
  for (Camera& camera : rig.cameras) camera.width = camera.height = 2;
  if (bytes.size() % 2 == 0) rig.cameras.clear();
  std::vector<int> numbers{0, 1, 2};
  numbers.resize(rig.cameras.size());
  ingest::Intake intake({rig, numbers}, {}, -1, nullptr, sink, log);
  ingest::Intake::Tally tally;
  std::istringstream lines(bytes);
  v1::SensorMessage message;
  for (std::string line; std::getline(lines, line, '\xFE');) {
    if (message.ParseFromString(line)) intake.Take(message, tally);
  }
  intake.End("");
}

void FuzzPrior(const std::string& bytes) {
  const v1::PriorFile file = ParsePriorFile(bytes);
  estimator::Session({}).Import(file, !file.has_window());
}

}  // namespace
}  // namespace otolith::testing

extern "C" int LLVMFuzzerTestOneInput(const char* data, size_t size) {
  namespace testing = otolith::testing;
  static const auto kTarget = std::map<std::string, void (*)(const std::string&)>{
      {"table", testing::FuzzTable},
      {"imu", testing::FuzzImuTable},
      {"gyroflow", testing::FuzzGyroflowLog},
      {"gnss", testing::FuzzGnssTable},
      {"trajectory", testing::FuzzTrajectory},
      {"calibration", testing::FuzzCalibration},
      {"image", testing::FuzzImage},
      {"input", testing::FuzzInput},
      {"prior",
       testing::FuzzPrior}}.at(std::getenv("OTOLITH_FUZZ"));
  try {
    const google::protobuf::LogSilencer silence;
    kTarget({data, size});
  } catch (const otolith::InputError&) {
    return 0;
  }
  return 0;
}

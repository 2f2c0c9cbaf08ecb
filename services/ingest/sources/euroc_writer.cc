#include "services/ingest/sources/euroc_writer.h"

#include <fmt/format.h>

#include <deque>
#include <map>

#include "common/files/euroc_layout.h"
#include "common/files/write_file.h"
#include "services/ingest/calibration/euroc_calibration.h"
#include "services/ingest/sources/fix_table.h"
#include "services/ingest/sources/image_file.h"

namespace otolith::ingest {
namespace {

void WriteImu(Source& source, const std::filesystem::path& folder) {
  MakeFolder(folder);
  OutputFile(folder / "sensor.yaml").Append(EurocImuYaml(source.rig().imu_noise.value()));
  OutputFile table(folder / "data.csv");
  table.Append(
      "#timestamp [ns],w_RS_S_x [rad s^-1],w_RS_S_y [rad s^-1],w_RS_S_z [rad s^-1],"
      "a_RS_S_x [m s^-2],a_RS_S_y [m s^-2],a_RS_S_z [m s^-2]\n");
  while (const std::optional<ImuSample> sample = source.NextImu()) {
    table.Append(fmt::format("{},{},{}\n", sample->time, fmt::join(sample->gyro, ","),
                             fmt::join(sample->accel, ",")));
  }
}

void WriteFixes(Source& source, const std::filesystem::path& mav0) {
  std::map<Fix::Source, OutputFile> tables;
  while (const std::optional<Fix> fix = source.NextFix()) {
    if (!tables.contains(fix->source)) {
      const bool ins = fix->source == Fix::Source::kIns;
      const std::filesystem::path folder = mav0 / (ins ? "ins0" : "gnss0");
      const Pose& mounting =
          (ins ? source.rig().body_from_ins : source.rig().body_from_antenna).value();
      MakeFolder(folder);
      OutputFile(folder / "sensor.yaml").Append(EurocFixYaml(mounting, fix->received - fix->time));
      tables.try_emplace(fix->source, folder / "data.csv")
          .first->second.Append(FixHeader(fix->source));
    }
    tables.at(fix->source).Append(FixRow(*fix));
  }
}

void WriteGroundTruth(Source& source, const std::filesystem::path& folder) {
  MakeFolder(folder);
  OutputFile table(folder / "data.csv");
  table.Append(
      "#timestamp [ns],p_RS_R_x [m],p_RS_R_y [m],p_RS_R_z [m],q_RS_w [],q_RS_x [],q_RS_y [],"
      "q_RS_z []\n");
  source.VisitGroundTruth([&](const StampedPose& pose) {
    const auto& [p, q] = pose.world_from_body;
    table.Append(fmt::format("{},{},{},{},{},{},{},{}\n", pose.time, p.x(), p.y(), p.z(), q.w(),
                             q.x(), q.y(), q.z()));
  });
}

void WriteCameras(Source& source, const std::filesystem::path& mav0, const std::stop_token& stop) {
  const auto folder = [&](size_t camera) { return mav0 / fmt::format("cam{}", camera); };
  std::deque<OutputFile> lists;
  for (size_t camera = 0; camera < source.rig().cameras.size(); ++camera) {
    MakeFolder(folder(camera) / "data");
    const Camera& calibration = source.rig().cameras[camera];
    OutputFile(folder(camera) / "sensor.yaml")
        .Append(EurocCameraYaml(calibration, source.rig().time_offset_s));
    if (const Image mask{calibration.width, calibration.height, calibration.mask}; !mask.empty()) {
      OutputFile(folder(camera) / "mask.png").Append(EncodePng(mask));
    }
    lists.emplace_back(folder(camera) / "data.csv").Append("#timestamp [ns],filename\n");
  }
  for (auto frame = source.NextFrame(); frame && !stop.stop_requested();
       frame = source.NextFrame()) {
    const std::string name = fmt::format("{}.png", frame->time);
    for (size_t camera = 0; camera < frame->images.size(); ++camera) {
      if (!frame->Has(camera)) continue;
      OutputFile(folder(camera) / "data" / name).Append(EncodePng(frame->images[camera]));
      lists[camera].Append(fmt::format("{},{}\n", frame->time, name));
    }
  }
}

}  // namespace

void WriteEuroc(Source& source, const std::filesystem::path& folder, const std::stop_token& stop) {
  const std::filesystem::path mav0 = folder / "mav0";
  if (std::error_code error; exists(mav0, error)) {
    throw InputError(mav0.string() + ": a recording is there already; choose another folder");
  }
  if (source.rig().has_imu()) WriteImu(source, mav0 / "imu0");
  WriteFixes(source, mav0);
  WriteGroundTruth(source, mav0 / kEurocTruthFolder);
  WriteCameras(source, mav0, stop);
}

}  // namespace otolith::ingest

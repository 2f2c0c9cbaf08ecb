#include "services/ingest/sources/euroc_writer.h"

#include <fmt/format.h>

#include "common/files/euroc_layout.h"
#include "services/ingest/calibration/euroc_calibration.h"
#include "services/ingest/sources/fix_table.h"
#include "services/ingest/sources/image_file.h"
#include "services/ingest/sources/imu_table.h"
#include "services/ingest/sources/wheel_table.h"

namespace otolith::ingest {
namespace {

std::string HeaderOf(const TableLayout& layout) {
  return fmt::format("#{}\n", fmt::join(layout.columns, ","));
}

}  // namespace

EurocWriter::EurocWriter(const std::filesystem::path& folder, Rig rig)
    : mav0_(folder / "mav0"), rig_(std::move(rig)) {
  if (std::error_code error; exists(mav0_, error)) {
    throw InputError(mav0_.string() + ": a recording is there already; choose another folder");
  }
  if (rig_.imu_noise)
    Begin("imu0", HeaderOf(EurocImuLayout()), EurocImuYaml(*rig_.imu_noise, rig_.imu_axes));
  for (int i = 0; i < std::ssize(rig_.cameras); ++i) {
    const Camera& camera = rig_.cameras[i];
    const std::string sensor = EurocCamera(i);
    Begin(sensor, "#timestamp [ns],filename\n", EurocCameraYaml(camera, rig_.time_offset_s));
    MakeFolder(mav0_ / sensor / "data");
    if (const Image mask{camera.width, camera.height, camera.mask}; !mask.empty())
      OutputFile(mav0_ / sensor / "mask.png").Append(EncodePng(mask));
  }
}

void EurocWriter::Add(const ImuSample& sample) {
  tables_.at("imu0").Append(fmt::format("{},{},{}\n", sample.time, fmt::join(sample.gyro, ","),
                                        fmt::join(sample.accel, ",")));
}

void EurocWriter::Add(const Reading& reading) {
  std::visit([this](const auto& one) { AddReading(one); }, reading);
}

void EurocWriter::AddReading(const WheelSample& sample) {
  if (!tables_.contains("wheel0"))
    Begin("wheel0", WheelHeader(), EurocWheelYaml(rig_.body_from_wheel.value()));
  tables_.at("wheel0").Append(WheelRow(sample));
}

void EurocWriter::AddReading(const Fix& fix) {
  const bool ins = fix.source == Fix::Source::kIns;
  const std::string sensor = ins ? "ins0" : "gnss0";
  if (!tables_.contains(sensor)) {
    const Pose& extrinsics = (ins ? rig_.body_from_ins : rig_.body_from_antenna).value();
    Begin(sensor, FixHeader(fix.source),
          EurocFixYaml(fix.source, extrinsics, fix.received - fix.time));
  }
  tables_.at(sensor).Append(FixRow(fix));
}

void EurocWriter::AddImage(int camera, Nanoseconds time, std::string_view png_or_jpeg) {
  const std::string sensor = EurocCamera(camera);
  const std::string name = fmt::format("{}.{}", time, IsJpeg(png_or_jpeg) ? "jpg" : "png");
  OutputFile(mav0_ / sensor / "data" / name).Append(png_or_jpeg);
  tables_.at(sensor).Append(fmt::format("{},{}\n", time, name));
}

void EurocWriter::AddTruth(const StampedPose& pose) {
  if (!tables_.contains(kEurocTruthFolder))
    Begin(kEurocTruthFolder, HeaderOf(PoseLayout(TrajectoryFormat::kEuroc)), "");
  const auto& [p, q] = pose.world_from_body;
  tables_.at(kEurocTruthFolder)
      .Append(fmt::format("{},{},{},{},{},{},{},{}\n", pose.time, p.x(), p.y(), p.z(), q.w(), q.x(),
                          q.y(), q.z()));
}

void EurocWriter::Begin(const std::string& sensor, const std::string& header,
                        const std::string& yaml) {
  MakeFolder(mav0_ / sensor);
  if (!yaml.empty()) OutputFile(mav0_ / sensor / "sensor.yaml").Append(yaml);
  tables_.try_emplace(sensor, mav0_ / sensor / "data.csv").first->second.Append(header);
}

std::uint32_t WriteEuroc(Source& source, const std::filesystem::path& folder,
                         const std::stop_token& stop) {
  EurocWriter writer(folder, source.rig());
  while (const auto sample = source.rig().has_imu() ? source.NextImu() : std::nullopt)
    writer.Add(*sample);
  while (const std::optional<Reading> reading = source.NextReading()) writer.Add(*reading);
  source.VisitGroundTruth([&](const StampedPose& pose) { writer.AddTruth(pose); });
  std::uint32_t count = 0;
  for (auto frame = source.NextFrame(); frame && !stop.stop_requested();
       frame = source.NextFrame()) {
    count += frame->images.empty() && !source.rig().cameras.empty() ? 0 : 1;
    for (int camera = 0; camera < std::ssize(frame->images); ++camera) {
      if (frame->Has(camera))
        writer.AddImage(camera, frame->time, EncodePng(frame->images[camera]));
    }
  }
  return count;
}

}  // namespace otolith::ingest

#include "services/ingest/sources/euroc_source.h"

#include <fmt/core.h>

#include "common/files/euroc_layout.h"
#include "services/ingest/calibration/euroc_calibration.h"
#include "services/ingest/sources/image_file.h"

namespace otolith::ingest {
namespace {

// Two images are a stereo pair if their stamps are this close.
constexpr Nanoseconds kPairTolerance = kSecond / 1000;

StampedTable<ImuSample> OpenImu(const std::filesystem::path& mav0, SkipLog& log) {
  const auto parse = [](const TableReader& row) {
    ImuSample sample{row.TimeInNanoseconds(0), row.Vector(1), row.Vector(4)};
    // Both limits are several times the range of any IMU on a robot.
    if (sample.gyro.norm() > 500) row.Fail("the angular velocity is over 500 rad/s");
    if (sample.accel.norm() > 5000) row.Fail("the acceleration is over 5000 m/s^2");
    return sample;
  };
  return {mav0 / "imu0/data.csv",
          {"timestamp", "w_RS_S_x", "w_RS_S_y", "w_RS_S_z", "a_RS_S_x", "a_RS_S_y", "a_RS_S_z"},
          parse,
          log};
}

}  // namespace

EurocSource::EurocSource(const std::filesystem::path& folder, SkipLog& log)
    : log_(log),
      mav0_(FindMav0(folder)),
      rig_(ReadEurocRig(mav0_)),
      imu_(OpenImu(mav0_, log)),
      left_(OpenImageList("cam0")),
      right_(OpenImageList("cam1")),
      next_left_(left_.Next()),
      next_right_(right_.Next()) {
  CheckClocks();
}

StampedTable<EurocSource::ImageRow> EurocSource::OpenImageList(const std::string& camera) const {
  const auto parse = [images = mav0_ / camera / "data"](const TableReader& row) {
    return ImageRow{row.TimeInNanoseconds(0), images / row.Text(1), row.Place()};
  };
  return {mav0_ / camera / "data.csv", {"timestamp", "filename"}, parse, log_};
}

void EurocSource::CheckClocks() const {
  const TableExtent& imu = imu_.extent();
  const std::string imu_file = (mav0_ / "imu0/data.csv").string();
  const double rate_hz = (imu.rows - 1) / ToSeconds(std::max<Nanoseconds>(imu.last - imu.first, 1));
  if (rate_hz > 20'000) {
    throw InputError(fmt::format(
        "{}: the stamps give a rate of {:.0f} Hz; they must be nanoseconds", imu_file, rate_hz));
  }
  const auto require_overlap = [&](const TableExtent& other, const std::string& file) {
    const TableExtent& left = left_.extent();
    if (other.first <= left.last && other.last >= left.first) return;
    throw InputError(
        fmt::format("{}: its times, {} to {} ns, do not overlap those of cam0, {} to {} ns", file,
                    other.first, other.last, left.first, left.last));
  };
  require_overlap(imu, imu_file);
  require_overlap(right_.extent(), (mav0_ / "cam1/data.csv").string());
  if (imu.longest_gap > kSecond / 10) {
    log_.Note(fmt::format("{}: there is a gap of {:.2f} s, across which the estimate will suffer",
                          imu_file, ToSeconds(imu.longest_gap)));
  }
}

void EurocSource::SkipFramesThrough(Nanoseconds time) {
  for (; next_left_ && next_left_->time <= time; next_left_ = left_.Next()) ++frames_skipped_;
}

std::optional<ImageFrame> EurocSource::NextFrame() {
  while (const std::optional<ImageRow> row = std::exchange(next_left_, left_.Next())) {
    const std::optional<ImageRow> right_row = RightRowAt(row->time);
    std::optional<Image> left = Load(*row, kLeft);
    if (!left) continue;
    ImageFrame frame{row->time, {std::move(*left)}};
    if (std::optional<Image> right = right_row ? Load(*right_row, kRight) : std::nullopt) {
      frame.images.push_back(std::move(*right));
    }
    return frame;
  }
  return std::nullopt;
}

std::optional<EurocSource::ImageRow> EurocSource::RightRowAt(Nanoseconds time) {
  while (next_right_ && next_right_->time < time - kPairTolerance) next_right_ = right_.Next();
  if (next_right_ && next_right_->time <= time + kPairTolerance) {
    return std::exchange(next_right_, right_.Next());
  }
  if (!std::exchange(noted_unpaired_, true)) {
    log_.Note(fmt::format("{}: no image within 1 ms of cam0's at {} ns; such frames use cam0 alone",
                          (mav0_ / "cam1/data.csv").string(), time));
  }
  return std::nullopt;
}

std::optional<Image> EurocSource::Load(const ImageRow& row, int camera) {
  try {
    Image image = ReadImage(row.file, rig_.cameras[camera].width, rig_.cameras[camera].height);
    any_image_read_[camera] = true;
    return image;
  } catch (const InputError& error) {
    const std::string message = fmt::format("{}: {}", row.place, error.what());
    const std::uint32_t bad = log_.bad_images() + 1;
    // While a camera has given nothing, the cause is likely to hold for all its images.
    const std::uint32_t all = any_image_read_[camera] ? frame_count() + right_.extent().rows : bad;
    if (TooManyBad(bad, all)) {
      throw InputError(fmt::format("{} ({} bad images are too many)", message, bad));
    }
    log_.BadImage(message);
    return std::nullopt;
  }
}

void EurocSource::VisitGroundTruth(const PoseVisitor& visit) {
  const std::filesystem::path file = mav0_ / kEurocTruthFolder / "data.csv";
  if (!exists(file)) return;
  try {
    const Pose sensor_from_body = Inverse(ReadEurocMounting(mav0_, kEurocTruthFolder));
    const auto parse = [](const TableReader& row) {
      return ParsePose(row, TrajectoryFormat::kEuroc);
    };
    StampedTable<StampedPose> poses(file, PoseColumns(TrajectoryFormat::kEuroc), parse, log_);
    while (const std::optional<StampedPose> pose = poses.Next()) {
      visit({pose->time, pose->world_from_body * sensor_from_body});
    }
  } catch (const InputError& error) {
    log_.Note(fmt::format("{}; going on without ground truth", error.what()));
  }
}

}  // namespace otolith::ingest

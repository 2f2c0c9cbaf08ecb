#include "services/ingest/sources/kitti_raw_source.h"

#include <fmt/core.h>

#include "common/files/kitti_layout.h"
#include "services/ingest/calibration/calibration_files.h"

namespace otolith::ingest {
namespace {

// KITTI gives none. These are what is commonly used for its OXTS RT3003.
constexpr ImuNoise kOxtsNoise{1.75e-4, 0.01, 2.91e-6, 1.67e-4};

// Where the parts of a packet begin.
enum OxtsColumn {
  kPlace = 0,
  kAngles = 3,
  kNorth = 6,
  kEast = 7,
  kUp = 10,
  kForce = 11,
  kRate = 17,
  kPlaceSigma = 23,
  kSpeedSigma = 24
};

std::string FileStem(size_t index) { return fmt::format("{:010}", index); }

TableReader OpenPacket(const std::filesystem::path& oxts, const TableReader& stamp) {
  const std::filesystem::path file = oxts / "data" / (FileStem(stamp.row_index()) + ".txt");
  TableReader packet(
      file, {{"lat", "lon", "alt", "roll", "pitch", "yaw",          "vn",          "ve", "vf",
              "vl",  "vu",  "ax",  "ay",   "az",    "af",           "al",          "au", "wx",
              "wy",  "wz",  "wf",  "wl",   "wu",    "pos_accuracy", "vel_accuracy"}});
  if (!packet.Next()) throw InputError(file.string() + ": the file has no packet");
  return packet;
}

Geodetic PlaceOfPacket(const TableReader& packet) {
  const Geodetic place{packet.Number(kPlace), packet.Number(kPlace + 1), packet.Number(kPlace + 2)};
  if (!place.IsOnEarth()) packet.Fail("expected the latitude and longitude in degrees");
  return place;
}

ImuSample ImuOfPacket(Nanoseconds time, const TableReader& packet) {
  ImuSample sample{time, packet.Vector(kRate), packet.Vector(kForce)};
  // So that the one report of a bad packet covers its fixes too.
  for (int column = 0; column <= kSpeedSigma; ++column) packet.Number(column);
  PlaceOfPacket(packet);
  if (const char* why = WhyImpossible(sample)) packet.Fail(why);
  return sample;
}

// The packet's accuracies are horizontal. A satellite fix is about half as good in height.
Eigen::Vector3d SigmasOfPacket(const TableReader& packet, OxtsColumn column) {
  constexpr double kLeast = 0.02;
  return std::max(packet.Number(column), kLeast) * Eigen::Vector3d(1, 1, 2);
}

Fix FixOfPacket(Nanoseconds time, const TableReader& packet, Fix::Source source) {
  Fix fix{time, time, source};
  if (source == Fix::Source::kGnss) {
    fix.position = {PlaceOfPacket(packet), SigmasOfPacket(packet, kPlaceSigma)};
    return fix;
  }
  // Roll, pitch and yaw, which is 0 towards the east.
  const Eigen::Matrix3d turns = packet.Vector(kAngles).asDiagonal();
  fix.attitude = {Exp(turns.col(2)) * Exp(turns.col(1)) * Exp(turns.col(0)),
                  kDegree * Eigen::Vector3d(0.2, 0.2, 0.5)};
  fix.velocity = {{packet.Number(kEast), packet.Number(kNorth), packet.Number(kUp)},
                  SigmasOfPacket(packet, kSpeedSigma)};
  return fix;
}

GivenCalibration ReadDriveCalibration(const std::filesystem::path& drive,
                                      const SourceOptions& options, const KittiImages& images) {
  const GivenCalibration given = ReadCalibrationFiles(options.calibration, images);
  std::vector<std::string> files = options.calibration;
  if (given.cameras.empty() && images.size) {
    constexpr const char* kName = "calib_cam_to_cam.txt";
    const std::filesystem::path beside = canonical(drive).parent_path() / kName;
    if (!exists(drive / kName) && !exists(beside)) {
      throw InputError(
          fmt::format("{}: {} is neither in this folder nor beside it; unpack that day's "
                      "calibration there, or give it with --calibration",
                      drive.string(), kName));
    }
    files.push_back(exists(drive / kName) ? drive / kName : beside);
  }
  GivenCalibration whole = ReadCalibrationFiles(files, images);
  whole.imu_noise = whole.imu_noise.value_or(kOxtsNoise);
  return whole;
}

}  // namespace

KittiRawSource::KittiRawSource(const std::filesystem::path& folder, SkipLog& log,
                               const SourceOptions& options)
    : TableSource(options, log) {
  const int left = is_directory(folder / "image_00") ? 0 : 2;
  const auto camera = [&](int i) { return folder / fmt::format("image_{:02}", left + i); };
  const std::filesystem::path oxts = folder / "oxts";
  KittiImages images{left == 2};
  if (is_directory(camera(kLeft)) && options.mode != Mode::kImuGnss)
    images.size = ImageSizeOf(KittiImage(camera(kLeft) / "data", FileStem(0)));
  GivenCalibration given = ReadDriveCalibration(folder, options, images);
  Report(given, log);

  std::optional<StampedTable<ImuSample>> imu;
  // Two cameras can do without the packets, if that is asked for.
  const auto with_packets = [&](const auto& read) {
    try {
      read();
    } catch (const InputError& error) {
      if (options.mode != Mode::kStereo)
        throw InputError(fmt::format("{}; to go without oxts, give --mode stereo", error.what()));
      log.Note(fmt::format("{}; going on without the fixes of oxts", error.what()));
    }
  };
  const auto open_packets = [&] {
    const auto parse = [oxts](const TableReader& row) {
      return ImuOfPacket(row.Time(), OpenPacket(oxts, row));
    };
    imu.emplace(oxts / "timestamps.txt", KittiTimesLayout(), parse, log);
    log.NoteIfAny(KittiMismatch(imu->extent(), oxts / "data"));
    given.imu_from_antenna = given.imu_from_ins = Pose{};
  };
  if (is_directory(oxts) && (given.on_imu || options.mode != Mode::kStereo))
    with_packets(open_packets);
  // A synchronized drive has only the packet nearest to each frame, which is too few for an IMU.
  constexpr double kLeastImuRateHz = 40;
  const bool inertial = imu && imu->extent().RateHz() >= kLeastImuRateHz;
  std::vector<int> present;
  for (const int number : {kLeft, kRight}) {
    if (images.size && is_directory(camera(number))) present.push_back(number);
  }
  const SensorChoice choice = given.Choose(options, present, inertial);
  given.imu_from_wheel.reset();  // A drive has none.
  rig_ = RigOf(given, choice, log);
  camera_numbers_ = choice.cameras;
  if (rig_.has_imu() && !imu) {
    throw InputError(fmt::format("{}: there is no oxts, which the mode {} needs", folder.string(),
                                 NameOf(rig_.mode())));
  }
  const bool has_packets = imu.has_value();
  if (rig_.has_imu()) SetImu(std::move(*imu));

  OpenCameras({camera(kLeft), camera(kRight)});
  if (has_packets) with_packets([&] { OpenFixes(oxts); });
}

// The cameras share a trigger, and their stamps differ only by when each image was stored.
void KittiRawSource::OpenCameras(const std::array<std::filesystem::path, 2>& cameras) {
  std::vector<ImageList> lists;
  for (const int number : camera_numbers_) {
    const auto parse = [data = cameras.at(number) / "data"](const TableReader& row) {
      return ImageRow{row.Time(), KittiImage(data, FileStem(row.row_index())), row.Place()};
    };
    lists.emplace_back(std::in_place, cameras[kLeft] / "timestamps.txt", KittiTimesLayout(), parse,
                       lists.empty() ? log_ : reported_already_);
  }
  if (!lists.empty())
    log_.NoteIfAny(KittiMismatch(lists.front().value().extent(), cameras[kLeft] / "data"));
  SetCameras(std::move(lists));
}

void KittiRawSource::OpenFixes(const std::filesystem::path& oxts) {
  for (const Fix::Source source : {Fix::Source::kGnss, Fix::Source::kIns}) {
    const auto parse = [oxts, source](const TableReader& row) {
      return FixOfPacket(row.Time(), OpenPacket(oxts, row), source);
    };
    AddFixes({oxts / "timestamps.txt", KittiTimesLayout(), parse, reported_already_});
  }
}

// The errors of successive packets are nearly the same, so more would only feign certainty.
std::optional<Reading> KittiRawSource::NextReading() {
  constexpr Nanoseconds kPeriod = kSecond * 19 / 100;
  while (std::optional<Reading> reading = TableSource::NextReading()) {
    const Fix& fix = std::get<Fix>(*reading);
    Nanoseconds& due = next_fix_due_[static_cast<size_t>(fix.source)];
    if (fix.time < due) continue;
    due = fix.time + kPeriod;
    return reading;
  }
  return std::nullopt;
}

}  // namespace otolith::ingest

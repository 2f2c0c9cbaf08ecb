#include "services/ingest/calibration/yaml_sensors.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "common/camera/lens_description.h"
#include "common/files/text.h"
#include "services/ingest/calibration/masks.h"
#include "services/ingest/calibration/sensor_values.h"

namespace otolith::ingest {
namespace {

using Spellings = std::map<std::string, std::string>;  // From letters and digits to Kalibr's.

std::string ReadName(const YamlValue& value, const Spellings& spellings, const char* choices) {
  const auto name = spellings.find(LettersAndDigits(value.Text()));
  if (name == spellings.end())
    value.Fail(fmt::format("'{:.40}' is not supported; use {}", value.Text(), choices));
  return name->second;
}

LensDescription ReadLensDescription(const YamlValue& camera, GivenCalibration& given) {
  const Spellings models{{"pinhole", "pinhole"}, {"omni", "omni"},      {"mei", "omni"},
                         {"unified", "omni"},    {"eucm", "eucm"},      {"extendedunified", "eucm"},
                         {"ds", "ds"},           {"doublesphere", "ds"}};
  LensDescription lens{
      .camera_model = ReadName(camera["camera_model"], models, "pinhole, omni, eucm or ds"),
      .distortion_model = "none"};
  const bool distorts = lens.camera_model == "pinhole" || lens.camera_model == "omni";
  const size_t intrinsics = lens.camera_model == "pinhole" ? 4 : distorts ? 5 : 6;
  lens.intrinsics = camera["intrinsics"].Numbers(intrinsics, intrinsics);
  if (distorts || camera.Has("distortion_model"))
    lens.distortion_model = ReadDistortionModel(camera["distortion_model"]);
  const char* key =
      camera.Has("distortion_coefficients") ? "distortion_coefficients" : "distortion_coeffs";
  if (lens.distortion_model != "none" || (camera.Has(key) && camera[key].IsList()))
    ReadDistortion(camera[key], lens, given);
  return lens;
}

// The simplest model that has all of OpenCV's eight coefficients that are not 0.
void SetRadtan(std::vector<double> coefficients, LensDescription& lens) {
  coefficients.resize(8);
  const bool rational = std::any_of(coefficients.begin() + 5, coefficients.end(), std::identity());
  if (!rational) coefficients.resize(coefficients[4] == 0 ? 4 : 5);
  lens.distortion_model = rational ? "rational" : "radtan";
  lens.distortion = std::move(coefficients);
}

std::string PlaceAndKey(const YamlValue& value) { return value.Place() + ": " + value.key(); }

}  // namespace

Eigen::MatrixXd ReadMatrix(const YamlValue& matrix, int rows, int columns) {
  const YamlValue list = matrix.IsMap() ? matrix["data"] : matrix;
  const std::vector<YamlValue> items = list.Items();
  std::vector<double> numbers;
  if (items.empty() || !items.front().IsList()) {
    numbers = list.Numbers(rows * columns, rows * columns);
  } else {
    if (std::ssize(items) != rows) list.Fail(fmt::format("expected {} rows", rows));
    for (const YamlValue& row : items)
      std::ranges::copy(row.Numbers(columns, columns), std::back_inserter(numbers));
  }
  return Eigen::Map<Eigen::MatrixXd>(numbers.data(), columns, rows).transpose();
}

Pose ReadTransform(const YamlValue& matrix) {
  const Eigen::Matrix4d numbers = ReadMatrix(matrix, 4, 4);
  if (!numbers.row(3).isApprox(Eigen::RowVector4d::UnitW()))
    matrix.Fail("the last row is not 0, 0, 0, 1; is the matrix transposed?");
  return MakeRigid(numbers.topLeftCorner<3, 3>(), numbers.topRightCorner<3, 1>(),
                   PlaceAndKey(matrix));
}

std::string ReadDistortionModel(const YamlValue& name) {
  const Spellings models{{"radtan", "radtan"},
                         {"radialtangential", "radtan"},
                         {"plumbbob", "radtan"},
                         {"rational", "rational"},
                         {"rationalpolynomial", "rational"},
                         {"radtan8", "rational"},
                         {"radialtangential8", "rational"},
                         {"plumbbob8", "rational"},
                         {"equidistant", "equidistant"},
                         {"equi", "equidistant"},
                         {"fisheye", "equidistant"},
                         {"kannalabrandt", "equidistant"},
                         {"fov", "fov"},
                         {"none", "none"}};
  return ReadName(name, models, "radtan, rational, equidistant, fov or none");
}

void ReadDistortion(const YamlValue& coefficients, LensDescription& lens, GivenCalibration& given) {
  constexpr size_t kMostOfOpenCv = 14;
  const YamlValue list = coefficients.IsMap() ? coefficients["data"] : coefficients;
  const std::string model = lens.distortion_model;
  const bool opencv = lens.camera_model == "pinhole" && (model == "radtan" || model == "rational");
  const size_t least = model == "none" ? 0 : model == "fov" ? 1 : 4;
  std::vector<double> numbers = list.Numbers(least, kMostOfOpenCv);
  const size_t taken = std::min(numbers.size(), opencv ? 8 : least);
  const bool surplus = std::any_of(numbers.begin() + taken, numbers.end(), std::identity());
  if (surplus && model == "none") list.Fail("these are not 0, but the distortion model is 'none'");
  if (surplus && !opencv) {
    list.Fail(fmt::format("expected {} number{} for this model, found {}", least,
                          least == 1 ? "" : "s", numbers.size()));
  }
  if (taken == 6 || taken == 7 || (surplus && numbers.size() != 12 && numbers.size() != 14))
    list.Fail(fmt::format("expected 4, 5, 8, 12 or 14 numbers, found {}", numbers.size()));
  if (surplus) {
    given.remarks.push_back(
        list.Place() +
        ": the coefficients after the eighth, of a thin prism and a tilted sensor, "
        "are not applied");
  }
  numbers.resize(taken);
  lens.distortion = numbers;
  if (opencv) SetRadtan(numbers, lens);
}

void ReadShutterAndMask(const YamlValue& entry, Camera& camera) {
  camera.readout_s = ReadReadout(entry, "line_delay", camera.height);
  if (entry.Has("mask") && !entry["mask"].IsEmpty()) camera.mask = ReadMask(entry["mask"], camera);
}

Camera ReadOptics(const YamlValue& camera, GivenCalibration& given) {
  const LensDescription lens = ReadLensDescription(camera, given);
  const std::vector<double> size = camera["resolution"].Numbers(2, 2);
  const bool bad_size = !IsImageSide(size[0]) || !IsImageSide(size[1]);
  Camera optics = MakeOptics(lens, size[0], size[1],
                             PlaceAndKey(camera[bad_size ? "resolution" : "intrinsics"]));
  ReadShutterAndMask(camera, optics);
  return optics;
}

double ReadReadout(const YamlValue& map, const std::string& key, int rows) {
  const double seconds = map.NumberOr(key, 0) * rows;
  if (std::abs(seconds) > kMaxReadoutSeconds) {
    map[key].Fail(
        fmt::format("this makes a readout time of {:.3g} s, which must be within {} s; the "
                    "unit is seconds{}",
                    seconds, kMaxReadoutSeconds, rows > 1 ? " a row" : ""));
  }
  return seconds;
}

LensDescription ReadNamedRadtan(std::vector<double> intrinsics, const YamlValue& map,
                                const std::string& prefix) {
  std::vector<double> coefficients;
  for (const char* key : {"k1", "k2", "p1", "p2"})
    coefficients.push_back(map[prefix + key].Number());
  for (const char* key : {"k3", "k4", "k5", "k6"})
    coefficients.push_back(map.NumberOr(prefix + key, 0));
  LensDescription lens{"pinhole", std::move(intrinsics)};
  SetRadtan(coefficients, lens);
  return lens;
}

double ReadTimeOffset(const YamlValue& map, const std::string& key, double seconds_per_unit) {
  const double seconds = map.NumberOr(key, 0) * seconds_per_unit;
  if (std::abs(seconds) > kMaxTimeOffsetSeconds)
    map[key].Fail(
        fmt::format("this is {:.3g} s, and must be within {} s", seconds, kMaxTimeOffsetSeconds));
  return seconds;
}

double ReadNoise(const YamlValue& value) {
  const double noise = value.Number();
  if (noise >= 1e-12 && noise <= 10) return noise;
  value.Fail(
      fmt::format("must be positive, from 1e-12 to 10; {} noise is implausible, so take the figure "
                  "from the IMU's data sheet",
                  noise == 0 ? "zero" : "this"));
}

ImuNoise ReadImuNoise(const YamlValue& imu) {
  return {.gyro_density = ReadNoise(imu["gyroscope_noise_density"]),
          .accel_density = ReadNoise(imu["accelerometer_noise_density"]),
          .gyro_random_walk = ReadNoise(imu["gyroscope_random_walk"]),
          .accel_random_walk = ReadNoise(imu["accelerometer_random_walk"])};
}

void ReadTopic(const YamlValue& map, const std::string& key, std::string& topic) {
  if (map.Has(key) && !map[key].IsEmpty()) topic = map[key].Text();
}

}  // namespace otolith::ingest

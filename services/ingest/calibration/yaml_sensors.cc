#include "services/ingest/calibration/yaml_sensors.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "common/camera/lens_description.h"
#include "common/files/text.h"
#include "services/ingest/calibration/sensor_values.h"

namespace otolith::ingest {
namespace {

using Spellings = std::map<std::string, std::string>;  // To Kalibr's.

std::string ReadName(const YamlValue& value, const Spellings& spellings, const char* choices) {
  const auto name = spellings.find(Lowercase(value.Text()));
  if (name == spellings.end())
    value.Fail(fmt::format("'{}' is not supported; use {}", value.Text(), choices));
  return name->second;
}

LensDescription ReadLensDescription(const YamlValue& camera) {
  const Spellings models{{"pinhole", "pinhole"}, {"omni", "omni"},
                         {"mei", "omni"},        {"unified", "omni"},
                         {"eucm", "eucm"},       {"extended-unified", "eucm"},
                         {"ds", "ds"},           {"double-sphere", "ds"}};
  const Spellings distortions{{"radtan", "radtan"},
                              {"radial-tangential", "radtan"},
                              {"plumb_bob", "radtan"},
                              {"equidistant", "equidistant"},
                              {"equi", "equidistant"},
                              {"kannala-brandt", "equidistant"},
                              {"kannala_brandt", "equidistant"},
                              {"none", "none"}};
  LensDescription lens{
      .camera_model = ReadName(camera["camera_model"], models, "pinhole, omni, eucm or ds"),
      .distortion_model = "none"};
  const bool distorts = lens.camera_model == "pinhole" || lens.camera_model == "omni";
  const size_t intrinsics = lens.camera_model == "pinhole" ? 4 : distorts ? 5 : 6;
  lens.intrinsics = camera["intrinsics"].Numbers(intrinsics, intrinsics);
  if (distorts || camera.Has("distortion_model")) {
    lens.distortion_model =
        ReadName(camera["distortion_model"], distortions, "radtan, equidistant or none");
  }
  const char* key =
      camera.Has("distortion_coefficients") ? "distortion_coefficients" : "distortion_coeffs";
  if (lens.distortion_model != "none") {
    lens.distortion =
        camera[key].Numbers(4, intrinsics == 4 && lens.distortion_model == "radtan" ? 5 : 4);
  } else if (camera.Has(key) && camera[key].IsList() &&
             std::ranges::any_of(camera[key].Numbers(0, 8), std::identity())) {
    camera[key].Fail("these are not 0, but the distortion model is 'none'");
  }
  return lens;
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

Camera ReadOptics(const YamlValue& camera) {
  const LensDescription lens = ReadLensDescription(camera);
  const std::vector<double> size = camera["resolution"].Numbers(2, 2);
  const bool bad_size = !IsImageSide(size[0]) || !IsImageSide(size[1]);
  Camera optics = MakeOptics(lens, size[0], size[1],
                             PlaceAndKey(camera[bad_size ? "resolution" : "intrinsics"]));
  optics.readout_s = ReadReadout(camera, "line_delay", optics.height);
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

std::vector<double> ReadNamedRadtan(const YamlValue& map) {
  for (const char* key : {"k4", "k5", "k6"}) {
    if (map.NumberOr(key, 0) != 0)
      map[key].Fail(
          "the rational model is not supported; calibrate with k1 to k3, or as a fisheye");
  }
  std::vector<double> coefficients = map.NumbersOf({"k1", "k2", "p1", "p2"});
  coefficients.push_back(map.NumberOr("k3", 0));
  return coefficients;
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

std::string ReadTopic(const YamlValue& map, const std::string& key) {
  return map.Has(key) && !map[key].IsEmpty() ? map[key].Text() : "";
}

}  // namespace otolith::ingest

#include "services/ingest/sources/fix_table.h"

#include <fmt/format.h>

#include <algorithm>
#include <memory>

namespace otolith::ingest {
namespace {

// Where the parts begin. Each is followed by its three sigmas.
constexpr int kPositionColumn = 1;
constexpr int kAttitudeColumn = 7;
constexpr int kVelocityColumn = 14;

// What receivers' logs have in place of the sigmas and of blank cells. These follow the others.
enum ReceiverColumn { kHorizontal, kVertical, kVariances, kAutopilotFix = 5, kNavSatStatus };

// As for a NavSatFix without a covariance: a consumer receiver under the open sky.
constexpr double kUsualHorizontalSigma = 5;  // m
constexpr double kVerticalByHorizontal = 2;

std::vector<std::string> FixColumns(Fix::Source source) {
  std::vector<std::string> columns{"timestamp [ns]",
                                   "latitude [deg]",
                                   "longitude [deg]",
                                   "height [m]",
                                   "sigma_east [m]",
                                   "sigma_north [m]",
                                   "sigma_up [m]",
                                   "q_w",
                                   "q_x",
                                   "q_y",
                                   "q_z",
                                   "sigma_roll [rad]",
                                   "sigma_pitch [rad]",
                                   "sigma_yaw [rad]",
                                   "v_east [m/s]",
                                   "v_north [m/s]",
                                   "v_up [m/s]",
                                   "sigma_v_east [m/s]",
                                   "sigma_v_north [m/s]",
                                   "sigma_v_up [m/s]"};
  if (source == Fix::Source::kGnss) columns.resize(kAttitudeColumn);
  return columns;
}

// Without `third`, its cell is not read.
Eigen::Vector3d ReadSigmas(const TableReader& row, int column, bool third = true) {
  Eigen::Vector3d sigma(row.Number(column), row.Number(column + 1),
                        third ? row.Number(column + 2) : 1);
  if (sigma.minCoeff() < 1e-6 || sigma.maxCoeff() > 1e9)
    row.Fail("each sigma must be positive, from 1e-6 to 1e9");
  return sigma;
}

TableLayout FixLayout(Fix::Source source) {
  const bool ins = source == Fix::Source::kIns;
  return {.columns = FixColumns(source),
          .period_s = 0.2,
          .optional_columns = ins ? 6 : 3,
          .singly_optional = !ins,
          .named_columns = {"horizontal_accuracy [m]", "vertical_accuracy [m]",
                            "position_covariance0", "position_covariance4", "position_covariance8",
                            "autopilot_fix", "navsat_status"},
          .stamps_may_repeat = true};  // Receivers give one solution in several sentences.
}

// Reads the positions of one table.
struct PlaceReader {
  std::optional<double> Stated(const TableReader& row, int column) const {
    return row.IsBlank(first_named + column) ? std::nullopt
                                             : std::optional(row.Number(first_named + column));
  }
  bool HasFix(const TableReader& row) const;
  Eigen::Vector3d Sigmas(const TableReader& row) const;
  std::optional<Uncertain<Geodetic>> Read(const TableReader& row) const;

  int first_named;
  std::shared_ptr<bool> took_default = std::make_shared<bool>();
};

bool PlaceReader::HasFix(const TableReader& row) const {
  constexpr int kThreeDimensional = 3;  // In MAVLink, PX4 and ArduPilot alike.
  return Stated(row, kAutopilotFix).value_or(kThreeDimensional) >= kThreeDimensional &&
         Stated(row, kNavSatStatus).value_or(0) >= 0 &&
         !(row.IsBlank(kPositionColumn) && row.IsBlank(kPositionColumn + 1));
}

Eigen::Vector3d PlaceReader::Sigmas(const TableReader& row) const {
  constexpr int kSigmaColumn = kPositionColumn + 3;
  if (row.Has(kSigmaColumn) || !row.IsBlank(kSigmaColumn))
    return ReadSigmas(row, kSigmaColumn, !row.IsBlank(kPositionColumn + 2));
  // A receiver writes 0 for an accuracy that it does not know.
  const auto sigma = [&](int accuracy, int variance, double usual) {
    const double stated = std::max(Stated(row, accuracy).value_or(0),
                                   std::sqrt(std::max(Stated(row, variance).value_or(0), 0.0)));
    return stated > 0 ? std::clamp(stated, 1e-6, 1e9) : usual;
  };
  const double east = sigma(kHorizontal, kVariances, 0);
  *took_default = *took_default || east == 0;
  const double horizontal = east == 0 ? kUsualHorizontalSigma : east;
  return {horizontal, sigma(kHorizontal, kVariances + 1, horizontal),
          sigma(kVertical, kVariances + 2, kVerticalByHorizontal * horizontal)};
}

std::optional<Uncertain<Geodetic>> PlaceReader::Read(const TableReader& row) const {
  if (!HasFix(row)) return std::nullopt;
  const bool horizontal = row.IsBlank(kPositionColumn + 2);
  const Geodetic place{row.Number(kPositionColumn), row.Number(kPositionColumn + 1),
                       horizontal ? 0 : row.Number(kPositionColumn + 2)};
  if (place.latitude_deg == 0 && place.longitude_deg == 0)
    return std::nullopt;  // What receivers write while they have no fix.
  if (!place.IsOnEarth())
    row.Fail("expected the latitude and longitude in degrees, and the height in metres");
  Uncertain<Geodetic> position{place, Sigmas(row)};
  if (horizontal) position.value.height_m = position.sigma.z() = NAN;
  return position;
}

Fix ReadFix(const TableReader& row, Fix::Source source, Nanoseconds latency,
            const PlaceReader& places) {
  const Nanoseconds time = row.Time();
  Fix fix{time, time + latency, source, places.Read(row)};
  if (source == Fix::Source::kGnss) return fix;

  Eigen::Quaterniond attitude;
  attitude.w() = row.Number(kAttitudeColumn);
  attitude.vec() = row.Vector(kAttitudeColumn + 1);
  if (std::abs(attitude.norm() - 1) > 0.02)
    row.Fail(fmt::format("the quaternion has length {:.3g}, not 1", attitude.norm()));
  fix.attitude = {attitude.normalized(), ReadSigmas(row, kAttitudeColumn + 4)};
  if (!row.IsBlank(kVelocityColumn))
    fix.velocity = {row.Vector(kVelocityColumn), ReadSigmas(row, kVelocityColumn + 3)};
  return fix;
}

}  // namespace

StampedTable<Fix> OpenFixTable(const std::filesystem::path& file, Fix::Source source,
                               Nanoseconds latency, SkipLog& log) {
  const TableLayout layout = FixLayout(source);
  const PlaceReader places{static_cast<int>(layout.columns.size())};
  const auto parse = [=](const TableReader& row) { return ReadFix(row, source, latency, places); };
  StampedTable<Fix> table(file, layout, parse, log);
  if (*places.took_default) {
    log.Note(fmt::format(
        "{}: the fixes have no sigmas, so the default is taken: {} m east and north, and {} m up; "
        "to "
        "give them, add the columns sigma_east, sigma_north and sigma_up",
        file.string(), kUsualHorizontalSigma, kVerticalByHorizontal * kUsualHorizontalSigma));
  }
  return table;
}

std::string FixHeader(Fix::Source source) {
  return fmt::format("#{}\n", fmt::join(FixColumns(source), ","));
}

std::string FixRow(const Fix& fix) {
  const auto cells = [](const Eigen::Vector3d& value, const Eigen::Vector3d& sigma) {
    return fmt::format(",{},{}", fmt::join(value, ","), fmt::join(sigma, ","));
  };
  std::string row = std::to_string(fix.time);
  if (fix.position) {
    const auto& [latitude, longitude, height] = fix.position->value;
    row += cells({latitude, longitude, height}, fix.position->sigma);
  } else {
    row += ",,,,,,";
  }
  if (fix.attitude)
    row += fmt::format(",{}{}", fix.attitude->value.w(),
                       cells(fix.attitude->value.vec(), fix.attitude->sigma));
  if (fix.velocity) row += cells(fix.velocity->value, fix.velocity->sigma);
  return row + '\n';
}

}  // namespace otolith::ingest

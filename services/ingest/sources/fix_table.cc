#include "services/ingest/sources/fix_table.h"

#include <fmt/format.h>

namespace otolith::ingest {
namespace {

// Where the parts begin. Each is followed by its three sigmas.
constexpr int kPositionColumn = 1;
constexpr int kAttitudeColumn = 7;
constexpr int kVelocityColumn = 14;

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

Eigen::Vector3d ReadSigmas(const TableReader& row, int column) {
  Eigen::Vector3d sigma = row.Vector(column);
  if (sigma.minCoeff() < 1e-6 || sigma.maxCoeff() > 1e9)
    row.Fail("each sigma must be positive, from 1e-6 to 1e9");
  return sigma;
}

std::optional<Uncertain<Geodetic>> ReadPlace(const TableReader& row) {
  if (row.IsBlank(kPositionColumn) && row.IsBlank(kPositionColumn + 1)) return std::nullopt;
  const Eigen::Vector3d numbers = row.Vector(kPositionColumn);
  if (numbers.head<2>().isZero(0))
    return std::nullopt;  // What receivers write while they have no fix.
  const Geodetic place{numbers[0], numbers[1], numbers[2]};
  if (!place.IsOnEarth())
    row.Fail("expected the latitude and longitude in degrees, and the height in metres");
  return {{place, ReadSigmas(row, kPositionColumn + 3)}};
}

Fix ReadFix(const TableReader& row, Fix::Source source, Nanoseconds latency) {
  const Nanoseconds time = row.Time();
  Fix fix{time, time + latency, source, ReadPlace(row)};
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
  const auto parse = [=](const TableReader& row) { return ReadFix(row, source, latency); };
  return {file, {FixColumns(source), 0.2, source == Fix::Source::kIns ? 6 : 0}, parse, log};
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

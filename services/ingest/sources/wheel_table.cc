#include "services/ingest/sources/wheel_table.h"

#include <fmt/format.h>

#include <cmath>

namespace otolith::ingest {
namespace {

TableLayout WheelLayout() {
  return {.columns = {"timestamp [ns]", "vx [m/s]", "vy [m/s]", "vz [m/s]", "wz [rad/s]"},
          .period_s = 0.02,
          .optional_columns = 3,
          .singly_optional = true};
}

WheelSample ReadWheelSample(const TableReader& row) {
  const auto cell = [&](int column) {
    return row.IsBlank(column) ? std::nullopt : std::optional(row.Number(column));
  };
  const Nanoseconds time = row.Time();
  const WheelSample sample{time, time, row.Number(1), cell(2), cell(3), cell(4)};
  if (Eigen::Vector3d(sample.vx, sample.vy.value_or(0), sample.vz.value_or(0)).norm() >
      kMaxWheelSpeed)
    row.Fail(fmt::format("the velocity is over {} m/s; is it in another unit?", kMaxWheelSpeed));
  if (std::abs(sample.wz.value_or(0)) > kMaxWheelTurnRate)
    row.Fail(fmt::format("the turn rate is over {} rad/s; is it in degrees?", kMaxWheelTurnRate));
  return sample;
}

}  // namespace

StampedTable<WheelSample> OpenWheelTable(const std::filesystem::path& file, SkipLog& log) {
  return {file, WheelLayout(), ReadWheelSample, log};
}

std::string WheelHeader() { return fmt::format("#{}\n", fmt::join(WheelLayout().columns, ",")); }

std::string WheelRow(const WheelSample& sample) {
  const auto cell = [](std::optional<double> value) { return value ? fmt::to_string(*value) : ""; };
  return fmt::format("{},{},{},{},{}\n", sample.time, sample.vx, cell(sample.vy), cell(sample.vz),
                     cell(sample.wz));
}

}  // namespace otolith::ingest

#include "services/ingest/sources/imu_table.h"

#include "common/geometry/median.h"
#include "services/ingest/sources/imu_limits.h"

namespace otolith::ingest {
namespace {

constexpr int kGyroColumn = 1;
constexpr int kAccelColumn = 4;

ImuSample ParseImu(const TableReader& row) {
  ImuSample sample{row.Time(), row.Vector(kGyroColumn), row.Vector(kAccelColumn)};
  if (const char* why = WhyImpossible(sample)) row.Fail(why);
  return sample;
}

// MAVLink's RAW_IMU and SCALED_IMU are in mg and mrad/s, and HIGHRES_IMU is in SI units. Gravity
// reads as about 1000 in the former, and 10 in the latter.
bool IsInMavlinkThousandths(const std::filesystem::path& file) {
  constexpr size_t kStudiedSamples = 40;
  constexpr double kLeastForce = 200;
  std::vector<double> forces;
  TableReader table(file, EurocImuLayout());
  while (forces.size() < kStudiedSamples && table.Next() && table.dialect() == kMavlinkImuDialect) {
    try {
      forces.push_back(table.Vector(kAccelColumn).norm());
    } catch (const InputError&) {
      continue;  // It is reported when the table is read.
    }
  }
  return !forces.empty() && Median(forces) > kLeastForce;
}

}  // namespace

TableLayout EurocImuLayout() {
  return {{"timestamp [ns]", "w_RS_S_x [rad s^-1]", "w_RS_S_y [rad s^-1]", "w_RS_S_z [rad s^-1]",
           "a_RS_S_x [m s^-2]", "a_RS_S_y [m s^-2]", "a_RS_S_z [m s^-2]"},
          0.005};
}

StampedTable<ImuSample> OpenImuTable(const std::filesystem::path& file, const ImuUnits& units,
                                     SkipLog& log) {
  TableLayout layout = EurocImuLayout();
  const auto convert = [&](const ImuUnits& from) {
    for (int axis = 0; axis < 3; ++axis) {
      if (const auto factor = from.GyroFactor()) layout.factors[kGyroColumn + axis] = *factor;
      if (const auto factor = from.AccelFactor()) layout.factors[kAccelColumn + axis] = *factor;
    }
  };
  if (IsInMavlinkThousandths(file)) {
    log.Explain(file.string() +
                ": going by their size, in mg and mrad/s, as RAW_IMU or SCALED_IMU");
    convert({ImuUnits::Gyro::kMilliradians, ImuUnits::Accel::kMilliG});
  }
  convert(units);
  return {file, layout, ParseImu, log};
}

}  // namespace otolith::ingest

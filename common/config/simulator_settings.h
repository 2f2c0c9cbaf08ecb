#pragma once

namespace otolith {

enum class SimulatedMotion { kFlight, kDrive, kCruise, kCircle };
enum class SimulatedLens {
  kRadtan,
  kEquidistant,
  kUnified,
  kExtendedUnified,
  kDoubleSphere,
  kRational,
  kFov
};
enum class SimulatedWheel { kNone, kForward, kPlanar, kFull };
enum class Trouble {
  kNone,
  kStop,
  kBlankWall,
  kPureRotation,
  kDarkness,
  kLeftCovered,
  kLeftMissing,
  kRightMissing,
  kMovingObject,
  kImuGap,
  kSaturation,
  kImuFault,
  kFixOutage,
  kWheelSlip,
  kPairMissing,
  kFalseFixes,
};

// settings.cc gives each field's meaning and range.
struct SimulatorSettings {
  double duration_s = 30;
  double rest_s = 1;
  int seed = 1;
  int width = 752;
  int height = 480;
  SimulatedMotion motion = SimulatedMotion::kFlight;
  SimulatedLens lens = SimulatedLens::kRadtan;
  bool bumper = false;
  int cameras = 2;
  int camera_rate_hz = 20;
  int imu_rate_hz = 200;

  double time_offset_s = 0;
  double mounting_error_deg = 0;
  double mounting_error_m = 0;
  double readout_s = 0;

  bool gnss = false;
  bool ins = false;
  double fix_sigma_m = 0.1;
  double fix_outlier_share = 0;
  double fix_latency_s = 0;

  SimulatedWheel wheel = SimulatedWheel::kNone;
  double wheel_scale = 1;

  Trouble trouble = Trouble::kNone;
  double trouble_start_s = 5;
  double trouble_s = 2;

  // Whether this trouble is on, at a time from the start.
  constexpr bool Has(Trouble kind, double seconds) const {
    return trouble == kind && seconds >= trouble_start_s && seconds < trouble_start_s + trouble_s;
  }
};

}  // namespace otolith

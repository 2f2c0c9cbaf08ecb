#pragma once

#include <optional>

namespace otolith {

enum class SolverKind { kStructured, kCeres };
enum class WindowKind { kKeyframe, kTwoWay };
enum class MarginalizationForm { kSchur, kSquareRoot, kDiscard };
enum class Calibrating { kAuto, kOff };

// settings.cc gives each field's meaning and range. One that is empty is left to `calibrate`.
struct EstimatorSettings {
  SolverKind solver = SolverKind::kStructured;
  int max_iterations = 5;
  double solve_period_s = 0.2;

  WindowKind window = WindowKind::kKeyframe;
  int keyframes = 8;
  int recent_frames = 3;
  double settling_s = 2;
  double keyframe_overlap = 0.8;
  double keyframe_parallax_px = 30;

  MarginalizationForm marginalization = MarginalizationForm::kSquareRoot;
  std::optional<bool> marginalize_tracked;
  bool fej = true;
  bool gauge_anchor = true;
  int threads = 1;

  std::optional<double> pixel_sigma_px;
  double outlier_px = 1.2;
  std::optional<double> gyro_noise_scale;
  std::optional<double> accel_noise_scale;
  std::optional<double> mono_noise_scale;
  double bias_walk_scale = 1;

  double history_s = 60;
  std::optional<double> max_correction_mps;

  Calibrating calibrate = Calibrating::kAuto;
  std::optional<bool> calibrate_extrinsics;
  std::optional<bool> calibrate_time_offset;
  std::optional<bool> calibrate_readout;
  std::optional<bool> calibrate_lenses;
  std::optional<bool> calibrate_imu;
  bool find_camera_rotation = false;
  double extrinsics_sigma_deg = 3;
  double extrinsics_sigma_m = 0.05;
  double time_offset_sigma_s = 0.03;

  double fix_gate = 5;
  double max_fix_delay_s = 2;

  double wheel_sigma_mps = 0.02;
  double wheel_sideways_mps = 0.1;
  double wheel_scale_sigma = 0.03;
  double wheel_gate = 4;

  double max_blind_s = 5;
  double max_outage_s = 120;

  bool automatic() const { return calibrate == Calibrating::kAuto; }
  // Before any has been measured.
  double FirstPixelSigmaPx() const { return pixel_sigma_px.value_or(0.4); }
};

}  // namespace otolith

#pragma once

namespace otolith {

enum class SolverKind { kStructured, kCeres };
enum class WindowKind { kKeyframe, kTwoWay };
enum class MarginalizationForm { kSchur, kSquareRoot, kDiscard };

// settings.cc gives each field's meaning and range.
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
  bool fej = true;
  bool gauge_anchor = true;
  int threads = 1;

  double pixel_sigma_px = 0.4;
  double outlier_px = 1.2;
  double gyro_noise_scale = 7;
  double accel_noise_scale = 7.5;
  double mono_noise_scale = 0.45;
  double bias_walk_scale = 1;

  double history_s = 60;

  bool calibrate_extrinsics = false;
  bool calibrate_time_offset = false;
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
};

}  // namespace otolith

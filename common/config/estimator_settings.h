#pragma once

namespace otolith {

enum class SolverKind { kStructured, kCeres };
enum class WindowKind { kKeyframe, kTwoWay };
enum class MarginalizationForm { kSchur, kSquareRoot, kDiscard };

// settings.cc gives each field's meaning and range.
struct EstimatorSettings {
  SolverKind solver = SolverKind::kStructured;
  int max_iterations = 5;

  WindowKind window = WindowKind::kKeyframe;
  int keyframes = 10;
  int recent_frames = 3;
  double settling_s = 2;
  double keyframe_overlap = 0.8;
  double keyframe_parallax_px = 30;

  MarginalizationForm marginalization = MarginalizationForm::kSquareRoot;
  bool fej = true;
  bool gauge_anchor = true;
  int threads = 1;

  double pixel_sigma_px = 0.4;
  double outlier_px = 2;
  double gyro_noise_scale = 8;
  double accel_noise_scale = 10;
  double bias_walk_scale = 1;

  double history_s = 60;
};

}  // namespace otolith

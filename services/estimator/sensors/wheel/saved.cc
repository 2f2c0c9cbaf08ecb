#include "services/estimator/sensors/saved.h"

#include <utility>

#include "services/estimator/sensors/wheel/wheel.h"

namespace otolith::estimator {

void Wheel::Save(const Graph& graph, v1::PriorFile& file) const {
  if (graph.Has(kWheelScaleKey) || !held_.empty()) NeedFormat(3, file);
  if (slipping_since_) file.mutable_window()->set_slipping_since_ns(*slipping_since_);
  for (const auto& [measurement, since, frame, admitted] : held_) {
    v1::SavedWheelMeasurement& saved = *SavedFrameOf(frame, file).add_wheel();
    *saved.mutable_mean() = ToProto(measurement.mean);
    saved.set_duration_ns(measurement.duration);
    *saved.mutable_gyro_radps() = ToProto(measurement.gyro);
    *saved.mutable_inertial() = IntervalMessage(*since);
    saved.set_admitted(admitted);
  }
}

void Wheel::Load(const v1::PriorFile& file, Graph& graph) {
  if (file.window().has_slipping_since_ns()) slipping_since_ = file.window().slipping_since_ns();
  Require(slipping_since_.value_or(0) >= 0, "slipping_since_ns is negative");
  for (const v1::SavedFrame& frame : file.window().frames()) {
    for (const v1::SavedWheelMeasurement& saved : frame.wheel()) {
      Require(
          rig().body_from_wheel && graph.HasMotion(frame.id()) &&
              (graph.Has(kWheelScaleKey) || !saved.admitted()),
          "frame {} has wheel samples, but no velocity, or the wheels or their scale are missing",
          frame.id());
      Require(saved.duration_ns() > 0 && saved.duration_ns() <= kSecond,
              "the wheel samples of frame {} have an impossible duration", frame.id());
      held_.push_back(
          {{FromProto(saved.mean()), saved.duration_ns(), FromProto(saved.gyro_radps())},
           ReadInterval(saved.inertial(), saved.mean().timestamp_ns(), frame, model()),
           frame.id(),
           saved.admitted()});
    }
  }
}

void Wheel::SaveCalibration(const Imu& /*imu*/, const Graph& graph,
                            v1::Calibration& message) const {
  if (!graph.Has(kWheelScaleKey)) return;
  v1::WheelScale& scale = *message.mutable_wheel_scale();
  scale.set_speed(graph.ValueOf(kWheelScaleKey)[0]);
  scale.set_turn_rate(graph.ValueOf(kWheelScaleKey)[1]);
  scale.set_speed_sigma(graph.calibration().at(kWheelScaleKey).sigma[0]);
  scale.set_turn_rate_sigma(graph.calibration().at(kWheelScaleKey).sigma[1]);
}

void Wheel::LoadCalibration(const v1::Calibration& message, CalibrationBelief& belief) const {
  if (!message.has_wheel_scale()) return;
  const v1::WheelScale& scale = message.wheel_scale();
  const Eigen::Vector2d mean(scale.speed(), scale.turn_rate());
  const Eigen::Vector2d sigma(scale.speed_sigma(), scale.turn_rate_sigma());
  Require(mean.allFinite() && sigma.allFinite() && sigma.minCoeff() > 0,
          "the wheels' scale is not finite, or has no standard deviation");
  belief[kWheelScaleKey] = {ToValue(mean), sigma};
}

void Wheel::Report(v1::Status& status) {
  if (used_ == 0 && rejected_ == 0) return;
  v1::WheelStatus& wheel = *status.mutable_wheel();
  wheel.set_used(wheel.used() + std::exchange(used_, 0));
  wheel.set_rejected(wheel.rejected() + std::exchange(rejected_, 0));
  wheel.set_slipping(slipping_since_.has_value());
}

}  // namespace otolith::estimator

#pragma once

#include <algorithm>

#include "services/estimator/sensors/imu/imu.h"

namespace otolith::estimator {

// A measurement that is tied to a frame at or after its time, so a late one needs no old state.
template <typename Measurement>
struct Held {
  Measurement measurement;
  std::shared_ptr<const Preintegration> since;  // From its time to the frame's.
  FrameId frame = 0;
  bool admitted = false;  // Whether it has passed the gate, and so has a factor.
};

// A sensor whose measurements come as readings, at times of their own.
template <typename Measurement>
class AidingSensor : public Sensor {
 public:
  AidingSensor(const Rig& rig, const EstimatorSettings& settings)
      : Sensor(rig, settings), model_(WorkingModel(rig, settings)) {}

  // For a start, when there is no covariance to gate by.
  void AdmitAll() {
    for (Held<Measurement>& one : held_) one.admitted = true;
  }

  void Reintegrate(const Graph& graph) override {
    for (Held<Measurement>& one : held_) Refresh(graph, one.frame, one.since);
  }

  void Skip(FrameId frame, FrameId next, std::span<const ImuSample> interval,
            Graph& /*graph*/) override {
    for (Held<Measurement>& one : held_) {
      if (one.frame == frame)
        one = {one.measurement, Extended(*one.since, interval), next, one.admitted};
    }
  }

  void Forget(const Leaving& leaving, Graph& /*graph*/) override {
    std::erase_if(held_, [&](const auto& one) { return leaving.TakesMotionOf(one.frame); });
  }

 protected:
  const ImuModel& model() const { return model_; }

  // The IMU's samples from `time` to the newest frame.
  std::shared_ptr<const Preintegration> Since(Nanoseconds time, const FrameData& data,
                                              const Graph& graph) const {
    return std::make_shared<Preintegration>(data.imu.Between(time, data.time()),
                                            graph.StateOf(graph.newest()).biases,
                                            WithAxesOf(graph, model_));
  }

  std::vector<Held<Measurement>> held_;  // In the order of their frames.

 private:
  ImuModel model_;
};

}  // namespace otolith::estimator

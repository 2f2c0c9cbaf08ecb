#include "services/estimator/sensors/saved.h"

#include <algorithm>

namespace otolith::estimator {

v1::VariableKey KeyMessage(const Key& key) {
  v1::VariableKey message;
  message.set_kind(static_cast<v1::VariableKey::Kind>(key.kind.number));
  message.set_id(key.id);
  return message;
}

void WriteVariable(const Graph& graph, const Key& key, Numbers* out) {
  if (graph.Has(key)) WriteNumbers(graph.ValueOf(key), out);
}

Value ReadValue(const Key& key, const Numbers& numbers) {
  CheckValue(KeyMessage(key), numbers);
  return {numbers.begin(), numbers.end()};
}

void ReadNoise(double saved, double& noise) {
  Require(saved == 0 || (saved > 1 / kMostDensity && saved < kMostDensity),
          "the window's noise is out of range");
  if (saved > 0) noise = saved;
}

v1::SavedFrame& SavedFrameOf(FrameId frame, v1::PriorFile& file) {
  return *std::ranges::find(*file.mutable_window()->mutable_frames(), frame, &v1::SavedFrame::id);
}

v1::InertialInterval IntervalMessage(const Preintegration& interval) {
  v1::InertialInterval message;
  for (const ImuSample& sample : interval.samples()) *message.add_samples() = ToProto(sample);
  WriteNumbers(interval.biases(), message.mutable_biases());
  if (interval.model().axes != ImuAxes{}) *message.mutable_axes() = ToProto(interval.model().axes);
  return message;
}

std::shared_ptr<const Preintegration> ReadInterval(const v1::InertialInterval& saved,
                                                   Nanoseconds begin, const v1::SavedFrame& frame,
                                                   ImuModel model) {
  std::vector<ImuSample> samples;
  for (const v1::ImuSample& sample : saved.samples()) {
    Require(samples.empty() || sample.timestamp_ns() > samples.back().time,
            "the IMU samples of frame {} are out of order", frame.id());
    Require(sample.gyro_density() >= 0 && sample.accel_density() >= 0 &&
                sample.gyro_density() + sample.accel_density() < kMostDensity,
            "an IMU sample of frame {} has an impossible noise", frame.id());
    samples.push_back(FromProto(sample));
  }
  Require(!samples.empty() && begin >= 0 && samples.front().time == begin &&
              samples.back().time == frame.timestamp_ns(),
          "the IMU samples of frame {} do not span the time since the frame or reading before",
          frame.id());
  if (saved.has_axes()) model.axes = FromProto(saved.axes());
  const Value biases = ReadValue(BiasesKey(frame.id()), saved.biases());
  return std::make_shared<Preintegration>(samples, Biases(biases.data()), model);
}

}  // namespace otolith::estimator

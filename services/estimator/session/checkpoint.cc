#include "services/estimator/session/checkpoint.h"

#include <libdeflate.h>

#include "common/wire/prior_file.h"
#include "common/wire/sensors.h"
#include "services/estimator/api/prior_export.h"
#include "services/estimator/api/prior_import.h"

namespace otolith::estimator {
namespace {

// Two messages in a row parse as one, so this can be appended.
std::string ChecksumField(std::string_view bytes) {
  v1::PriorFile field;
  field.set_checksum(libdeflate_crc32(0, bytes.data(), bytes.size()));
  return field.SerializeAsString();
}

Inbox::Content ReadInputs(const v1::Checkpoint& message) {
  ImuBuffer::Memory memory{.last_measured = message.last_measured_ns()};
  if (message.axes_size() != std::ssize(memory.axes) || message.last_fix_ns_size() != 2)
    throw InputError("it is a prior file, but not a whole checkpoint");
  std::ranges::transform(message.axes(), memory.axes.begin(), [](const v1::ImuAxisHistory& axis) {
    return ImuBuffer::AxisHistory{axis.largest(), axis.range(), axis.repeats()};
  });
  std::deque<ImuSample> samples;
  for (const v1::ImuSample& sample : message.samples()) samples.push_back(FromProto(sample));
  Inbox::Content inputs{
      {std::move(samples), memory}, {}, {message.last_fix_ns(0), message.last_fix_ns(1)}};
  for (const v1::Fix& fix : message.fixes()) inputs.fixes.push_back(FromProto(fix));
  return inputs;
}

}  // namespace

std::string SerializeCheckpoint(const Checkpoint& checkpoint, const EstimatorSettings& settings) {
  v1::PriorFile file = ExportPrior(*checkpoint.snapshot, settings, true);
  v1::Checkpoint& message = *file.mutable_checkpoint();
  *message.mutable_status() = checkpoint.status;
  *message.mutable_progress() = checkpoint.progress;
  const auto& [imu, fixes, last_fix] = checkpoint.inputs;
  for (const ImuSample& sample : imu.samples()) *message.add_samples() = ToProto(sample);
  for (const Fix& fix : fixes) *message.add_fixes() = ToProto(fix);
  message.mutable_last_fix_ns()->Add(last_fix.begin(), last_fix.end());
  for (const auto& [largest, range, repeats] : imu.memory().axes) {
    v1::ImuAxisHistory& axis = *message.add_axes();
    axis.set_largest(largest);
    axis.set_range(range);
    axis.set_repeats(repeats);
  }
  message.set_last_measured_ns(imu.memory().last_measured);
  const std::string bytes = file.SerializeAsString();
  return bytes + ChecksumField(bytes);
}

Checkpoint ParseCheckpoint(const std::string& bytes, const EstimatorSettings& settings) {
  const size_t checked = bytes.size() - std::min(bytes.size(), ChecksumField("").size());
  if (!bytes.ends_with(ChecksumField(std::string_view(bytes).substr(0, checked))))
    throw InputError("it is damaged: its checksum is wrong");
  const v1::PriorFile file = ParsePriorFile(bytes);
  const v1::Checkpoint& message = file.checkpoint();
  return {std::make_shared<Snapshot>(ImportSnapshot(file, settings)), ReadInputs(message),
          message.status(), message.progress()};
}

}  // namespace otolith::estimator

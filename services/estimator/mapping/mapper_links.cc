#include "services/estimator/mapping/mapper_links.h"

#include <thread>

#include "services/estimator/sensors/saved.h"
#include "services/estimator/session/errors.h"

namespace otolith::estimator {

MapperLinks::MapperLinks(const std::string& keyframes, const std::string& updates,
                         const ServiceContext& context)
    : keyframes_(keyframes, context.keys.ForSender(keyframes, "mapper")),
      updates_(updates, {}, context.ReceiverKeys(updates)) {
  context.ShowKeyless({updates}, keyless_);
}

void MapperLinks::Begin(const StreamStart& start, const std::stop_token& stop) {
  {
    const std::scoped_lock lock(run_mutex_);
    run_id_ = start.run_id;
  }
  keyframes_.SetPolicy(start.policy);
  keyframes_.Offer(Pack(start), stop);
}

void MapperLinks::Pass(Nanoseconds image_time, const std::optional<ServedState>& state,
                       const Session& session, const std::stop_token& stop) {
  OdometryUpdate update;
  session.Inspect([&](const Window* window, std::uint32_t epoch) {
    // A client may have reset the estimator since.
    const bool current = state && state->epoch == epoch;
    update = exporter_.Update(window, current ? &state->estimate : nullptr, epoch_ = epoch);
  });
  update.image_time = image_time;
  keyframes_.Offer(Pack(update), stop);
}

void MapperLinks::End(const std::stop_token& stop) {
  keyframes_.Offer(Pack(exporter_.Update(nullptr, nullptr, epoch_)), stop);
  keyframes_.End("");
  keyframes_.AwaitOffered(stop);
}

v1::MapperReport MapperLinks::LastReport() const {
  v1::MapperReport report;
  const bool parsed = report.ParseFromString(updates_.sender_status());
  const std::scoped_lock lock(run_mutex_);
  if (!parsed || !(report.run_id().empty() || report.run_id() == run_id_)) report.Clear();
  return report;
}

void MapperLinks::Report(v1::Status& status) const {
  const v1::MapperReport report = LastReport();
  status.mutable_estimator()->MergeFrom(keyless_);
  v1::StageStatus& stage = *status.mutable_mapper();
  stage = report.stage();
  stage.set_connected(updates_.connected());
  stage.set_frames_dropped(stage.frames_dropped() + keyframes_.dropped());
  if (!stage.connected() && !stage.finished())
    stage.set_waiting_for("a connection to the estimator");
  if (!report.has_map()) return;
  *status.mutable_map() = report.map();
  if (report.alignment().epoch() != status.epoch()) status.mutable_map()->set_located(false);
}

// An alignment stays good when the mapper has gone, and only its covariance grows.
std::optional<v1::MapPose> MapperLinks::PoseInMap(const ServedState& state) const {
  const v1::MapperReport report = LastReport();
  if (!report.has_alignment() || report.alignment().epoch() != state.epoch) return std::nullopt;
  try {
    const MapAlignment alignment = FromProto(report.alignment());
    const UncertainPose map_from_body = alignment.MapFromBody(
        {state.estimate.state.world_from_body, state.estimate.covariance.topLeftCorner<6, 6>()});
    v1::MapPose message;
    *message.mutable_map_from_body() = ToProto(map_from_body.pose);
    *message.mutable_map_from_world() = ToProto(alignment.MapFromWorld());
    WriteNumbers(map_from_body.covariance, message.mutable_covariance());
    return message;
  } catch (const InputError&) {
    return std::nullopt;  // Whatever the mapper sends, the local pose is served.
  }
}

v1::Map MapperLinks::Ask(bool save, const std::function<bool()>& given_up) {
  const std::scoped_lock lock(request_mutex_);
  v1::MapRequest request;
  request.set_id(std::chrono::system_clock::now().time_since_epoch().count());
  request.set_save(save);
  updates_.SetStatus(request.SerializeAsString());
  v1::MapAnswer answer;
  while (answer.id() != request.id() && updates_.connected() && !given_up()) {
    const std::optional<Parcel> parcel = updates_.Ready() ? updates_.Receive({}) : std::nullopt;
    if (!parcel || !answer.ParseFromString(parcel->payload))
      std::this_thread::sleep_for(std::chrono::milliseconds(5));
  }
  updates_.SetStatus("");
  if (answer.id() != request.id()) throw PreconditionError("the mapper is not connected");
  return std::move(*answer.mutable_map());
}

}  // namespace otolith::estimator

#include "services/estimator/estimator_stage.h"

#include <future>

#include "common/runtime/errors.h"
#include "common/wire/pipeline.h"

namespace otolith::estimator {
namespace {

v1::StageStatus StatusOfSender(const LinkReceiver& link) {
  v1::StageStatus status;
  if (!status.ParseFromString(link.sender_status())) status.Clear();
  status.set_connected(link.connected());
  if (!status.connected() && !status.finished()) {
    status.set_waiting_for("a connection to the estimator");
  }
  return status;
}

template <typename Expected, typename Message>
Expected Expect(Message message) {
  if (auto* expected = std::get_if<Expected>(&message)) return std::move(*expected);
  throw InputError("received a message that belongs on another link; are the endpoints swapped?");
}

}  // namespace

EstimatorStage::EstimatorStage(const std::string& tracks, const std::string& inertial,
                               Session& session)
    : tracks_(tracks, {.lossless = 8, .live = 1}),
      inertial_(inertial, {.lossless = 256, .live = 256}),
      session_(session) {}

void EstimatorStage::Run(const std::function<void(const ServedState&)>& on_state,
                         const std::stop_token& stop) {
  const std::optional<Parcel> first = inertial_.Receive(stop);
  if (!first) return;
  const StreamStart start = UnpackStart(*first);
  session_.Start(start.rig, start.run_id);

  // The IMU has a thread of its own, so that the latest state never waits for a solve.
  std::packaged_task<void(std::stop_token)> receive_imu(
      [&](const std::stop_token& ending) { ReceiveImu(start.rig, ending); });
  std::future<void> imu_done = receive_imu.get_future();
  std::jthread imu_thread(std::move(receive_imu));
  const std::stop_callback pass_on(stop, [&] { imu_thread.request_stop(); });

  const std::optional<Parcel> echo = tracks_.Receive(stop);
  if (echo && UnpackStart(*echo).run_id != start.run_id) {
    throw InputError("the tracks and the IMU samples come from two different ingest processes");
  }
  while (const std::optional<Parcel> parcel = tracks_.Receive(stop)) {
    const auto frame = Expect<TrackedFrame>(Unpack(*parcel, start.rig));
    if (const std::optional<ServedState> state = session_.Process(frame, stop)) on_state(*state);
  }
  imu_done.get();
}

void EstimatorStage::ReceiveImu(const Rig& rig, const std::stop_token& stop) {
  try {
    while (const std::optional<Parcel> parcel = inertial_.Receive(stop)) {
      auto message = Unpack(*parcel, rig);
      if (const auto* fix = std::get_if<Fix>(&message)) {
        session_.AddFix(*fix);
      } else {
        session_.AddImu(Expect<ImuBatch>(std::move(message)));
      }
    }
  } catch (...) {
    session_.EndImu();
    throw;
  }
  session_.EndImu();
}

v1::Status EstimatorStage::status() const {
  v1::Status status = session_.status();
  status.mutable_estimator()->set_connected(true);
  *status.mutable_ingest() = StatusOfSender(inertial_);
  *status.mutable_tracker() = StatusOfSender(tracks_);
  return status;
}

}  // namespace otolith::estimator

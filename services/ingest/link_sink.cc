#include "services/ingest/link_sink.h"

#include "common/runtime/sleep.h"
#include "common/wire/json.h"

namespace otolith::ingest {

using Worth = LinkSender::Worth;

LinkSink::LinkSink(const std::string& tracker, const std::string& estimator, const SkipLog& log,
                   std::stop_token stop, const KeyFolder& keys)
    : tracker_(tracker, keys.ForSender(tracker, "tracker")),
      estimator_(estimator, keys.ForSender(estimator, "estimator")),
      log_(log),
      stop_(std::move(stop)) {
  estimator_.HandStatusBack([](const std::string& status) {
    v1::Progress progress;
    return progress.ParseFromString(status) && !progress.run_id().empty();
  });
  Report("the source to open");
}

v1::Progress LinkSink::Start(StreamStart start, std::uint32_t frame_count) {
  status_.mutable_source()->set_frames(frame_count);
  Report("the tracker to connect");
  for (LinkSender* link : {&tracker_, &estimator_}) {
    link->SetPolicy(start.policy);
    link->WaitForReceiver(stop_);
  }
  v1::Progress progress;
  const auto hear = [&] {
    return progress.ParseFromString(estimator_.receiver_status()) && !progress.run_id().empty();
  };
  rejoined_ = may_rejoin_ && hear() && progress.source() == start.source;
  if (rejoined_) start.run_id = progress.run_id();
  if (may_rejoin_ && hear() && progress.run_id() != start.run_id)
    log_.Note("the estimator is in a run from another source, and must be restarted");
  for (LinkSender* link : {&tracker_, &estimator_})
    link->Send(Pack(start), Worth::kEssential, stop_);

  Report("the estimator to begin this run");
  while ((!hear() || progress.run_id() != start.run_id) &&
         SleepFor(std::chrono::milliseconds(2), stop_)) {
  }
  late_ = progress.dropped_by_ingest();
  status_.set_frames(progress.frames_taken() + progress.dropped_by_tracker() + late_);
  Report("");
  return progress;
}

void LinkSink::AwaitDrivers(const std::string& address) {
  if (last_frame_ > std::chrono::steady_clock::now() - kLinkSilence) return;
  status_.mutable_source()->set_input_address(address);
  Report("sensor data on " + address);
}

void LinkSink::OnImu(const ImuBatch& samples) {
  estimator_.Send(Pack(samples), Worth::kEssential, stop_);
  gyro_.insert(gyro_.end(), samples.begin(), samples.end());
  // While no frames come. The tracker cannot follow corners across so long a time anyway.
  constexpr std::ptrdiff_t kMostKept = 20'000;
  if (std::ssize(gyro_) > 2 * kMostKept) gyro_.erase(gyro_.begin(), gyro_.end() - kMostKept);
}

void LinkSink::OnReading(const Reading& reading) {
  estimator_.Send(Pack(reading), Worth::kEssential, stop_);
}

void LinkSink::OnFrame(const ImageFrame& frame) {
  Report("the tracker to take a frame");
  tracker_.Send(Pack(gyro_), Worth::kEssential, stop_);
  gyro_.clear();
  tracker_.Send(Pack(frame), Worth::kDroppable, stop_);
  last_frame_ = std::chrono::steady_clock::now();
  status_.set_frames(status_.frames() + 1);
  Report(tracker_.connected() ? "" : "the tracker to connect");
}

void LinkSink::OnPace(double decode_ms, std::uint32_t dropped) {
  status_.set_frame_ms(decode_ms);
  status_.set_frames(status_.frames() + dropped);
  late_ += dropped;
}

// The estimator releases nothing until both streams have ended.
void LinkSink::Finish(const std::string& error) {
  status_.set_finished(true);
  Report("");
  for (LinkSender* link : {&estimator_, &tracker_}) link->End(ValidUtf8(error));
  for (LinkSender* link : {&estimator_, &tracker_}) link->AwaitDelivery(stop_);
}

v1::StageStatus LinkSink::status() const {
  v1::StageStatus status;
  status.ParseFromString(estimator_.status());
  return status;
}

void LinkSink::Report(const std::string& waiting_for) {
  status_.set_waiting_for(waiting_for);
  status_.set_frames_dropped(late_ + tracker_.dropped());
  status_.mutable_source()->set_bad_rows(log_.bad_rows());
  status_.mutable_source()->set_bad_images(log_.bad_images());
  status_.mutable_source()->set_frames_without_imu(log_.frames_without_imu());
  estimator_.SetStatus(status_.SerializeAsString());
}

}  // namespace otolith::ingest

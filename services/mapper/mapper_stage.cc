#include "services/mapper/mapper_stage.h"

#include <utility>

#include "common/files/write_file.h"
#include "common/runtime/errors.h"
#include "common/runtime/program.h"
#include "common/runtime/sleep.h"
#include "common/wire/json.h"
#include "services/mapper/messages.h"

namespace otolith::mapper {
namespace {

// In the sensors' time, so that a replay gives the same file whatever its pace. A crash loses no
// more.
constexpr Nanoseconds kSavePeriod = 3 * kSecond;
constexpr std::chrono::milliseconds kRequestPeriod{50};

}  // namespace

MapperStage::MapperStage(StageOptions options, const ServiceContext& context)
    : options_(std::move(options)),
      context_(context),
      mapper_(OpenMap(), options_.localize),
      trajectories_(options_.out, false),
      queue_(options_.images, options_.keyframes, context),
      updates_(options_.map_updates, context.keys.ForSender(options_.map_updates, "estimator")) {
  context.ShowKeyless({options_.images, options_.keyframes}, *report_.mutable_stage());
  report_.mutable_map()->set_file(ValidUtf8(options_.map));
  SummarizeMap(mapper_.map(), *report_.mutable_map());
  Report();
}

Map MapperStage::OpenMap() {
  if (!options_.out.empty()) MakeFolder(options_.out);
  Map map;
  if (!options_.localize) {
    file_.emplace(options_.map, map);
    return map;
  }
  map = ReadMap(options_.map);
  if (!HasPointsInMain(map))
    throw InputError(options_.map + ": the map has no landmarks to be located by");
  return map;
}

void MapperStage::Run() {
  GiveWayToShortTasks();
  while (!ended_ && !context_.stop.stop_requested()) {
    if (const auto item = queue_.Take(kRequestPeriod)) Take(*item);
    AnswerRequest();
    Report();
  }
  // Whoever has asked it to stop may not wait for the optimization.
  if (!ended_) Save(false);
  Save(true);
  report_.mutable_stage()->set_finished(true);
  Report();
}

void MapperStage::Stay() {
  while (SleepFor(kRequestPeriod, context_.stop)) AnswerRequest();
}

v1::MapperReport MapperStage::report() const {
  v1::MapperReport report;
  report.ParseFromString(updates_.status());
  return report;
}

void MapperStage::Take(const UpdateQueue::Item& item) {
  if (const auto* start = std::get_if<UpdateQueue::Start>(&item.message)) {
    Begin(*start);
  } else if (const auto* update = std::get_if<OdometryUpdate>(&item.message)) {
    Pass(*update, item.images);
  } else {
    ended_ = true;
  }
}

void MapperStage::Begin(const UpdateQueue::Start& start) {
  if (start.stream.run_id != report_.run_id()) {
    if (mapper_.course().size() > 0) {
      Save(true);
      mapper_ =
          Mapper(options_.localize ? ReadMap(options_.map) : mapper_.map(), options_.localize);
    }
    trajectories_ = MapTrajectories(options_.out, start.joined_late);
    saved_at_.reset();
    report_.set_run_id(start.stream.run_id);
    report_.mutable_stage()->clear_frames();
    if (start.stream.rig.cameras.empty())
      LogWarning("the rig has no camera, so there is nothing to map");
  }
  mapper_.Begin(start.stream.rig);
}

void MapperStage::Pass(const OdometryUpdate& update, const ImageFrame& images) {
  const auto begin = EffortMeter::Clock::now();
  const bool is_new = mapper_.Add(update, images);
  effort_.AddSince(begin);
  v1::StageStatus& stage = *report_.mutable_stage();
  stage.set_frames(stage.frames() + (update.image_time ? 1 : 0));
  if (!is_new) return;
  const OdometryFrame& frame = update.frame.value();
  const std::optional<MapAlignment> alignment = mapper_.alignment();
  trajectories_.Add(
      frame.time,
      alignment ? std::optional(alignment->MapFromWorld() * frame.world_from_body) : std::nullopt);
  if (saved_at_ && frame.time < *saved_at_ + kSavePeriod) return;
  saved_at_ = frame.time;
  Save(false);
}

void MapperStage::AnswerRequest() {
  v1::MapRequest request;
  if (!request.ParseFromString(updates_.receiver_status()) || request.id() == 0 ||
      std::exchange(answered_, request.id()) == request.id())
    return;
  v1::MapAnswer answer;
  answer.set_id(request.id());
  if (request.save()) {
    // What the estimator had done when it was asked belongs in the map.
    for (size_t left = queue_.size(); left > 0 && !ended_; --left) Take(queue_.Take({}).value());
    Save(true);
  } else {
    *answer.mutable_map() = MapMessage(mapper_);
    SummarizeMap(mapper_.map(), *report_.mutable_map());
  }
  Report();
  *answer.mutable_map()->mutable_status() = report_.map();
  updates_.Offer({answer.SerializeAsString()}, context_.stop);
}

// Each file is tried whatever has become of the others.
void MapperStage::Save(bool settle) {
  std::string error;
  const auto attempt = [&](const std::function<void()>& write) {
    try {
      write();
    } catch (const std::runtime_error& failure) {
      if (error.empty()) error = failure.what();
    }
  };
  if (settle) mapper_.Settle();
  if (file_) attempt([&] { file_->Save(mapper_.map()); });
  attempt([&] { trajectories_.Flush(); });
  if (settle) attempt([&] { trajectories_.WriteFinal(mapper_); });
  v1::MapStatus& status = *report_.mutable_map();
  if (status.error().empty() && !error.empty())
    LogWarning(error + "; the file keeps its last whole state");
  status.set_error(ValidUtf8(error));
  SummarizeMap(mapper_.map(), status);
}

void MapperStage::Report() {
  v1::StageStatus& stage = *report_.mutable_stage();
  stage.set_frame_ms(effort_.milliseconds());
  stage.set_waiting_for(stage.finished() || queue_.size() > 0 ? ""
                        : queue_.has_tracker()                ? "keyframes from the estimator"
                                                              : "images from the tracker");
  SummarizeRun(mapper_, *report_.mutable_map());
  report_.mutable_map()->set_frames_located(trajectories_.frames_located());
  report_.clear_alignment();
  if (const std::optional<MapAlignment> alignment = mapper_.alignment())
    *report_.mutable_alignment() = ToProto(*alignment);
  updates_.SetStatus(report_.SerializeAsString());
}

}  // namespace otolith::mapper

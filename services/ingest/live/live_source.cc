#include "services/ingest/live/live_source.h"

#include <fmt/format.h>

#include "common/files/bag_layout.h"
#include "common/runtime/address.h"
#include "common/runtime/driver_error.h"
#include "common/runtime/grpc_server.h"
#include "services/ingest/calibration/calibration_files.h"
#include "services/ingest/live/bag_feeder.h"
#include "services/ingest/live/fed_calibration.h"
#include "services/ingest/live/input_service.h"
#include "services/ingest/live/video_tables.h"

namespace otolith::ingest {
namespace {

// Returns the input's error, if it has one. `feeder` may be null.
std::string AwaitEnd(Intake& intake, ChildProcess* feeder, const std::stop_token& stop,
                     const std::function<void()>& meanwhile) {
  constexpr std::chrono::milliseconds kPollPeriod{50};
  while (!stop.stop_requested()) {
    meanwhile();
    const auto ending = feeder == nullptr ? std::nullopt : feeder->Wait();
    if (const std::optional<std::string> error = intake.WaitForEnd(kPollPeriod)) {
      if (feeder != nullptr) feeder->Wait(std::chrono::seconds(2));
      return *error;
    }
    if (ending && ending->exit_status == kExitBadInput) return "the bag's feeder refused its input";
    if (ending) throw std::runtime_error("the bag's feeder died before the end of the bag");
  }
  return "";
}

}  // namespace

bool IsFed(const std::string& name) {
  return name == "live" || (name != "demo" && (IsBag(name) || IsVideo(name)));
}

LiveSource::LiveSource(const std::string& name, const SourceOptions& source, LiveOptions options,
                       SkipLog& log)
    : options_(std::move(options)), log_(log) {
  if (name != "live") files_.push_back(name);
  if (IsBag(name))
    files_.insert(files_.end(), options_.more_files.begin(), options_.more_files.end());
  if (files_.empty() && source.calibration.empty() && !source.mode) {
    throw InputError(
        "live data needs --calibration FILE or, for a rig without cameras, --mode imu-gnss");
  }
  if (!files_.empty()) feeder_ = FindBagFeeder();
  const FedCalibration fed = ReadFedCalibration(feeder_, files_, options_.topics, source, log);
  const GivenCalibration& given = fed.given;
  choices_ = fed.choices;
  SourceOptions wanted = source;
  wanted.camera_rotation_unknown = fed.camera_rotation_unknown;
  if (IsVideo(name)) {
    wanted.mode = source.mode.value_or(Mode::kMonoImu);
    if (wanted.mode != Mode::kMonoImu || source.cameras.size() > 1)
      throw InputError(name + ": a video is one camera, and so runs only in the mode mono-imu");
    PrepareVideo(source.imu_units);
  }
  const SensorChoice choice = ChooseCalibrated(given, wanted, log);
  const int calibrated = given.cameras.empty() ? 0 : given.cameras.rbegin()->first + 1;
  live_ = {RigOf(given, choice, log),
           choice.cameras,
           {given.topics.cameras.begin(), given.topics.cameras.begin() + calibrated},
           given.topics.imu,
           source.mend_stamps,
           IsVideo(name) ? ImuUnits{} : source.imu_units};  // A video's tables are converted.
  live_.schedule = source.ScheduleFor(live_.rig);
  // Whether readings will come is not known yet, and to expect them costs nothing.
  Rig& rig = live_.rig;
  rig.body_from_antenna = rig.body_from_antenna.value_or(Pose{});
  rig.body_from_ins = rig.body_from_ins.value_or(Pose{});
  if (rig.has_imu()) rig.body_from_wheel = rig.body_from_wheel.value_or(Pose{});
}

void LiveSource::PrepareVideo(const ImuUnits& units) {
  const std::string& video = files_.front();
  if (std::error_code error; !std::filesystem::exists(video, error))
    throw InputError(video + ": there is no such file");
  choices_ = WritePlainTables(FindVideoTables(video, options_.more_files), units,
                              video_tables_.emplace().path(), log_);
  for (const std::string& choice : choices_) log_.Explain(choice);
}

void LiveSource::GoOnAfter(Nanoseconds time) {
  constexpr Nanoseconds kResent = 10 * kSecond;  // What a driver may have had queued.
  SkipFramesThrough(time);
  if (files_.empty()) earliest_ = time - kResent;
}

void LiveSource::RecordNextPart() {
  const std::filesystem::path whole = options_.record_folder;
  for (int part = 2; !whole.empty() && std::filesystem::exists(options_.record_folder + "/mav0");
       ++part)
    options_.record_folder = whole / fmt::format("part{}", part);
}

void LiveSource::Play(const ReplayOptions& replay, Sink& sink, const std::stop_token& stop,
                      const ListeningHooks& hooks) {
  std::optional<Recorder> recorder;
  if (!options_.record_folder.empty()) recorder.emplace(options_.record_folder, live_.rig, log_);
  Intake intake(live_, replay, skip_through_, recorder ? &*recorder : nullptr, sink, log_);
  intake.RefuseBefore(earliest_);
  const std::string address = options_.address.empty() ? kDefaultInputAddress : options_.address;
  const std::shared_ptr<grpc::Service> service = MakeInputService(intake, options_.access, address);
  std::string error;
  if (files_.empty()) {
    const GrpcServer server({address}, service.get(), options_.access);
    if (const std::string caution = options_.access.Caution(address); !caution.empty())
      log_.Note(caution);
    const auto poll = [&] {
      if (hooks.on_poll) intake.WhileIdle([&] { hooks.on_poll(server.address()); });
    };
    poll();
    if (hooks.on_listening) hooks.on_listening(server.address());
    error = AwaitEnd(intake, nullptr, stop, poll);
  } else {
    const TemporaryFolder folder;
    const GrpcServer server({"unix:" + (folder / "input").string()}, service.get());
    ChildProcess feeder(FeederCommand(server.address(), replay.rate));
    error = AwaitEnd(intake, &feeder, stop, [] {});
  }
  if (recorder) recorder->Finish();
  if (error.empty()) return;
  if (files_.empty()) throw DriverError(error);
  throw InputError(error);
}

CommandWords LiveSource::FeederCommand(const std::string& address,
                                       std::optional<double> rate) const {
  CommandWords words = feeder_;
  words.insert(words.end(), {"--input", address, "--rate", rate ? fmt::to_string(*rate) : "max"});
  for (const std::string& topic : options_.topics) words.push_back("--topic=" + topic);
  const SensorNames& names = live_.rig.names;
  if (!names.gnss_topic.empty()) words.push_back("--usual-topic=gnss=" + names.gnss_topic);
  if (!names.wheel_topic.empty() && live_.rig.has_imu())
    words.push_back("--usual-topic=wheel=" + names.wheel_topic);
  if (video_tables_) words.push_back("--tables=" + video_tables_->path().string());
  words.emplace_back("--");
  words.insert(words.end(), files_.begin(), files_.end());
  return words;
}

}  // namespace otolith::ingest

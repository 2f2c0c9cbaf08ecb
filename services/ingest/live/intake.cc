#include "services/ingest/live/intake.h"

#include <fmt/core.h>

#include <limits>

#include "common/wire/geometry.h"
#include "common/wire/json.h"
#include "common/wire/sensors.h"
#include "services/ingest/sources/imu_limits.h"

namespace otolith::ingest {
namespace {

// After the cameras, in a Tally.
constexpr int kImuSensor = kMaxCameras;
constexpr int kFixSensor = kMaxCameras + 1;
constexpr int kWheelSensor = kMaxCameras + 2;

std::string NameOfSensor(int sensor) {
  constexpr std::array kNames{"the IMU", "a fix", "the wheels"};
  return sensor < kImuSensor ? fmt::format("camera {}", sensor) : kNames.at(sensor - kImuSensor);
}

// A live image cannot wait long for the rest of its frame. A lossless one has no hurry.
size_t PatienceFor(const ReplayOptions& options) { return options.rate ? 2 : 64; }

Image DecodeMessage(const v1::CameraImage& message, ImageDecoder& decoder) {
  if (message.has_compressed()) return decoder.Decode(message.compressed());
  if (!message.has_raw()) throw InputError("the image has no pixels");
  const v1::RawImage& raw = message.raw();
  return decoder.Convert(
      {raw.width(), raw.height(), raw.encoding(), raw.step(), raw.big_endian(), raw.data()});
}

// Drivers compute in single precision, and round.
v1::Fix WithUnitAttitude(v1::Fix fix) {
  const v1::Quaternion& q = fix.attitude();
  const Eigen::Quaterniond attitude(q.w(), q.x(), q.y(), q.z());
  if (std::abs(attitude.norm() - 1) < 0.02)
    *fix.mutable_attitude() = ToProto(attitude.normalized());
  return fix;
}

}  // namespace

Intake::Intake(const LiveRig& live, const ReplayOptions& options, Nanoseconds skip_through,
               Recorder* recorder, Sink& sink, SkipLog& log)
    : recorder_(recorder),
      log_(log),
      sink_(sink),
      imu_units_(live.imu_units),
      cameras_(live.rig.cameras.begin(), live.rig.cameras.end()),
      waiter_(live.camera_numbers, PatienceFor(options), live.mend_stamps, live.schedule, log),
      sequencer_(live.rig, options, skip_through, sink, log) {
  if (live.mend_stamps) imu_clock_.emplace(log);
  *fixed_.mutable_rig() = ToProto(live.rig);
  fixed_.set_mode(NameOf(live.rig.mode()));
  fixed_.set_lossless(!options.rate);
  for (const int number : live.camera_numbers) fixed_.add_camera_numbers(number);
  v1::Topics& topics = *fixed_.mutable_topics();
  for (const std::string& topic : live.camera_topics) topics.add_cameras(ValidUtf8(topic));
  if (topics.cameras_size() > kLeft) topics.set_left(topics.cameras(kLeft));
  if (topics.cameras_size() > kRight) topics.set_right(topics.cameras(kRight));
  topics.set_imu(ValidUtf8(live.imu_topic));
}

void Intake::RefuseBefore(Nanoseconds time) {
  imu_gate_.RefuseBefore(time);
  for (CameraIntake& camera : cameras_) camera.gate.RefuseBefore(time);
}

void Intake::Take(const v1::SensorMessage& message, Tally& tally) {
  constexpr size_t kLongestReason = 500;
  if (message.has_image()) {
    const std::uint32_t camera = message.image().camera();
    if (camera >= kMaxCameras)
      throw InputError(fmt::format("there is no camera {}; use 0 to {}", camera, kMaxCameras - 1));
    for (int index = 0; index < fixed_.camera_numbers_size(); ++index) {
      if (fixed_.camera_numbers(index) == camera)
        Attempt(static_cast<int>(camera), tally, [&] { TakeImage(index, message.image()); });
    }
  } else if (message.has_imu()) {
    if (fixed_.rig().has_imu_noise()) TakeImu(message.imu(), tally);
  } else if (message.has_fix()) {
    Attempt(kFixSensor, tally, [&] { TakeFix(message.fix()); });
  } else if (message.has_wheel()) {
    Attempt(kWheelSensor, tally, [&] { TakeWheel(message.wheel()); });
  } else if (message.has_skipped_row()) {
    log_.BadRow(message.skipped_row().substr(0, kLongestReason));
  } else if (message.has_skipped_image()) {
    log_.BadImage(message.skipped_image().substr(0, kLongestReason));
  } else {
    throw InputError("a message is empty, or of a kind that this version does not know");
  }
}

void Intake::End(const std::string& error) {
  {
    const std::scoped_lock lock(order_mutex_);
    if (ended_.exchange(true)) return;
    if (error.empty()) {
      if (imu_clock_) {
        imu_clock_->End();
        PassMendedImu();
      }
      PassFrames(std::numeric_limits<Nanoseconds>::max());
      sequencer_.Finish();
    }
  }
  const std::scoped_lock lock(end_mutex_);
  error_ = error;
  end_told_.notify_all();
}

std::optional<std::string> Intake::WaitForEnd(std::chrono::milliseconds patience) const {
  std::unique_lock lock(end_mutex_);
  end_told_.wait_for(lock, patience, [&] { return error_.has_value(); });
  return error_;
}

v1::InputStatus Intake::status() const {
  v1::InputStatus status = fixed_;
  status.set_ended(ended_);
  status.set_images(images_);
  status.set_imu_samples(samples_);
  status.set_fixes(fixes_);
  status.set_wheel_samples(wheel_samples_);
  status.set_bad_rows(log_.bad_rows());
  status.set_bad_images(log_.bad_images());
  return status;
}

void Intake::TakeImage(int index, const v1::CameraImage& message) {
  const Nanoseconds time = message.timestamp_ns();
  CameraIntake& camera = cameras_[index];
  const std::scoped_lock decoding(camera.mutex);
  // A recording must be whole, so it has every image decoded, and slows the driver down if need be.
  const bool needed = time >= needed_from_ || recorder_ != nullptr;
  if (needed && !fixed_.lossless() && recorder_ == nullptr) {
    const DecodeBudget::Verdict verdict = budget_.Judge(time, frame_tolerance_);
    if (verdict == DecodeBudget::Verdict::kDropFrame) ++late_;
    if (verdict != DecodeBudget::Verdict::kDecode) return;
  }
  const auto begin = DecodeBudget::Clock::now();
  const Image image = needed ? DecodeMessage(message, camera.decoder) : Image{};
  if (needed) budget_.Spend(begin);
  camera.gate.Pass(time);
  if (recorder_ != nullptr) {
    recorder_->Add(
        [=, file = message.compressed()](EurocWriter& writer) {
          writer.AddImage(index, time, file.empty() ? EncodePng(image) : file);
        },
        image.pixels.view.size());
  }
  const std::scoped_lock lock(order_mutex_);
  if (ended_) return;
  ++images_;
  sink_.OnPace(budget_.image_ms() * cameras_.size(), late_.exchange(0));
  sequencer_.Hear(time);
  waiter_.Add(index, time, image);
  frame_tolerance_ = waiter_.tolerance();
  PassFrames();
  needed_from_ = waiter_.needed_from();
}

void Intake::PassFrames(Nanoseconds overdue) {
  while (std::optional<ImageFrame> frame = waiter_.Next(overdue)) {
    if (!sequencer_.Add(std::move(*frame))) ++late_;
  }
}

void Intake::TakeImu(const v1::ImuBatch& batch, Tally& tally) {
  const std::scoped_lock lock(order_mutex_);
  if (ended_) return;
  std::vector<ImuSample> samples;
  for (const v1::ImuSample& message : batch.samples()) {
    Attempt(kImuSensor, tally, [&] {
      const ImuSample sample{
          message.timestamp_ns(),
          imu_units_.GyroFactor().value_or(1) * FromProto(message.angular_velocity_radps()),
          imu_units_.AccelFactor().value_or(1) * FromProto(message.acceleration_mps2())};
      if (const char* why = WhyImpossible(sample)) throw InputError(why);
      imu_gate_.Pass(sample.time);
      samples.push_back(sample);
    });
  }
  samples_ += samples.size();
  if (recorder_ != nullptr) {
    recorder_->Add(
        [samples](EurocWriter& writer) {
          for (const ImuSample& sample : samples) writer.Add(sample);
        },
        (1 + samples.size()) * sizeof(ImuSample));
  }
  if (imu_clock_) {
    for (const ImuSample& sample : samples) imu_clock_->Add(sample);
    PassMendedImu();
  } else {
    sequencer_.Add(samples);
  }
  // The silence may be only that of a camera which the others' images are waiting for.
  if (const std::optional<Nanoseconds> until = sequencer_.SilentUntil()) PassFrames(*until);
  sequencer_.FillSilence();
}

void Intake::PassMendedImu() {
  std::vector<ImuSample> samples;
  while (const std::optional<ImuSample> sample = imu_clock_.value().Next())
    samples.push_back(*sample);
  sequencer_.Add(samples);
}

void Intake::TakeFix(const v1::Fix& message) {
  const Fix fix = FromProto(WithUnitAttitude(message));
  if (fix.source == Fix::Source::kIns && !fix.attitude)
    throw InputError("an INS's fix needs an attitude");
  if (fix.source == Fix::Source::kGnss && (fix.attitude || fix.velocity))
    throw InputError("only an INS's fix has an attitude or a velocity; set from_ins");
  TakeReading(fix, last_fix_[static_cast<size_t>(fix.source)], fixes_);
}

void Intake::TakeWheel(const v1::WheelSample& message) {
  if (fixed_.rig().has_body_from_wheel()) {
    TakeReading(FromProto(message), last_wheel_, wheel_samples_);
  } else if (!wheels_noted_.exchange(true)) {
    log_.Note(kWheelsUnusedRemark);
  }
}

// `last` and `count` are those of its sensor.
void Intake::TakeReading(Reading reading, Nanoseconds& last, std::atomic<std::uint64_t>& count) {
  const std::scoped_lock lock(order_mutex_);
  if (ended_) return;
  // Readings may be absent for minutes, and the other sensors' clock shows whether a stamp is wild.
  const Nanoseconds time = TimeOf(reading);
  // Drivers publish one solution several times, or stamp in whole seconds, and are none the worse.
  if (time == last) return log_.BadRow("a reading: " + WhyOutOfOrder(time, last));
  if (time < last) throw InputError(WhyOutOfOrder(time, last));
  if (time > kLatestTime) throw InputError("the time is out of range");
  reading = sequencer_.Add(std::move(reading));
  last = time;
  ++count;
  if (recorder_ != nullptr)
    recorder_->Add([reading](EurocWriter& writer) { writer.Add(reading); }, sizeof(Reading));
}

void Intake::Attempt(int sensor, Tally& tally, const std::function<void()>& take) {
  // The start of a stream is judged by itself only if it has nothing good.
  constexpr std::uint64_t kBenefitOfDoubt = 1000;
  try {
    take();
    ++tally.good[sensor];
  } catch (const InputError& error) {
    const std::uint64_t good = tally.good[sensor];
    const std::uint64_t bad = ++tally.bad[sensor];
    const std::string message =
        fmt::format("{}, message {}: {}", NameOfSensor(sensor), good + bad, error.what());
    // As with a recording's tables, only a sensor that the rig cannot do without ends the stream.
    const bool needed = sensor <= kImuSensor || (sensor == kFixSensor && cameras_.empty());
    if (needed && TooManyBad(bad, bad + good + (good > 0 ? kBenefitOfDoubt : 0)))
      throw InputError(fmt::format("{} ({} bad ones are too many)", message, bad));
    sensor < kImuSensor ? log_.BadImage(message) : log_.BadRow(message);
  }
}

}  // namespace otolith::ingest

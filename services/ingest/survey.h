#pragma once

#include <functional>
#include <string>

#include "services/ingest/replay.h"

namespace otolith::ingest {

// Something that is wrong with a recording or its calibration.
struct Finding {
  enum class Weight { kWarning, kFatal };

  std::string topic;  // Two checks that find the same fault give the same one.
  Weight weight = Weight::kWarning;
  std::string fault;
  std::string fix;
};

// The checks that cost nearly nothing, on data that is on its way to another sink: the IMU's units
// and noise, and gaps.
class Survey final : public Sink {
 public:
  using Report = std::function<void(const Finding&)>;

  struct Stream {
    std::uint64_t count = 0;
    Nanoseconds first = 0;
    Nanoseconds last = 0;
    std::vector<Nanoseconds> early_steps;
    Nanoseconds period = 0;  // 0 until there are enough of those.
    int gaps = 0;

    double RateHz() const { return count < 2 ? 0 : (count - 1) / ToSeconds(last - first); }
  };

  Survey(const Rig& rig, Report report, Sink& next);

  void OnImu(const std::vector<ImuSample>& samples) override;
  void OnReading(const Reading& reading) override;
  void OnFrame(const ImageFrame& frame) override;
  void OnPace(double decode_ms, std::uint32_t dropped) override;

  // Judges a stream that was too short to have been judged yet.
  void Finish();

  const Stream& frames() const { return frames_; }  // Those that have images.
  const Stream& samples() const { return samples_; }
  const Stream& wheel_samples() const { return wheel_samples_; }
  std::uint64_t fixes() const { return fixes_; }

 private:
  // Sums over a few seconds of samples.
  struct Block {
    int count = 0;
    Nanoseconds begin = 0;
    Eigen::Vector3d force = Eigen::Vector3d::Zero();
    double force_size = 0;
    double rate_size = 0;
  };

  void JudgeNoise(const ImuNoise& noise);
  void JudgeLever(const Camera& camera);
  void JudgeBlock();
  void JudgeForce(double size, double steady);
  void Step(Nanoseconds time, const char* what, Stream& stream);
  void JudgeStep(Nanoseconds from, Nanoseconds step, const char* what, Stream& stream);

  bool has_imu_;
  bool has_cameras_;
  Report report_;
  Sink& next_;
  Stream frames_;
  Stream samples_;
  Stream wheel_samples_;
  std::uint64_t fixes_ = 0;
  Block block_;
  bool force_judged_ = false;
  bool rate_doubted_ = false;
  bool dropping_ = false;  // Then a gap in the frames is of our own making.
};

}  // namespace otolith::ingest

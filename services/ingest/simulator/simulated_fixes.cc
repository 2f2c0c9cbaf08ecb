#include "services/ingest/simulator/simulated_fixes.h"

namespace otolith::ingest {

SimulatedFixes::SimulatedFixes(const SimulatorSettings& settings, Rig rig, Nanoseconds start)
    : settings_(settings),
      rig_(std::move(rig)),
      start_(start),
      flight_(settings),
      random_(settings.seed, Random::Stream::kFixes) {}

std::optional<Fix> SimulatedFixes::Next() {
  constexpr Nanoseconds kFirst = 32 * kSecond / 1000;
  constexpr Nanoseconds kTurn = kSecond / 10;
  while (rig_.has_fixes()) {
    const Nanoseconds since_start = kFirst + count_ * kTurn;
    const double seconds = ToSeconds(since_start);
    const bool gnss = count_++ % 2 == 0;
    if (seconds > settings_.duration_s) break;
    if (!(gnss ? rig_.body_from_antenna : rig_.body_from_ins) ||
        settings_.Has(Trouble::kFixOutage, seconds))
      continue;
    Fix fix = gnss ? Gnss(seconds) : Ins(seconds);
    fix.time = start_ + since_start;
    fix.received = fix.time + FromSeconds(settings_.fix_latency_s);
    return fix;
  }
  return std::nullopt;
}

Fix SimulatedFixes::Gnss(double seconds) {
  Eigen::Vector3d position =
      flight_.WorldFromBody(seconds) * rig_.body_from_antenna.value().position +
      random_.NormalVector(settings_.fix_sigma_m);
  if (random_.Uniform(0, 1) < settings_.fix_outlier_share) {
    const double distance = random_.Uniform(10, 50);
    position += distance * random_.NormalVector(1).normalized();
  }
  if (settings_.Has(Trouble::kFalseFixes, seconds)) position += Eigen::Vector3d(180, 240, 0);
  return {.position = {{FromEnu(kSimulatedOrigin, position),
                        Eigen::Vector3d::Constant(settings_.fix_sigma_m)}}};
}

Fix SimulatedFixes::Ins(double seconds) {
  constexpr double kAttitudeSigma = 0.005;
  constexpr double kVelocitySigma = 0.03;
  const Pose body = flight_.WorldFromBody(seconds);
  const Pose& extrinsics = rig_.body_from_ins.value();
  const Eigen::Vector3d velocity =
      flight_.Velocity(seconds) +
      body.rotation * flight_.IdealImu(seconds).gyro.cross(extrinsics.position);
  return {
      .source = Fix::Source::kIns,
      .attitude = {{Exp(random_.NormalVector(kAttitudeSigma)) * body.rotation * extrinsics.rotation,
                    Eigen::Vector3d::Constant(kAttitudeSigma)}},
      .velocity = {{velocity + random_.NormalVector(kVelocitySigma),
                    Eigen::Vector3d::Constant(kVelocitySigma)}}};
}

}  // namespace otolith::ingest

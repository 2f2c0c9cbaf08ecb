// Whether the covariance tells the truth: NEES per degree of freedom, averaged over many flights.
#include "services/ingest/simulator/simulator.h"
#include "tests/benchmarks/benchmarks.h"
#include "tests/support/nees.h"

namespace otolith::testing {
namespace {

constexpr int kFlights = 25;

// Odd flights begin at rest, and even ones in motion.
FlightOptions FlightNumber(int seed, double seconds) {
  return {.seed = seed, .seconds = seconds, .rest_s = static_cast<double>(seed % 2), .tracks = 100};
}

void Average(const std::function<Nees(int seed)>& fly, benchmark::State& state) {
  while (state.KeepRunning()) {
    for (int seed = 1; seed <= kFlights; ++seed) {
      const Nees nees = fly(seed);
      state.counters["pose"].value += nees.pose / kFlights;
      state.counters["position"].value += nees.position / kFlights;
      state.counters["attitude"].value += nees.attitude / kFlights;
      state.counters["velocity"].value += nees.velocity / kFlights;
    }
  }
}

// The tracker's errors on images are neither known nor independent, so this takes the defaults.
Nees FlyWithImages(int seed, bool miscalibrated) {
  const FlightOptions options = FlightNumber(seed, 10);
  SyntheticFlight flight(options);
  ingest::Simulator simulator(
      {.duration_s = options.seconds, .rest_s = options.rest_s, .seed = seed});
  flight.frames = TrackSource(simulator).frames;
  for (TrackedFrame& frame : flight.frames) frame.time -= ingest::Simulator::kStart;
  if (miscalibrated) {
    const Pose error{Eigen::Vector3d::Constant(0.01),
                     Exp(Eigen::Vector3d::Constant(0.6 * kDegree))};
    for (Camera& camera : flight.rig.cameras)
      camera.body_from_camera = error * camera.body_from_camera;
    for (TrackedFrame& frame : flight.frames) frame.time += kSecond / 100;
    flight.frames.pop_back();
  }
  return MeasureNees(flight, {});
}

void RegisterTrueNoise(const std::string& name, WindowKind window, bool fej) {
  const auto fly = [=](int seed) {
    const SyntheticFlight flight(FlightNumber(seed, 20));
    EstimatorSettings settings = flight.TrueNoise();
    settings.window = window;
    settings.fej = fej;
    return MeasureNees(flight, settings);
  };
  RegisterOnce("consistency/true_noise/" + name,
               [=](benchmark::State& state) { Average(fly, state); });
}

}  // namespace

void RegisterConsistency() {
  RegisterTrueNoise("keyframe/fej=true", WindowKind::kKeyframe, true);
  RegisterTrueNoise("keyframe/fej=false", WindowKind::kKeyframe, false);
  RegisterTrueNoise("two_way/fej=true", WindowKind::kTwoWay, true);
  for (const bool miscalibrated : {false, true}) {
    const auto fly = [=](int seed) { return FlyWithImages(seed, miscalibrated); };
    RegisterOnce(miscalibrated ? "consistency/images/miscalibrated" : "consistency/images/defaults",
                 [=](benchmark::State& state) { Average(fly, state); });
  }
}

void RegisterBodyConsistency(const std::string& name, const Recording& recording) {
  RegisterOnce("consistency/" + name, [=](benchmark::State& state) {
    TrackedFlight flight = TrackFolder(recording.get());
    while (state.KeepRunning()) {
      for (; !flight.rig.cameras.empty(); flight.rig.cameras.pop_back()) {
        estimator::Estimator estimator(flight.rig, {});
        const BodyNees nees = MeasureBodyNees(flight.Feed(estimator), flight.poses);
        const std::string cameras = std::to_string(flight.rig.cameras.size());
        state.counters["tilt_" + cameras] = nees.tilt;
        state.counters["velocity_" + cameras] = nees.velocity;
      }
    }
  });
}

}  // namespace otolith::testing

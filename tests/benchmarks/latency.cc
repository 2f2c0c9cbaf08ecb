// Latency in a paced replay. This program is ingest and the clients, so that one clock times both
// ends, and the tracker and the estimator are the real processes.

#include <map>
#include <thread>

#include "common/geometry/median.h"
#include "services/ingest/link_sink.h"
#include "services/ingest/open_source.h"
#include "tests/benchmarks/benchmarks.h"
#include "tests/integration/served_run.h"

namespace otolith::testing {
namespace {

using Clock = std::chrono::steady_clock;
using Moments = std::map<Nanoseconds, Clock::time_point>;  // By sensor time.
using Rate = v1::StreamStatesRequest;

double MillisecondsOf(Clock::duration duration) {
  return std::chrono::duration<double, std::milli>(duration).count();
}

// Notes when each sample and frame leaves.
struct TimingSink final : ingest::Sink {
  explicit TimingSink(ingest::Sink& next) : sink(next) {}

  void OnImu(const ImuBatch& batch) override {
    samples[batch.back().time] = Clock::now();
    sink.OnImu(batch);
  }
  void OnReading(const Reading& reading) override { sink.OnReading(reading); }
  void OnFrame(const ImageFrame& frame) override {
    frames[frame.time] = Clock::now();
    sink.OnFrame(frame);
  }

  ingest::Sink& sink;
  Moments samples;
  Moments frames;
};

std::future<Moments> Listen(const std::string& address, Rate::Rate rate) {
  return std::async(std::launch::async, [=] {
    Moments arrivals;
    Client(address).StreamStates(rate, [&](const v1::State& state) {
      return arrivals.emplace(state.timestamp_ns(), Clock::now()).second;
    });
    return arrivals;
  });
}

void ReportQuantiles(const std::string& name, const std::vector<double>& milliseconds,
                     benchmark::State& state) {
  if (milliseconds.empty()) return state.SkipWithError("there was no state");
  state.counters[name + "_median_ms"] = Median(milliseconds);
  state.counters[name + "_p99_ms"] = Quantile(milliseconds, 0.99);
}

std::vector<double> Delays(const Moments& sent, const Moments& arrivals) {
  std::vector<double> delays;
  for (const auto& [time, arrival] : arrivals) {
    if (sent.contains(time)) delays.push_back(MillisecondsOf(arrival - sent.at(time)));
  }
  return delays;
}

std::vector<double> AskForTheLatest(const std::string& address, const std::stop_token& stop) {
  const Client client(address);
  std::vector<double> durations;
  for (; !stop.stop_requested(); std::this_thread::sleep_for(std::chrono::milliseconds(37))) {
    const Clock::time_point start = Clock::now();
    if (CodeOf([&] { client.GetLatestState(); }) == grpc::OK)
      durations.push_back(MillisecondsOf(Clock::now() - start));
  }
  return durations;
}

// Beside the two streams that are timed, there are `crowd` more at this rate.
void MeasureLatency(const std::filesystem::path& recording, int crowd, Rate::Rate rate,
                    benchmark::State& state) {
  const TemporaryFolder folder;
  const auto link = [&](const char* name) { return "ipc://" + (folder / name).string(); };
  const ProgramRun tracker(
      {"otolith-tracker", "--images", link("images"), "--tracks", link("tracks")});
  const ProgramRun estimator({"otolith-estimator", "--tracks", link("tracks"), "--inertial",
                              link("inertial"), "--listen=127.0.0.1:0", "--stay"});
  const std::string address = AddressOf(estimator);
  ingest::SkipLog log([](const std::string& /*message*/) {});
  const std::unique_ptr<ingest::Source> source = ingest::OpenSource(recording, {}, {}, log);

  std::future<Moments> frames = Listen(address, Rate::RATE_FRAME);
  std::future<Moments> samples = Listen(address, Rate::RATE_IMU);
  std::vector<std::future<Moments>> others(crowd);
  for (std::future<Moments>& other : others) other = Listen(address, rate);
  std::stop_source done;
  auto calls = std::async(std::launch::async, AskForTheLatest, address, done.get_token());

  ingest::LinkSink links(link("images"), link("inertial"), log, {});
  links.Start({source->rig(), LinkPolicy::kLive, "latency"}, source->frame_count());
  TimingSink sink(links);
  while (state.KeepRunning()) ingest::Replay(*source, {.rate = 1}, sink, log, {});
  done.request_stop();
  links.Finish("");
  ReportQuantiles("frame", Delays(sink.frames, frames.get()), state);
  ReportQuantiles("imu", Delays(sink.samples, samples.get()), state);
  ReportQuantiles("latest", calls.get(), state);
}

}  // namespace

void RegisterLatency(const std::string& name, const Recording& recording) {
  const auto add = [&](const char* crowd, int clients, Rate::Rate rate) {
    RegisterOnce("latency/" + name + '/' + crowd, [=](benchmark::State& state) {
      MeasureLatency(recording.get(), clients, rate, state);
    });
  };
  add("alone", 0, Rate::RATE_FRAME);
  add("32_at_frame_rate", 32, Rate::RATE_FRAME);
  add("32_at_imu_rate", 32, Rate::RATE_IMU);
}

}  // namespace otolith::testing

// The Client's streams of states, which outlast their connections.

#include <grpcpp/channel.h>

#include <mutex>
#include <thread>
#include <utility>

#include "clients/cpp/client.h"
#include "common/runtime/sleep.h"
#include "grpc/health/v1/health.grpc.pb.h"

namespace otolith {
namespace {

using SteadyClock = std::chrono::steady_clock;

// Asks for the server's health every two seconds, beside a stream.
//
// A server or proxy with gRPC's defaults drops a client that pings it a few times without having
// been sent data in between, and the answers are such data. A client for its part holds its pings
// back unless it has sent data. The calls also tell silence from a hang-up, after which they fail
// at once.
class Heartbeat {
 public:
  explicit Heartbeat(const std::shared_ptr<grpc::Channel>& channel)
      : stub_(channel), thread_([this](const std::stop_token& stop) { Beat(stop); }) {}

  // Whether there has been a long time in which no call came to an end.
  bool FellSilent() const {
    const std::scoped_lock lock(mutex_);
    return was_silent_ || SteadyClock::now() - ended_ > kSilence;
  }

 private:
  static constexpr std::chrono::seconds kPeriod{2};
  static constexpr std::chrono::seconds kSilence{5};

  void Beat(const std::stop_token& stop) {
    while (SleepFor(kPeriod, stop)) {
      grpc::ClientContext context;
      const std::stop_callback cancel(stop, [&] { context.TryCancel(); });
      grpc::health::v1::HealthCheckResponse ignored;
      stub_.Check(&context, {}, &ignored);
      const bool silent = FellSilent();
      const std::scoped_lock lock(mutex_);
      was_silent_ = silent;
      ended_ = SteadyClock::now();
    }
  }

  grpc::health::v1::Health::Stub stub_;
  mutable std::mutex mutex_;
  SteadyClock::time_point ended_ = SteadyClock::now();
  bool was_silent_ = false;
  std::jthread thread_;
};

// Empty if the estimator does not know it yet, or does not answer.
std::string RunIdAt(const Client& client) {
  try {
    return client.GetStatus().run_id();
  } catch (const RpcError&) {
    return "";
  }
}

// Joins the streams of several connections into one.
class Splice {
 public:
  Splice(const Client& client, v1::StreamStatesRequest::Rate rate) : client_(client) {
    request_.set_rate(rate);
  }

  v1::StreamStatesRequest BeginStream() {
    is_first_ = true;
    overlaps_ = request_.has_after_ns();
    return request_;
  }

  // Returns false for a state that is not later than those of an earlier stream of its run.
  bool Admit(v1::State& state) {
    if (std::exchange(is_first_, false) && IsAnotherRun()) {
      overlaps_ = false;
      state.clear_skipped();
    }
    overlaps_ = overlaps_ && state.timestamp_ns() <= request_.after_ns();
    if (!overlaps_) request_.set_after_ns(state.timestamp_ns());
    return !overlaps_;
  }

 private:
  bool IsAnotherRun() {
    const std::string now = RunIdAt(client_);
    if (now.empty()) return false;
    const std::string before = std::exchange(run_id_, now);
    return !before.empty() && before != now;
  }

  const Client& client_;
  v1::StreamStatesRequest request_;
  std::string run_id_;
  bool is_first_ = false;
  bool overlaps_ = false;
};

// Returns once there is a connection, or throws the outage's error.
void Outlast(Outage outage, grpc::Channel& channel,
             const std::function<bool(const Outage&)>& on_outage) {
  const auto noticed = SteadyClock::now();
  while (on_outage(outage)) {
    // A server that is stopping still has a connection, and would be asked without a break.
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
    if (channel.WaitForConnected(std::chrono::system_clock::now() + std::chrono::seconds(1)))
      return;
    outage.lasted = std::chrono::ceil<std::chrono::milliseconds>(SteadyClock::now() - noticed);
  }
  throw RpcError(outage.error);
}

}  // namespace

void Client::StreamStates(v1::StreamStatesRequest::Rate rate,
                          const std::function<bool(const v1::State&)>& on_state) const {
  FollowStates(rate, on_state,
               [&](const Outage& outage) { return outage.silence && outage.lasted < timeout_; });
}

void Client::FollowStates(v1::StreamStatesRequest::Rate rate,
                          const std::function<bool(const v1::State&)>& on_state,
                          const std::function<bool(const Outage&)>& on_outage) const {
  for (Splice splice(*this, rate);;) {
    std::optional<Heartbeat> heartbeat(std::in_place, channel_);
    const std::optional<RpcError> error = ReadStates(splice.BeginStream(), [&](v1::State& state) {
      return !splice.Admit(state) || on_state(state);
    });
    if (!error) return;
    if (error->code() != grpc::UNAVAILABLE) throw RpcError(*error);
    const bool silence = heartbeat->FellSilent();
    heartbeat.reset();
    Outlast({*error, silence}, *channel_, on_outage);
  }
}

}  // namespace otolith

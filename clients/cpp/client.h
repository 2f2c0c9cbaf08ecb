#pragma once

#include <grpcpp/support/status_code_enum.h>

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>

#include "clients/cpp/credentials.h"
#include "otolith/v1/estimator.pb.h"

namespace grpc {
class Channel;
}

namespace otolith {

class RpcError : public std::runtime_error {
 public:
  RpcError(grpc::StatusCode code, const std::string& message)
      : std::runtime_error(message), code_(code) {}

  grpc::StatusCode code() const { return code_; }

 private:
  grpc::StatusCode code_;
};

// A stream of states has lost its server.
struct Outage {
  RpcError error;
  // Whether the connection fell silent. Otherwise the server hung up, or never was there.
  bool silence = false;
  std::chrono::milliseconds lasted{0};  // Since it was noticed.
};

// A blocking client of the Estimator service, whose calls estimator.proto describes.
// Each throws RpcError unless it succeeds. Thread-safe.
class Client {
 public:
  // `address` is HOST:PORT or unix:PATH. `timeout` holds for each call but StreamStates, GetMap
  // and SaveMap.
  explicit Client(std::string address, std::chrono::milliseconds timeout = std::chrono::seconds(10),
                  const Credentials& credentials = {});

  // By the standard health service, which all three processes can serve.
  bool IsHealthy() const;

  v1::Status GetStatus() const;
  v1::State GetLatestState() const;
  v1::State GetStateAt(std::int64_t timestamp_ns) const;
  v1::WindowSnapshot GetWindow() const;
  // With `format_version` 3, it names the held and the newer calibration variables too.
  v1::WindowSnapshot GetWindowAs(std::uint32_t format_version) const;
  v1::Preview GetPreview() const;

  // Calls `on_state` until it returns false or the source ends. If the connection falls silent, it
  // tries to connect again for `timeout`.
  void StreamStates(v1::StreamStatesRequest::Rate rate,
                    const std::function<bool(const v1::State&)>& on_state) const;
  // The same, but `on_outage` says whether to go on trying, also after the server has hung up. It
  // is called when an outage is noticed, and then about once a second. Within a run, no state comes
  // twice or out of order.
  void FollowStates(v1::StreamStatesRequest::Rate rate,
                    const std::function<bool(const v1::State&)>& on_state,
                    const std::function<bool(const Outage&)>& on_outage) const;

  // `format_version` is the newest that the file may have. docs/prior.md says what 3 adds.
  v1::PriorFile ExportPrior(bool resumable, std::uint32_t format_version = 2) const;
  // `file` is a serialized PriorFile.
  v1::ImportPriorResponse ImportPrior(const std::string& file, bool seed = false) const;

  v1::Status Pause() const;
  v1::Status Resume() const;
  v1::Status Reset() const;

  // The mapper answers these only between two optimizations, so they have a timeout of their own.
  static constexpr std::chrono::milliseconds kMapTimeout = std::chrono::minutes(10);
  v1::Map GetMap(std::chrono::milliseconds timeout = kMapTimeout) const;
  v1::MapStatus SaveMap(std::chrono::milliseconds timeout = kMapTimeout) const;

 private:
  template <typename Stub, typename Status, typename Context, typename Request, typename Response>
  Response Call(Status (Stub::*method)(Context*, const Request&, Response*), const Request& request,
                std::optional<std::chrono::milliseconds> timeout = {}) const;

  // One call of the RPC. Gives the error with which it ended, and lets those of `on_state` pass.
  std::optional<RpcError> ReadStates(const v1::StreamStatesRequest& request,
                                     const std::function<bool(v1::State&)>& on_state) const;

  std::string address_;
  std::chrono::milliseconds timeout_;
  std::string token_;
  std::shared_ptr<grpc::Channel> channel_;
};

}  // namespace otolith

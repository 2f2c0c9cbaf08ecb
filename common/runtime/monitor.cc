#include "common/runtime/monitor.h"

#include <httplib.h>
#include <prometheus/metric_family.h>
#include <prometheus/text_serializer.h>
#include <unistd.h>

#include <ctime>
#include <fstream>

#include "common/runtime/address.h"
#include "common/runtime/grpc_server.h"
#include "common/runtime/program.h"
#include "otolith/v1/status.pb.h"

namespace otolith {
namespace {

Metrics ProcessMetrics() {
  double mapped_pages = 0;
  double resident_pages = 0;
  std::ifstream("/proc/self/statm") >> mapped_pages >> resident_pages;
  return {
      {"process_cpu_seconds_total", "CPU time of this process.",
       static_cast<double>(std::clock()) / CLOCKS_PER_SEC},
      {"process_resident_memory_bytes", "Its resident memory.", resident_pages * getpagesize()}};
}

std::string PrometheusText(const Metrics& metrics) {
  std::vector<prometheus::MetricFamily> families;
  for (const auto& [name, help, value] : metrics) {
    prometheus::ClientMetric sample;
    sample.counter.value = sample.gauge.value = value;
    const auto type =
        name.ends_with("_total") ? prometheus::MetricType::Counter : prometheus::MetricType::Gauge;
    families.push_back(
        {name.starts_with("process_") ? name : "otolith_" + name, help, type, {sample}});
  }
  return prometheus::TextSerializer().Serialize(families);
}

}  // namespace

Metrics MetricsOf(const v1::StageStatus& stage) {
  return {
      {"frames_total", "Frames that this stage has processed.", 1.0 * stage.frames()},
      {"frames_dropped_total", "Frames that it dropped to keep pace.",
       1.0 * stage.frames_dropped()},
      {"frame_seconds", "The time that it has lately worked on a frame.", stage.frame_ms() / 1000},
      {"finished", "1 once it has passed on all that it ever will.", stage.finished() ? 1.0 : 0.0}};
}

struct Monitor::Servers {
  ~Servers() {
    if (!thread.joinable()) return;
    while (!http.is_running() && !returned)
      std::this_thread::yield();  // Or it would miss the stop.
    http.stop();
    thread.join();
  }

  std::string Scrape() {
    const std::scoped_lock lock(mutex);
    Metrics metrics = ProcessMetrics();
    metrics.push_back({"healthy", "0 once the stream has failed.", failed ? 0.0 : 1.0});
    if (collect) std::ranges::copy(collect(), std::back_inserter(metrics));
    return PrometheusText(metrics);
  }

  void Listen(const std::string& address) {
    CheckAddress(address);
    const size_t colon = address.rfind(':');
    const std::string host(Trim(address.substr(0, colon), "[]"));
    const int wanted = Parse<int>(address.substr(colon + 1)).value_or(-1);
    // By default two servers would share a port.
    http.set_socket_options([](int socket) {
      const int yes = 1;
      setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof(yes));
    });
    http.set_payload_max_length(1024)
        .set_keep_alive_max_count(1)
        .set_keep_alive_timeout(1)
        .set_read_timeout(1);
    http.Get("/metrics", [this](const httplib::Request& /*request*/, httplib::Response& response) {
      response.set_content(Scrape(), "text/plain; version=0.0.4");
    });
    http.Get("/healthz", [this](const httplib::Request& /*request*/, httplib::Response& response) {
      response.status = failed ? 503 : 200;
      response.set_content(failed ? "failed\n" : "ok\n", "text/plain");
    });
    const int port = wanted == 0                       ? http.bind_to_any_port(host)
                     : http.bind_to_port(host, wanted) ? wanted
                                                       : -1;
    if (port < 0) throw CannotListen(address);
    thread = std::thread([this] {
      http.listen_after_bind();
      returned = true;
    });
    LogInfo("serving metrics on http://" + address.substr(0, colon + 1) + std::to_string(port) +
            "/metrics");
  }

  std::mutex mutex;
  std::function<Metrics()> collect;
  std::atomic<bool> failed = false;
  std::optional<GrpcServer> health;
  httplib::Server http;
  std::atomic<bool> returned = false;
  std::thread thread;
};

Monitor::Monitor(const std::string& metrics_address, const std::string& health_address)
    : servers_(std::make_unique<Servers>()) {
  if (!health_address.empty()) servers_->health.emplace(std::vector{health_address}, nullptr);
  if (!metrics_address.empty()) servers_->Listen(metrics_address);
}

Monitor::~Monitor() = default;

std::shared_ptr<void> Monitor::Expose(std::function<Metrics()> collect) {
  const std::scoped_lock lock(servers_->mutex);
  servers_->collect = std::move(collect);
  return {servers_.get(), [](Servers* servers) {
            const std::scoped_lock ending(servers->mutex);
            servers->collect = nullptr;
          }};
}

void Monitor::MarkFailed() {
  servers_->failed = true;
  if (servers_->health) servers_->health->SetHealthy("", false);
}

void Monitor::MarkHealthy() {
  servers_->failed = false;
  if (servers_->health) servers_->health->SetHealthy("", true);
}

}  // namespace otolith

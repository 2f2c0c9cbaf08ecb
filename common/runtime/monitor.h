#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace otolith {

namespace v1 {
class StageStatus;
}

struct Metric {
  std::string name;  // Without "otolith_". A counter's ends in "_total".
  std::string help;
  double value = 0;
};

using Metrics = std::vector<Metric>;

// What each of the three services has.
Metrics MetricsOf(const v1::StageStatus& stage);

// Tells supervisors how a service is: Prometheus metrics and health over HTTP, and gRPC health.
// Thread-safe.
class Monitor {
 public:
  // Each address may be empty for no such server. Throws InputError.
  Monitor(const std::string& metrics_address, const std::string& health_address);
  ~Monitor();

  // `collect` is called for each scrape, on another thread, for as long as the result lives.
  [[nodiscard]] std::shared_ptr<void> Expose(std::function<Metrics()> collect);

  void MarkFailed();
  void MarkHealthy();  // As it is at first.

 private:
  struct Servers;
  std::unique_ptr<Servers> servers_;
};

}  // namespace otolith

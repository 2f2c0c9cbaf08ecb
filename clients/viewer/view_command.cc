#include "clients/viewer/view_command.h"

#include <memory>
#include <thread>

#include "clients/cli/output.h"
#include "clients/viewer/follower.h"
#include "clients/viewer/map_follower.h"
#include "clients/viewer/site.h"
#include "common/runtime/program.h"

namespace otolith::viewer {
namespace {

struct ViewOptions {
  cli::Server server;
  std::string listen = "127.0.0.1:8080";
  std::vector<std::string> hosts;
  std::string log_format = "text";
  std::string three_folder = "/usr/share/javascript/three";
};

void View(const ViewOptions& options) {
  SetLogFormat(options.log_format);
  const StopSignal signal;
  const Client client = options.server.Connect();
  Board board(options.server.address);
  const Site site(client, board, options.three_folder);
  const HttpServer server(options.listen, options.hosts,
                          [&site](const HttpRequest& request) { return site.Answer(request); });
  LogInfo("serving the page on http://" + server.address());
  const std::jthread map_follower(
      [&](const std::stop_token& stop) { FollowMap(client, board, stop); });
  Follower(client, board, signal.token()).Run();
}

}  // namespace

void AddViewCommand(Command& program) {
  const auto options = std::make_shared<ViewOptions>();
  Command view = program.Subcommand("view", "Serve a web page that shows a running estimator");
  options->server.AddTo(view);
  view.Optional("--listen", options->listen, "HOST:PORT of the page. Port 0 picks a free one");
  view.Repeated("--host", options->hosts, "A name of this machine by which the page may be opened");
  view.Optional("--log-format", options->log_format, "text or json");
  view.Optional("--three", options->three_folder, "The folder of Debian's libjs-three");
  view.OnRun([options] {
    View(*options);
    return kExitDone;
  });
}

}  // namespace otolith::viewer

#include "clients/viewer/http_server.h"

#include <arpa/inet.h>
#include <fmt/core.h>
#include <httplib.h>

#include <algorithm>
#include <system_error>

#include "common/files/text.h"
#include "common/runtime/address.h"

namespace otolith::viewer {
namespace {

constexpr const char* kContentPolicy =
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

// httplib has no setting for either. Its Brotli takes seconds over three.js, and it trusts the
// ranges that a client names. The request is const only in the handler's signature.
void ForgoCompressionAndRanges(const httplib::Request& request) {
  auto& editable = const_cast<httplib::Request&>(request);
  editable.headers.erase("Accept-Encoding");
  editable.ranges.clear();
}

// A web site can make its own name resolve to this machine, but cannot hide that name.
bool IsOwnHost(const std::string& host, const std::vector<std::string>& names) {
  in6_addr parsed{};
  return inet_pton(AF_INET, host.c_str(), &parsed) == 1 ||
         inet_pton(AF_INET6, host.c_str(), &parsed) == 1 ||
         std::ranges::any_of(names, [&](const std::string& name) {
           return !name.empty() && Lowercase(name) == Lowercase(host);
         });
}

std::optional<HttpReply> Refusal(const httplib::Request& request,
                                 const std::vector<std::string>& names) {
  if (!IsOwnHost(HostOf(request.get_header_value("Host")), names)) {
    return HttpReply{.status = 403,
                     .body =
                         "Open this page as localhost or by its address, or give the viewer its "
                         "name with --host.\n"};
  }
  if (request.method != "GET" && request.method != "HEAD") {
    return HttpReply{.status = 405, .body = "The viewer only reads.\n"};
  }
  return std::nullopt;
}

}  // namespace

HttpServer::HttpServer(const std::string& address, std::vector<std::string> names, Handler handler)
    : server_(std::make_unique<httplib::Server>()) {
  // An open connection holds one of a few threads, so idle ones would lock other pages out.
  server_->set_keep_alive_max_count(1).set_keep_alive_timeout(2).set_tcp_nodelay(true);
  server_->set_default_headers({{"Content-Security-Policy", kContentPolicy},
                                {"Cross-Origin-Resource-Policy", "same-origin"},
                                {"X-Content-Type-Options", "nosniff"},
                                {"Cache-Control", "no-store"}});
  Bind(address);
  names.insert(names.end(), {"localhost", HostOf(address)});
  Route(std::move(names), std::move(handler));
  thread_ = std::jthread([this] {
    server_->listen_after_bind();
    ended_ = true;
  });
}

HttpServer::~HttpServer() {
  // A stop that comes before the server runs is lost.
  while (!server_->is_running() && !ended_) std::this_thread::yield();
  server_->stop();
}

void HttpServer::Bind(const std::string& address) {
  CheckAddress(address);
  if (address.starts_with("unix:")) throw InputError("a browser needs HOST:PORT, not " + address);
  // This replaces httplib's SO_REUSEPORT, with which two viewers would silently share a port.
  server_->set_socket_options([this](int socket) {
    const int on = 1;
    setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
    socket_ = socket;
  });
  const size_t colon = address.rfind(':');
  const std::string host = HostOf(address);
  int port = Parse<std::uint16_t>(address.substr(colon + 1)).value();
  if (port == 0) {
    port = server_->bind_to_any_port(host);
  } else if (!server_->bind_to_port(host, port)) {
    port = -1;
  }
  if (port < 0) {
    const std::string cause = socket_ < 0 ? "unknown host" : std::generic_category().message(errno);
    throw InputError(
        fmt::format("cannot listen on {} ({}); choose another with --listen", address, cause));
  }
  listen(socket_, SOMAXCONN);  // httplib's backlog of five is less than one page opens at once.
  address_ = fmt::format("{}:{}", address.substr(0, colon), port);
}

// Answering before httplib's own routing means that no request's body is ever read.
void HttpServer::Route(std::vector<std::string> names, Handler handler) {
  server_->set_pre_routing_handler(
      [handler = std::move(handler), names = std::move(names)](const httplib::Request& request,
                                                               httplib::Response& response) {
        ForgoCompressionAndRanges(request);
        const std::optional<HttpReply> refusal = Refusal(request, names);
        const HttpReply reply = refusal ? *refusal : handler({request.path, request.params});
        response.status = reply.status;
        response.set_content(reply.body, reply.type);
        return httplib::Server::HandlerResponse::Handled;
      });
}

}  // namespace otolith::viewer

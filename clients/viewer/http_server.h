#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <thread>
#include <vector>

namespace httplib {
class Server;
}

namespace otolith::viewer {

struct HttpRequest {
  std::string path;
  std::multimap<std::string, std::string> query;
};

struct HttpReply {
  int status = 200;
  std::string type = "text/plain; charset=utf-8";
  std::string body;
};

// Answers GET requests on threads of its own for as long as it lives, and keeps other web sites
// from using the answers.
class HttpServer {
 public:
  using Handler = std::function<HttpReply(const HttpRequest&)>;

  // `address` is HOST:PORT, where port 0 picks a free one. Throws InputError if it cannot be had.
  // Requests may name it by an IP address, as localhost, as that HOST or by one of `names`.
  HttpServer(const std::string& address, std::vector<std::string> names, Handler handler);
  HttpServer(const HttpServer&) = delete;
  HttpServer& operator=(const HttpServer&) = delete;
  ~HttpServer();

  // With the port that it has.
  const std::string& address() const { return address_; }

 private:
  void Bind(const std::string& address);
  void Route(std::vector<std::string> names, Handler handler);

  std::unique_ptr<httplib::Server> server_;
  int socket_ = -1;
  std::string address_;
  std::atomic<bool> ended_ = false;
  std::jthread thread_;
};

}  // namespace otolith::viewer

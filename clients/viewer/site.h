#pragma once

#include <filesystem>
#include <map>
#include <string>

#include "clients/cpp/client.h"
#include "clients/viewer/board.h"
#include "clients/viewer/http_server.h"

namespace otolith::viewer {

// What each of the viewer's URLs gives. Thread-safe.
class Site {
 public:
  // Logs a warning if `three_folder` lacks three.js. The page then has no 3D view.
  Site(const Client& client, Board& board, const std::filesystem::path& three_folder);

  HttpReply Answer(const HttpRequest& request) const;

 private:
  HttpReply DownloadPrior() const;

  const Client& client_;
  Board& board_;
  std::map<std::string, std::string> three_;  // By URL.
};

}  // namespace otolith::viewer

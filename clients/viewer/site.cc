#include "clients/viewer/site.h"

#include <fmt/core.h>

#include <array>

#include "clients/viewer/assets.h"
#include "common/files/read_file.h"
#include "common/files/text.h"
#include "common/runtime/errors.h"
#include "common/runtime/program.h"

namespace otolith::viewer {
namespace {

// Only these are read, so no URL ever becomes a path on the disk.
constexpr std::array kThreeFiles{"build/three.module.js", "examples/jsm/controls/OrbitControls.js",
                                 "examples/jsm/lines/LineMaterial.js",
                                 "examples/jsm/lines/LineSegments2.js",
                                 "examples/jsm/lines/LineSegmentsGeometry.js"};
constexpr size_t kLargestThreeFile = 16 << 20;

constexpr std::string_view kApi = "/api/";

std::string TypeOf(std::string_view path) {
  if (path.ends_with(".html")) return "text/html; charset=utf-8";
  if (path.ends_with(".css")) return "text/css; charset=utf-8";
  if (path.ends_with(".svg")) return "image/svg+xml";
  return "text/javascript; charset=utf-8";
}

HttpReply Json(std::string body) { return {.type = "application/json", .body = std::move(body)}; }

std::uint64_t NumberIn(const HttpRequest& request, const std::string& name) {
  const auto given = request.query.find(name);
  return given == request.query.end() ? 0 : Parse<std::uint64_t>(given->second).value_or(0);
}

}  // namespace

Site::Site(const Client& client, Board& board, const std::filesystem::path& three_folder)
    : client_(client), board_(board) {
  try {
    for (const std::string file : kThreeFiles) {
      three_.emplace("/three/" + file, ReadFile(three_folder / file, kLargestThreeFile));
    }
  } catch (const InputError& error) {
    LogWarning(fmt::format("{}; for the 3D view, install the package libjs-three", error.what()));
  }
}

HttpReply Site::Answer(const HttpRequest& request) const {
  const std::string path = request.path == "/" ? "/index.html" : request.path;
  if (path == "/healthz") return {.body = "ok\n"};
  if (path == "/prior.pb") return DownloadPrior();
  if (path == "/api/live") {
    return Json(board_.Live({NumberIn(request, "revision"), NumberIn(request, "points")}));
  }
  if (path.starts_with(kApi)) return Json(board_.Detail(path.substr(kApi.size())));
  if (const auto file = three_.find(path); file != three_.end()) {
    return {.type = TypeOf(path), .body = file->second};
  }
  if (const std::optional<std::string_view> asset = FindAsset("page" + path)) {
    return {.type = TypeOf(path), .body = std::string(*asset)};
  }
  return {.status = 404, .body = "There is no such page.\n"};
}

HttpReply Site::DownloadPrior() const {
  try {
    return {.type = "application/octet-stream",
            .body = client_.ExportPrior(true).SerializeAsString()};
  } catch (const RpcError& error) {
    return {.status = 503, .body = error.what()};
  }
}

}  // namespace otolith::viewer

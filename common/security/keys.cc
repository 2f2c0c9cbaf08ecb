#include "common/security/keys.h"

#include <zmq.h>

#include <algorithm>
#include <array>

#include "common/files/line_reader.h"
#include "common/files/text.h"
#include "common/runtime/errors.h"

namespace otolith {
namespace {

std::string ReadTrimmed(const std::filesystem::path& file) {
  constexpr size_t kMostBytes = 1 << 20;
  LineReader lines(file);
  std::string text;
  for (std::string line; lines.Next(line);) {
    text.append(Trim(line)).append("\n");
    if (text.size() > kMostBytes) throw InputError(file.string() + ": the file is over 1 MiB");
  }
  return std::string(Trim(text, "\n"));
}

}  // namespace

KeyFolder::KeyFolder(const std::filesystem::path& folder, const std::string& role) {
  if (folder.empty()) return;
  std::error_code error;
  // A whole folder may be older than the mapper, which needs keys only for links over TCP. Those
  // links then fail for the lack of their files, and never open without keys.
  if (role == "mapper" && is_directory(folder / "estimator", error)) {
    folder_ = folder / role;
    return;
  }
  folder_ = is_directory(folder / role, error) ? folder / role : folder;
  const auto has = [&](const char* name) { return exists(folder_ / name, error); };
  if (!has("ca.pem") && !has("tls.pem") && !has("token") && !has("link.key")) {
    throw InputError(folder_.string() +
                     ": there are no keys here that can be read; `otolith keys` makes them");
  }
}

std::string KeyFolder::Read(const std::string& name) const {
  if (folder_.empty() || !exists(folder_ / name)) return "";
  if (name == "token") return ReadToken(folder_ / name);
  std::string text = ReadTrimmed(folder_ / name);
  if (text.empty()) throw InputError((folder_ / name).string() + ": the file is empty");
  return text;
}

LinkKeys KeyFolder::ForReceiver(const std::string& endpoint) const {
  return ReadLinkKeys(endpoint, "link.allowed");
}

LinkKeys KeyFolder::ForSender(const std::string& endpoint, const std::string& receiver) const {
  return ReadLinkKeys(endpoint, receiver + ".pub");
}

LinkKeys KeyFolder::ReadLinkKeys(const std::string& endpoint, const std::string& peers_file) const {
  if (folder_.empty() || !endpoint.starts_with("tcp://")) return {};
  return {ReadCurveKeys("link.key").front(), ReadCurveKeys(peers_file)};
}

// A line has a key and then any remark. Z85 has '#', so a comment line needs a space after it.
std::vector<std::string> KeyFolder::ReadCurveKeys(const std::string& name) const {
  constexpr size_t kLetters = 40;
  LineReader lines(folder_ / name);
  std::vector<std::string> keys;
  for (std::string line; lines.Next(line);) {
    const std::string_view text = Trim(line);
    const std::string key(text.substr(0, text.find_first_of(" \t")));
    if (key.empty() || key == "#") continue;
    std::array<std::uint8_t, 32> bytes{};
    if (key.size() != kLetters || zmq_z85_decode(bytes.data(), key.c_str()) == nullptr)
      throw InputError(lines.Place() + ": not a key of 40 letters in Z85");
    keys.push_back(key);
  }
  if (keys.empty()) throw InputError((folder_ / name).string() + ": the file has no key");
  return keys;
}

std::string ReadToken(const std::filesystem::path& file) {
  std::string token = ReadTrimmed(file);
  if (token.empty() ||
      !std::ranges::all_of(token, [](char letter) { return letter > ' ' && letter <= '~'; }))
    throw InputError(file.string() + ": a token is one word of printable ASCII");
  return token;
}

}  // namespace otolith

#pragma once

#include <cstdio>
#include <string>
#include <system_error>

#include "clients/cli/describe.h"
#include "clients/cpp/client.h"
#include "common/runtime/address.h"
#include "common/runtime/command_line.h"
#include "common/security/keys.h"
#include "common/wire/json.h"

namespace otolith::cli {

// Writes to standard output at once, for whoever reads the other end of a pipe.
inline void Print(const std::string& text) {
  if (std::fputs(text.c_str(), stdout) >= 0 && std::fflush(stdout) == 0) return;
  throw std::system_error(errno, std::generic_category(), "cannot write the output");
}

// The --json option.
struct Output {
  bool json = false;

  void AddTo(Command& command) { command.Flag("--json", json, "Print JSON, one object a line"); }

  template <typename Message>
  void Show(const Message& message) const {
    Print(json ? ToJson(message, JsonLayout::kOneLine) : Describe(message));
  }
};

// The options that lead to an estimator.
struct Server {
  std::string address = kDefaultAddress;
  std::string keys;
  std::string token_file;

  void AddTo(Command& command) {
    command.Optional("--server", address, "The estimator's HOST:PORT");
    command.Optional("--keys", keys, "A folder from `otolith keys`, for TLS and the token");
    command.Optional("--token-file", token_file, "A file with the token");
  }

  Client Connect() const {
    CheckAddress(address);
    const KeyFolder folder(keys, "client");
    return Client(address, std::chrono::seconds(10),
                  {folder.Read("ca.pem"), folder.Read("tls.pem"), folder.Read("tls.key"),
                   token_file.empty() ? folder.Read("token") : ReadToken(token_file)});
  }
};

}  // namespace otolith::cli

#pragma once

#include <filesystem>
#include <string>

namespace otolith {

// How a client knows its server, and proves itself. Each may be empty.
struct Credentials {
  std::string authority_pem;  // Turns TLS on.
  std::string certificate_pem;
  std::string key_pem;
  std::string token;
};

// From a folder that `otolith keys` made, or its folder `client`. Throws std::runtime_error if
// nothing there can be read.
Credentials LoadCredentials(const std::filesystem::path& folder);

}  // namespace otolith

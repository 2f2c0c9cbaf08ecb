#include "clients/cpp/credentials.h"

#include <fstream>
#include <sstream>
#include <stdexcept>

namespace otolith {

Credentials LoadCredentials(const std::filesystem::path& folder) {
  const std::filesystem::path own = is_directory(folder / "client") ? folder / "client" : folder;
  const auto read = [&](const char* name) {
    std::ifstream file(own / name);
    if (!file && exists(own / name))
      throw std::runtime_error((own / name).string() + ": cannot be read");
    std::ostringstream text;
    text << file.rdbuf();
    // An empty ca.pem must not turn TLS off.
    if (file.is_open() && text.view().empty())
      throw std::runtime_error((own / name).string() + ": the file is empty");
    return text.str();
  };
  Credentials credentials{read("ca.pem"), read("tls.pem"), read("tls.key")};
  std::istringstream(read("token")) >> credentials.token;
  if (credentials.authority_pem.empty() && credentials.token.empty())
    throw std::runtime_error(own.string() + ": there is neither ca.pem nor a token");
  return credentials;
}

}  // namespace otolith

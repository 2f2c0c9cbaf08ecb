#pragma once

#include <filesystem>
#include <string>

#include "common/transport/link.h"

// No message about a key or a token quotes it.
namespace otolith {

// The files of one program in a folder that `otolith keys` made. All methods throw InputError.
class KeyFolder {
 public:
  KeyFolder() = default;  // Has no keys.
  // `folder` holds a folder named `role`, or is that folder. It may be empty for none.
  KeyFolder(const std::filesystem::path& folder, const std::string& role);

  // Without the space around it. Empty if there is no such file.
  std::string Read(const std::string& name) const;

  // An endpoint that is not over TCP needs none, and gets none.
  LinkKeys ForReceiver(const std::string& endpoint) const;
  LinkKeys ForSender(const std::string& endpoint, const std::string& receiver) const;

 private:
  LinkKeys ReadLinkKeys(const std::string& endpoint, const std::string& peers_file) const;
  std::vector<std::string> ReadCurveKeys(const std::string& name) const;

  std::filesystem::path folder_;
};

// Throws InputError unless the file holds one word of printable ASCII.
std::string ReadToken(const std::filesystem::path& file);

}  // namespace otolith

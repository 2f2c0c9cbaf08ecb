#pragma once

#include <google/protobuf/message.h>

#include <string>

namespace otolith {

enum class JsonLayout { kOneLine, kIndented };

// Protobuf's JSON mapping with the proto's own field names and zeros included. Ends the line.
std::string ToJson(const google::protobuf::Message& message, JsonLayout layout);

// `text` with '?' for each byte that is not valid UTF-8, which a string field must be.
std::string ValidUtf8(std::string text);

}  // namespace otolith

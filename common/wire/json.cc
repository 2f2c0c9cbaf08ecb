#include "common/wire/json.h"

#include <google/protobuf/stubs/common.h>
#include <google/protobuf/util/json_util.h>

#include <stdexcept>

namespace otolith {

std::string ToJson(const google::protobuf::Message& message, JsonLayout layout) {
  google::protobuf::util::JsonPrintOptions options;
  options.add_whitespace = layout == JsonLayout::kIndented;
  options.always_print_primitive_fields = true;
  options.preserve_proto_field_names = true;
  std::string json;
  const auto status = google::protobuf::util::MessageToJsonString(message, &json, options);
  if (!status.ok()) throw std::runtime_error(status.ToString());
  if (!json.ends_with('\n')) json += '\n';
  return json;
}

std::string ValidUtf8(std::string text) {
  for (size_t valid = 0; valid < text.size();) {
    valid += google::protobuf::internal::UTF8SpnStructurallyValid(text.substr(valid));
    if (valid < text.size()) text[valid] = '?';
  }
  return text;
}

}  // namespace otolith

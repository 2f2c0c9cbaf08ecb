#include "common/files/yaml_file.h"

#include <fmt/core.h>

#include <optional>

#include "common/files/line_reader.h"
#include "common/files/text.h"
#include "common/runtime/errors.h"

namespace otolith {

YamlValue::YamlValue(std::filesystem::path file, std::string key, int line, const YAML::Node& node)
    : file_(std::move(file)), key_(std::move(key)), line_(line), node_(node) {}

YamlValue YamlValue::Load(const std::filesystem::path& file) {
  constexpr size_t kMaxBytes = 1 << 20;
  LineReader lines(file);
  std::string text;
  for (std::string line; lines.Next(line);) {
    // OpenCV begins its files with a directive that is not valid YAML.
    if (!line.starts_with("%YAML:")) text += line;
    text += '\n';
    if (text.size() > kMaxBytes) throw InputError(lines.Place() + ": the file is over 1 MiB");
  }
  try {
    YamlValue top(file, "", 1, YAML::Load(text));
    if (!top.IsMap() && !top.IsEmpty()) top.Fail("expected lines of the form 'key: value'");
    return top;
  } catch (const YAML::Exception& error) {
    const bool odd_space =
        text.find("\n\t") != std::string::npos || text.find("\u00A0") != std::string::npos;
    throw InputError(
        fmt::format("{}:{}: not valid YAML: {}{}", file.string(), error.mark.line + 1, error.msg,
                    odd_space ? "; use plain spaces, not tabs or no-break spaces" : ""));
  }
}

bool YamlValue::Has(const std::string& key) const { return IsMap() && node_[key].IsDefined(); }

YamlValue YamlValue::operator[](const std::string& key) const {
  const std::string wanted = key_.empty() ? key : key_ + '.' + key;
  std::optional<YamlValue> found;
  for (const YamlValue& member : Members()) {
    if (member.key_ != wanted) continue;
    if (found) member.Fail("this key is given twice");
    found.emplace(member);
  }
  if (!found) Fail(fmt::format("'{}' is missing", key));
  return *found;
}

std::vector<YamlValue> YamlValue::Members() const {
  std::vector<YamlValue> members;
  if (!IsMap()) return members;
  const std::string prefix = key_.empty() ? "" : key_ + '.';
  for (const auto& entry : node_) {
    members.push_back(
        {file_, prefix + entry.first.Scalar(), entry.first.Mark().line + 1, entry.second});
  }
  return members;
}

std::vector<YamlValue> YamlValue::Items() const {
  if (!node_.IsSequence()) Fail("expected a list");
  std::vector<YamlValue> items;
  for (const YAML::Node& item : node_) items.push_back({file_, key_, item.Mark().line + 1, item});
  return items;
}

std::string YamlValue::Text() const {
  if (!node_.IsScalar()) Fail("expected a single value");
  return node_.Scalar();
}

double YamlValue::Number() const {
  const std::optional<double> number = Parse<double>(Trim(Text()));
  if (!number) Fail(fmt::format("'{:.40}' is not a finite number", Text()));
  return *number;
}

std::vector<double> YamlValue::Numbers(size_t min_count, size_t max_count) const {
  if (!node_.IsSequence()) Fail("expected a list of numbers in brackets");
  if (node_.size() < min_count || node_.size() > max_count) {
    Fail(fmt::format("expected {}{} numbers, found {}", min_count,
                     max_count > min_count ? fmt::format(" to {}", max_count) : "", node_.size()));
  }
  std::vector<double> numbers;
  for (const YamlValue& item : Items()) numbers.push_back(item.Number());
  return numbers;
}

std::string YamlValue::Place() const { return fmt::format("{}:{}", file_.string(), line_); }

void YamlValue::Fail(std::string_view cause) const {
  throw InputError(fmt::format("{}: {}{}{}", Place(), key_, key_.empty() ? "" : ": ", cause));
}

}  // namespace otolith

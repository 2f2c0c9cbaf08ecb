#include "common/files/yaml_file.h"

#include <fmt/core.h>
#include <yaml-cpp/eventhandler.h>

#include <algorithm>
#include <optional>
#include <sstream>

#include "common/files/line_reader.h"
#include "common/files/text.h"
#include "common/runtime/errors.h"

namespace otolith {

namespace {

// Refuses what would take a reader too deep, or round in a circle.
class NestingGuard final : public YAML::EventHandler {
 public:
  using Mark = const YAML::Mark&;
  using Tag = const std::string&;
  using Style = YAML::EmitterStyle::value;

  void OnSequenceStart(Mark mark, Tag /*tag*/, YAML::anchor_t anchor, Style /*style*/) override {
    Enter(mark, anchor);
  }
  void OnMapStart(Mark mark, Tag /*tag*/, YAML::anchor_t anchor, Style /*style*/) override {
    Enter(mark, anchor);
  }
  void OnSequenceEnd() override { open_.pop_back(); }
  void OnMapEnd() override { open_.pop_back(); }
  void OnAlias(Mark mark, YAML::anchor_t anchor) override {
    constexpr int kMaxAliases = 32;
    if (std::ranges::count(open_, anchor) > 0) throw YAML::Exception(mark, "an alias holds itself");
    if (++aliases_ > kMaxAliases) throw YAML::Exception(mark, "it has over 32 aliases");
  }
  void OnDocumentStart(Mark /*mark*/) override {}
  void OnDocumentEnd() override {}
  void OnNull(Mark /*mark*/, YAML::anchor_t /*anchor*/) override {}
  void OnScalar(Mark /*mark*/, Tag /*tag*/, YAML::anchor_t /*anchor*/,
                const std::string& /*value*/) override {}

 private:
  void Enter(Mark mark, YAML::anchor_t anchor) {
    constexpr size_t kMaxDepth = 32;
    open_.push_back(anchor);
    if (open_.size() > kMaxDepth) throw YAML::Exception(mark, "it is nested over 32 levels deep");
  }

  std::vector<YAML::anchor_t> open_;
  int aliases_ = 0;
};

// OpenCV takes "key:value" without a space.
void SpaceAfterKey(std::string& line) {
  const size_t begin = line.find_first_not_of(' ');
  const size_t end = line.find_first_of(" \t\"'#:[{", begin);
  if (end != std::string::npos && end > begin && line[end] == ':') line.insert(end + 1, " ");
}

// The file as UTF-8, and with OpenCV's dialect made YAML.
std::string ReadYamlText(const std::filesystem::path& file) {
  constexpr size_t kMaxBytes = 1 << 20;
  LineReader lines(file);
  std::string text;
  bool opencv = false;
  for (std::string line; lines.Next(line);) {
    if (line.starts_with("%YAML:")) {
      opencv = true;
      line.clear();
    }
    if (opencv) SpaceAfterKey(line);
    text += line + '\n';
    if (text.size() > kMaxBytes) throw InputError(lines.Place() + ": the file is over 1 MiB");
  }
  return text;
}

}  // namespace

YamlValue::YamlValue(std::filesystem::path file, std::string key, int line, const YAML::Node& node)
    : file_(std::move(file)), key_(std::move(key)), line_(line), node_(node) {}

YamlValue YamlValue::Load(const std::filesystem::path& file) {
  const std::string text = ReadYamlText(file);
  try {
    std::istringstream stream(text);
    NestingGuard guard;
    YAML::Parser(stream).HandleNextDocument(guard);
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
    members.back().name_ = entry.first.Scalar();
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

bool YamlValue::Flag() const {
  const std::string text = Lowercase(Trim(Text()));
  if (std::ranges::count(Words("true 1 yes on"), text) > 0) return true;
  if (std::ranges::count(Words("false 0 no off"), text) > 0) return false;
  Fail(fmt::format("'{:.40}' is neither true nor false", Text()));
}

double YamlValue::Number() const {
  const std::optional<double> number = Parse<double>(Trim(Text()));
  if (!number) Fail(fmt::format("'{:.40}' is not a finite number", Text()));
  return *number;
}

double YamlValue::NumberOr(const std::string& key, double absent) const {
  return Has(key) ? (*this)[key].Number() : absent;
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

std::vector<double> YamlValue::NumbersOf(std::initializer_list<const char*> keys) const {
  std::vector<double> numbers;
  for (const char* key : keys) numbers.push_back((*this)[key].Number());
  return numbers;
}

std::filesystem::path YamlValue::NamedFile() const {
  std::filesystem::path named = file_.parent_path() / Text();
  if (std::error_code error; !exists(named, error)) Fail(named.string() + " does not exist");
  return named;
}

std::string YamlValue::Place() const { return fmt::format("{}:{}", file_.string(), line_); }

void YamlValue::Fail(std::string_view cause) const {
  throw InputError(fmt::format("{}: {}{}{}", Place(), key_, key_.empty() ? "" : ": ", cause));
}

}  // namespace otolith

#pragma once

#include <yaml-cpp/yaml.h>

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace otolith {

// A value in a YAML or JSON file. Every error is an InputError that names the file, the line and
// the key.
class YamlValue {
 public:
  // The file's top level, which is a map or empty.
  static YamlValue Load(const std::filesystem::path& file);

  // The keys from the top level down to this value, joined by dots.
  const std::string& key() const { return key_; }
  const std::string& name() const { return name_; }  // The last of them.
  const std::filesystem::path& file() const { return file_; }

  bool IsMap() const { return node_.IsMap(); }
  bool IsList() const { return node_.IsSequence(); }
  bool IsEmpty() const { return node_.IsNull(); }
  bool Has(const std::string& key) const;
  YamlValue operator[](const std::string& key) const;
  std::vector<YamlValue> Members() const;
  std::vector<YamlValue> Items() const;  // Of a list.

  std::string Text() const;
  bool Flag() const;      // true or false, 1 or 0, yes or no, on or off.
  double Number() const;  // Always finite.
  double NumberOr(const std::string& key, double absent) const;  // Of a member.
  std::vector<double> Numbers(size_t min_count, size_t max_count) const;
  std::vector<double> NumbersOf(std::initializer_list<const char*> keys) const;  // Of members.

  // The file that this value names, from the folder of its own.
  std::filesystem::path NamedFile() const;
  YamlValue LoadNamed() const { return Load(NamedFile()); }

  std::string Place() const;  // "FILE:LINE"
  [[noreturn]] void Fail(std::string_view cause) const;

 private:
  YamlValue(std::filesystem::path file, std::string key, int line, const YAML::Node& node);

  std::filesystem::path file_;
  std::string key_;
  std::string name_;
  int line_;
  YAML::Node node_;
};

}  // namespace otolith

#include "common/files/column_names.h"

#include <algorithm>
#include <array>
#include <numbers>
#include <ranges>

#include "common/files/text.h"

namespace otolith {
namespace {

// Each family's names mean the same, the most telling first. An axis follows those with a star.
constexpr std::array<std::string_view, 13> kFamilies{
    "headerstamp timestamp stamp time ts t",
    "filename file imagename imagefile image name path",
    "* wrss angularvelocity angularrate angvel gyroscope gyro gyr omega w g",
    "* arss linearacceleration acceleration accelerometer linacc accel acc a",
    "* prsr position pos p t ",
    "* qrs quaternion orientation quat q",
    "latitude lat",
    "longitude lon long lng",
    "height ellipsoidalheight altitude alt h",
    "sigmaeast sigmae stdeast stde sde",
    "sigmanorth sigman stdnorth stdn sdn",
    "sigmaup sigmau stdup stdu sdu",
    "* velocity vel v",
};

std::string_view TimeUnitSuffix(std::string_view name) {
  const size_t mark = name.find_last_of("_ ");
  if (mark == std::string_view::npos) return {};
  const std::string_view suffix = name.substr(mark + 1);
  constexpr std::array<std::string_view, 5> kSuffixes{"ns", "us", "ms", "s", "sec"};
  return std::ranges::count(kSuffixes, Lowercase(suffix)) > 0 ? suffix : "";
}

// "#w_RS_S_x [rad s^-1]" becomes "wrssx", and "field.header.stamp" of `rostopic echo`,
// "headerstamp".
std::string PlainName(std::string_view name) {
  name = WithoutUnit(name);
  name.remove_suffix(TimeUnitSuffix(name).size());
  if (name.starts_with("field.")) name.remove_prefix(name.find('.'));
  std::string plain = Lowercase(name);
  std::erase_if(plain, [](char c) { return (c < 'a' || c > 'z') && (c < '0' || c > '9'); });
  return plain;
}

std::vector<std::string> NamesFor(const std::string& plain) {
  for (std::string_view family : kFamilies) {
    const bool has_axis = family.starts_with("* ");
    if (has_axis && plain.empty()) continue;
    if (has_axis) family.remove_prefix(2);
    std::vector<std::string> names{plain};
    for (const auto stem : std::views::split(family, ' ')) {
      names.emplace_back(stem.begin(), stem.end());
      if (has_axis) names.back() += plain.back();
    }
    if (std::ranges::count(names, plain) > 1) return names;
  }
  return {plain};
}

struct KnownUnit {
  std::string_view start;
  bool whole;  // Whether nothing may follow, such as "/s".
  char quantity;
  double size;
};

const KnownUnit* FindUnit(std::string_view unit) {
  constexpr double kDegreeSize = std::numbers::pi / 180;
  static constexpr std::array kUnits{
      KnownUnit{"rad", false, 'r', 1},         KnownUnit{"deg", false, 'r', kDegreeSize},
      KnownUnit{"°", false, 'r', kDegreeSize}, KnownUnit{"dps", true, 'r', kDegreeSize},
      KnownUnit{"m s^-2", true, 'a', 1},       KnownUnit{"g", true, 'a', 9.80665},
      KnownUnit{"mg", true, 'a', 9.80665e-3},  KnownUnit{"m", true, 'l', 1},
      KnownUnit{"cm", true, 'l', 0.01},        KnownUnit{"mm", true, 'l', 0.001},
      KnownUnit{"ft", true, 'l', 0.3048}};
  const auto* known = std::ranges::find_if(kUnits, [&](const KnownUnit& one) {
    return one.whole ? unit == one.start : unit.starts_with(one.start);
  });
  return known == kUnits.end() ? nullptr : known;
}

}  // namespace

std::string_view WithoutUnit(std::string_view name) {
  return Trim(name.substr(0, name.find_first_of("[(")));
}

std::string UnitIn(std::string_view name) {
  const size_t bracket = name.find_first_of("[(");
  return Lowercase(bracket == std::string_view::npos ? TimeUnitSuffix(name)
                                                     : Trim(name.substr(bracket), "[]() "));
}

std::vector<size_t> FindColumn(const std::vector<std::string>& header, std::string_view name) {
  std::vector<std::string> plain;
  std::ranges::transform(header, std::back_inserter(plain), PlainName);
  std::vector<size_t> places;
  for (const std::string& synonym : NamesFor(PlainName(name))) {
    for (size_t i = 0; i < plain.size(); ++i) {
      if (plain[i] == synonym) places.push_back(i);
    }
    if (!places.empty()) break;
  }
  return places;
}

double UnitFactor(std::string_view given, std::string_view wanted) {
  const KnownUnit* from = FindUnit(UnitIn(given));
  const KnownUnit* to = FindUnit(UnitIn(wanted));
  const bool comparable = from != nullptr && to != nullptr && from->quantity == to->quantity;
  return comparable ? from->size / to->size : 1;
}

}  // namespace otolith

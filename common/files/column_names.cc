#include "common/files/column_names.h"

#include <algorithm>
#include <array>
#include <numbers>
#include <ranges>

#include "common/files/text.h"

namespace otolith {
namespace {

// Each family's names mean the same, the most telling first. An axis follows those with a star.
constexpr std::array<std::string_view, 18> kFamilies{
    "headerstamp timestamp stamp time ts t",
    "filename file imagename imagefile image name path",
    "* wrss angularvelocity angularrate angvel gyroscope gyro gyr omega w g",
    "* arss linearacceleration acceleration accelerometer linacc accel acc a",
    "* prsr position pos p t ",
    "* qrs quaternion orientation quat q",
    "* v vrss velocity vel linearvelocity linear twistlinear twisttwistlinear",
    "vx speed forwardspeed velocity v",
    "wz yawrate turnrate angularz twistangularz twisttwistangularz omega w",
    "latitude lat",
    "longitude lon long lng",
    "height ellipsoidalheight altitude alt h",
    "sigmaeast sigmae stdeast stde sde",
    "sigmanorth sigman stdnorth stdn sdn",
    "sigmaup sigmau stdup stdu sdu",
    "veast ve veleast vele velocityeast",
    "vnorth vn velnorth veln velocitynorth",
    "vup vu velup velu velocityup",
};

std::string_view UnitSuffix(std::string_view name) {
  // One with two parts comes before its last part.
  constexpr auto kSuffixes = std::to_array<std::string_view>(
      {"rad_s", "deg_s", "m_s2", "m_s", "ns", "us", "ms", "s", "sec", "deg", "rad", "dps", "rps",
       "radps", "m", "mps", "mps2"});
  const std::string lower = Lowercase(name);
  for (const std::string_view suffix : kSuffixes) {
    if (lower.size() <= suffix.size() || !lower.ends_with(suffix)) continue;
    const size_t begin = lower.size() - suffix.size();
    if (lower[begin - 1] == '_' || lower[begin - 1] == ' ') return name.substr(begin);
  }
  return {};
}

// "#w_RS_S_x [rad s^-1]" becomes "wrssx", and "field.header.stamp" of `rostopic echo`,
// "headerstamp".
std::string PlainName(std::string_view name) {
  name = WithoutUnit(name);
  name.remove_suffix(UnitSuffix(name).size());
  while (name.starts_with("field.") || name.starts_with("pose."))
    name.remove_prefix(name.find('.') + 1);
  std::string plain = Lowercase(name);
  std::erase_if(plain, [](char c) { return (c < 'a' || c > 'z') && (c < '0' || c > '9'); });
  return plain;
}

std::vector<std::string> NamesFor(const std::string& plain) {
  std::vector<std::string> all{plain};
  for (std::string_view family : kFamilies) {
    const bool has_axis = family.starts_with("* ");
    if (has_axis && plain.empty()) continue;
    if (has_axis) family.remove_prefix(2);
    std::vector<std::string> names{plain};
    for (const auto stem : std::views::split(family, ' ')) {
      names.emplace_back(stem.begin(), stem.end());
      if (has_axis) names.back() += plain.back();
    }
    if (std::ranges::count(names, plain) > 1) all.insert(all.end(), names.begin(), names.end());
  }
  return all;
}

struct KnownUnit {
  std::string_view spellings;  // Without spaces or '^'. A rate is spelled as its angle.
  char quantity;
  double size;
};

const KnownUnit* FindUnit(std::string unit) {
  static constexpr auto kUnits =
      std::to_array<KnownUnit>({{"rad radian radians rps radps", 'r', 1},
                                {"mrad", 'r', 1e-3},
                                {"deg degree degrees ° dps", 'r', std::numbers::pi / 180},
                                {"ms-2 m/s2 m/s² m/s/s mps2", 'a', 1},
                                {"g", 'a', 9.80665},
                                {"mg", 'a', 9.80665e-3},
                                {"m/s ms-1 mps", 'v', 1},
                                {"km/h", 'v', 1 / 3.6},
                                {"cm/s", 'v', 0.01},
                                {"mm/s", 'v', 0.001},
                                {"m metre metres meter meters", 'l', 1},
                                {"cm", 'l', 0.01},
                                {"mm", 'l', 0.001},
                                {"ft feet", 'l', 0.3048}});
  std::erase_if(unit, [](char letter) { return letter == ' ' || letter == '^'; });
  std::ranges::replace(unit, '_', '/');
  for (const KnownUnit& known : kUnits) {
    for (const auto range : std::views::split(known.spellings, ' ')) {
      const std::string spelling(range.begin(), range.end());
      const bool rate =
          unit == spelling + "/s" || unit == spelling + "/sec" || unit == spelling + "s-1";
      if (unit == spelling || (rate && known.quantity == 'r')) return &known;
    }
  }
  return nullptr;
}

}  // namespace

std::string_view WithoutUnit(std::string_view name) {
  return Trim(name.substr(0, name.find_first_of("[(")));
}

std::string UnitIn(std::string_view name) {
  const size_t bracket = name.find_first_of("[(");
  return Lowercase(bracket == std::string_view::npos ? UnitSuffix(name)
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

bool HasKnownUnit(std::string_view name) { return FindUnit(UnitIn(name)) != nullptr; }

std::optional<double> UnitFactor(std::string_view given, std::string_view wanted) {
  const KnownUnit* from = FindUnit(UnitIn(given));
  const KnownUnit* to = FindUnit(UnitIn(wanted));
  if (to == nullptr || UnitIn(given).empty()) return 1;
  if (from == nullptr || from->quantity != to->quantity) return std::nullopt;
  return from->size / to->size;
}

}  // namespace otolith

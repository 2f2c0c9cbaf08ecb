#include "common/files/column_names.h"

#include <algorithm>
#include <array>
#include <numbers>
#include <ranges>

#include "common/config/imu_units.h"
#include "common/files/text.h"

namespace otolith {
namespace {

// Each family's names mean the same, the most telling first. Those with a star have an axis after
// them or, if they are words, before.
constexpr auto kFamilies = std::to_array<std::string_view>({
    "headerstamp timestamp frametimestamp stamp time ts t timeboot sec secs seconds",
    "filename file imagename imagefile image name path",
    "* wrss angularvelocity angularrate angvel gyroscope gyro gyr rotationrate omega ws wm w g",
    "* arss linearacceleration acceleration accelerometer linacc accel accl acc alpha as am a",
    "* prsr position translation pos pose p t ",
    "* qrs quaternion orientation rotation quat q",
    "* v vrss velocity vel linearvelocity linear",
    "vx speed forwardspeed velocity v",
    "wz yawrate turnrate angularz omega w",
    "latitude lat",
    "longitude lon long lng",
    "height ellipsoidalheight altitude alt altitudemsl elevation ele h",
    "sigmaeast sigmae stdeast stde sde se sigmalon stdlon sigmax stdx sdx sx",
    "sigmanorth sigman stdnorth stdn sdn sn sigmalat stdlat sigmay stdy sdy sy",
    "sigmaup sigmau stdup stdu sdu su sigmaalt stdalt sigmaz stdz sdz sz",
    "horizontalaccuracy hacc eph sigmahorizontal sigmah stdh accuracy sigma",
    "verticalaccuracy vacc epv sigmavertical sigmav stdv altitudeaccuracy",
    "veast ve veleast vele velocityeast",
    "vnorth vn velnorth veln velocitynorth",
    "vup vu velup velu velocityup",
});

// After an underscore or a space or, in a time's name such as "TimeUS", after nothing.
std::string_view UnitSuffix(std::string_view name) {
  // One with two parts comes before its last part.
  constexpr auto kSuffixes = std::to_array<std::string_view>(
      {"rad_s", "deg_s", "m_s2", "m_s", "mrad_s", "rad/s",   "deg/s",  "m/s2", "m/s^2",
       "m/s",   "ns",    "us",   "ms",  "s",      "sec",     "nsec",   "usec", "msec",
       "deg",   "rad",   "dps",  "rps", "radps",  "degs",    "rads",   "m",    "mm",
       "mps",   "mps2",  "ms2",  "g",   "mg",     "nanosec", "seconds"});
  const std::string lower = Lowercase(name);
  for (const std::string_view suffix : kSuffixes) {
    if (lower.size() <= suffix.size() || !lower.ends_with(suffix)) continue;
    const std::string_view stem = std::string_view(lower).substr(0, lower.size() - suffix.size());
    if (stem.ends_with('_') || stem.ends_with(' ') || stem == "time" || stem == "timestamp")
      return name.substr(stem.size());
  }
  return {};
}

// An element of a vector, as in "gyro[0]", is no unit.
std::string WithAxisForIndex(std::string_view name) {
  std::string text(name);
  const size_t bracket = text.find('[');
  if (bracket == std::string::npos || text.size() < bracket + 3 || text[bracket + 2] != ']')
    return text;
  const int index = text[bracket + 1] - '0';
  if (index < 0 || index > 2) return text;
  const std::string stem = text.substr(0, bracket);
  const std::string unit(UnitSuffix(stem));
  return stem.substr(0, stem.size() - unit.size()) + '_' + "xyz"[index] +
         (unit.empty() ? text.substr(bracket + 3) : " [" + unit + ']');
}

// "#w_RS_S_x [rad s^-1]" becomes "wrssx". "imu.header.stamp" becomes "imuheaderstamp",
// "headerstamp" and "stamp".
std::vector<std::string> PlainNames(std::string_view cell) {
  const std::string with_axis = WithAxisForIndex(cell);
  std::string_view name = WithoutUnit(with_axis);
  name.remove_suffix(UnitSuffix(name).size());
  if (name.starts_with("field.")) name.remove_prefix(name.find('.') + 1);  // Of `rostopic echo -p`.
  std::vector<std::string> plain;
  std::ranges::transform(TailsOf(name), std::back_inserter(plain), LettersAndDigits);
  return plain;
}

std::vector<std::string> NamesFor(const std::string& plain) {
  constexpr size_t kShortestWord = 3;
  std::vector<std::string> all;
  for (std::string_view family : kFamilies) {
    const bool has_axis = family.starts_with("* ");
    if (has_axis && plain.empty()) continue;
    if (has_axis) family.remove_prefix(2);
    std::vector<std::string> names;
    for (const std::string& stem : Words(family)) {
      names.push_back(has_axis ? stem + plain.back() : stem);
      if (has_axis && stem.size() >= kShortestWord) names.push_back(plain.back() + stem);
    }
    if (std::ranges::count(names, plain) > 0) all.insert(all.end(), names.begin(), names.end());
  }
  // A sensor's own stamp comes before the time at which it was logged, whatever that is called.
  all.insert(all.begin() + (!all.empty() && all.front() == "headerstamp" ? 1 : 0), plain);
  return all;
}

struct KnownUnit {
  std::string_view spellings;  // Without spaces or '^'. A rate is spelled as its angle.
  char quantity;
  double size;
};

const KnownUnit* FindUnit(std::string unit) {
  static constexpr auto kUnits =
      std::to_array<KnownUnit>({{"rad radian radians rps radps rads", 'r', 1},
                                {"mrad", 'r', 1e-3},
                                {"deg degree degrees ° º dps degs", 'r', std::numbers::pi / 180},
                                {"dege7", 'r', 1e-7 * std::numbers::pi / 180},
                                {"ms-2 m/s2 m/s² m/s/s mps2 ms2 m/sec2", 'a', 1},
                                {"g", 'a', kStandardGravity},
                                {"mg", 'a', kStandardGravity / 1000},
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
  const std::string text = WithAxisForIndex(name);
  const size_t bracket = text.find_first_of("[(");
  return Lowercase(bracket == std::string::npos
                       ? UnitSuffix(text)
                       : Trim(std::string_view(text).substr(bracket), "[]() "));
}

std::vector<std::string_view> TailsOf(std::string_view name) {
  constexpr size_t kMostTails = 16;
  std::vector<std::string_view> tails{name};
  while (tails.size() < kMostTails) {
    const size_t mark = name.find_first_of("./");
    if (mark >= name.find_first_of("[(")) break;
    name.remove_prefix(mark + 1);
    if (name.size() != 1 || Lowercase(name).find_first_of("xyzw") != 0) tails.push_back(name);
  }
  return tails;
}

bool IsPlaceholder(std::string_view name, size_t place) {
  const std::string plain = LettersAndDigits(name);
  if (plain.size() == 1 && static_cast<size_t>(plain.front() - 'a') == place) return true;
  const size_t digits = plain.find_last_not_of("0123456789") + 1;
  return digits < plain.size() &&
         std::ranges::count(Words("col column c var v field unnamed"), plain.substr(0, digits)) > 0;
}

std::vector<size_t> FindColumn(const std::vector<std::string>& header, std::string_view name) {
  std::vector<std::vector<std::string>> plain;
  std::ranges::transform(header, std::back_inserter(plain), PlainNames);
  for (const std::string& synonym : NamesFor(PlainNames(name).front())) {
    std::vector<size_t> whole;
    std::vector<size_t> by_tail;
    for (size_t i = 0; i < plain.size(); ++i) {
      if (std::ranges::count(plain[i], synonym) > 0)
        (plain[i].front() == synonym ? whole : by_tail).push_back(i);
    }
    if (!whole.empty()) return whole;
    if (!by_tail.empty()) return by_tail;
  }
  return {};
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

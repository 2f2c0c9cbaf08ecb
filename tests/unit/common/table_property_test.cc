// However a table is saved, it reads the same. Each seed draws a table and a way to save it.

#include <fmt/format.h>

#include <numeric>
#include <random>

#include "common/files/table_reader.h"
#include "common/files/temporary_folder.h"
#include "common/files/write_file.h"
#include "tests/support/expect.h"

namespace otolith::testing {
namespace {

class SavedTable {
 public:
  explicit SavedTable(unsigned seed) : random_(seed) {
    separator_ = Pick({",", ", ", ";", "\t", " ", "   "});
    quoted_ = Chance();
    comma_ = (quoted_ || separator_ == ";" || separator_ == "\t") && Chance();
    end_ =
        (separator_[0] != ' ' && Chance() ? separator_ : "") + Pick({"\n", "\r\n", "\r", "\n\n"});
    if (Chance()) text_ = Pick({"My flight", "# made in 2024", "Export of run 7"}) + end_;
    const int power = 3 * static_cast<int>(random_() % 4);
    if (Chance()) {
      std::ranges::shuffle(order_, random_);
      AddLine({Pick({"timestamp", "Time", "t", "stamp"}),
               Pick({"w_RS_S_x [rad s^-1]", "gyro_x", "GX", "Omega X"}),
               Pick({"a_RS_S_x", "accel.x", "ax (m/s^2)", "linear_acceleration_x"})});
    }
    Nanoseconds time = Chance() ? 1'403'636'579'763'555'584 : 1000 * kSecond;
    const Nanoseconds period = kSecond / (100 + random_() % 900);
    for (int row = 0; row < 30; ++row, time += period + random_() % 1000) {
      times.push_back(time);
      values.insert(values.end(), {Draw(), Draw()});
      std::string stamp = std::to_string(time);
      if (power > 0) stamp.insert(stamp.size() - power, ".");
      AddLine({Decimal(stamp), Decimal(fmt::format("{}", values.end()[-2])),
               Decimal(fmt::format("{:.17e}", values.back()))});
    }
  }

  std::string Bytes() {
    const int encoding = static_cast<int>(random_() % 5);
    if (encoding < 2) return (encoding == 1 ? "\uFEFF" : "") + text_;
    std::string bytes = encoding == 2 ? "\xFF\xFE" : encoding == 3 ? "\xFE\xFF" : "";
    for (const char letter : text_)
      bytes += encoding == 3 ? std::string{'\0', letter} : std::string{letter, '\0'};
    return bytes;
  }

  const std::string& text() const { return text_; }

  std::vector<Nanoseconds> times;
  std::vector<double> values;

 private:
  bool Chance() { return random_() % 2 == 0; }
  double Draw() { return std::normal_distribution(0.0, 5.0)(random_); }
  std::string Pick(const std::vector<std::string>& choices) {
    return choices[random_() % choices.size()];
  }

  std::string Decimal(std::string number) const {
    if (comma_) std::ranges::replace(number, '.', ',');
    return number;
  }

  void AddLine(const std::array<std::string, 3>& cells) {
    for (const int column : order_) {
      const bool quotes = quoted_ || (separator_[0] == ' ' && cells[column] == "Omega X");
      text_ += (quotes ? '"' + cells[column] + '"' : cells[column]) +
               (column == order_.back() ? end_ : separator_);
    }
  }

  std::mt19937 random_;
  std::string separator_;
  std::string end_;
  bool quoted_;
  bool comma_;
  std::array<int, 3> order_{0, 1, 2};
  std::string text_;
};

TEST(TableProperty, EveryWayToSaveItReadsExactlyTheSame) {
  const TemporaryFolder folder;
  for (unsigned seed = 0; seed < 1000; ++seed) {
    SavedTable saved(seed);
    OutputFile(folder / "data.csv").Append(saved.Bytes());
    SCOPED_TRACE(fmt::format("seed {}:\n{}", seed, saved.text().substr(0, 200)));
    std::vector<Nanoseconds> times;
    std::vector<double> values;
    for (TableReader table(folder / "data.csv",
                           {{"timestamp [ns]", "w_RS_S_x [rad s^-1]", "a_RS_S_x"}, 0.005});
         table.Next();) {
      times.push_back(table.Time());
      values.insert(values.end(), {table.Number(1), table.Number(2)});
    }
    ASSERT_EQ(times, saved.times);
    ASSERT_EQ(values, saved.values);
  }
}

}  // namespace
}  // namespace otolith::testing

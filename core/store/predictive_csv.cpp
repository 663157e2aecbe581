#include "store/predictive_csv.hpp"

#include <array>
#include <charconv>
#include <cmath>

#include "base/format.hpp"

namespace scbd {

std::string predictive_text(const PredictiveTable& table) {
  const size_t width = table.names.size();
  std::string text;
  for (size_t c = 0; c < width; ++c)
    text += csv_text(table.names[c]) + (c + 1 < width ? "," : "\n");
  std::array<char, 32> digits{};
  for (size_t i = 0; i < table.values.size(); ++i) {
    const double value = table.values[i];
    const std::vector<std::string>& levels = table.levels[i % width];
    if (std::isnan(value)) {
      text += "NA";
    } else if (!levels.empty()) {
      text += csv_text(levels[static_cast<size_t>(value)]);
    } else {
      text.append(digits.data(), std::to_chars(digits.begin(), digits.end(), value).ptr);
    }
    text += (i + 1) % width == 0 ? '\n' : ',';
  }
  return text;
}

}  // namespace scbd

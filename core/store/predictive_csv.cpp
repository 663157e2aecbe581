#include "store/predictive_csv.hpp"

#include <array>
#include <charconv>
#include <cmath>

namespace scbd {
namespace {

// Quoted as RFC 4180 asks, and where another separator might be guessed.
std::string text_cell(const std::string& text) {
  if (!text.empty() && text.find_first_of(",;\"\t\r\n #") == std::string::npos) return text;
  std::string cell = "\"";
  for (const char letter : text) cell.append(letter == '"' ? 2 : 1, letter);
  return cell + '"';
}

}  // namespace

std::string predictive_text(const PredictiveTable& table) {
  const size_t width = table.names.size();
  std::string text;
  for (size_t c = 0; c < width; ++c)
    text += text_cell(table.names[c]) + (c + 1 < width ? "," : "\n");
  std::array<char, 32> digits{};
  for (size_t i = 0; i < table.values.size(); ++i) {
    const double value = table.values[i];
    if (const std::vector<std::string>& levels = table.levels[i % width]; !levels.empty()) {
      text += text_cell(levels[static_cast<size_t>(value)]);
    } else if (std::isnan(value)) {
      text += "NA";
    } else {
      text.append(digits.data(), std::to_chars(digits.begin(), digits.end(), value).ptr);
    }
    text += (i + 1) % width == 0 ? '\n' : ',';
  }
  return text;
}

}  // namespace scbd

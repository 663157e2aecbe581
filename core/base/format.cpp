#include "base/format.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace scbd {
namespace {

constexpr const char* kUndefined = "n/a";

int magnitude(double value) { return static_cast<int>(std::floor(std::log10(std::abs(value)))); }

bool starts_character(char byte) { return (static_cast<unsigned char>(byte) & 0xC0U) != 0x80U; }

}  // namespace

std::string format_figure(double value, int digits) {
  if (std::isnan(value)) return kUndefined;
  if (std::abs(value) >= 100 && std::abs(value) < 1e6)
    digits = std::max(digits, magnitude(value) + 1);
  return fmt::format("{:.{}g}", value, digits);
}

std::string format_beside(double value, double spread, int digits) {
  if (!std::isfinite(value) || !std::isfinite(spread) || spread <= 0)
    return format_figure(value, 6);
  const int decimals = digits - 1 - magnitude(spread);
  if (decimals >= -3 && decimals <= 7 && std::abs(value) < 1e15) {
    return format_fixed(value, std::max(decimals, 0));
  }
  const int more = std::abs(value) > spread ? magnitude(value) - magnitude(spread) : 0;
  return fmt::format("{:.{}e}", value, std::min(digits - 1 + more, 16));
}

std::string format_fixed(double value, int decimals) {
  if (std::isnan(value)) return kUndefined;
  const std::string text = fmt::format("{:.{}f}", value, decimals);
  const bool negative_zero =
      text.front() == '-' && text.find_first_not_of("-0.") == std::string::npos;
  return negative_zero ? text.substr(1) : text;
}

std::string format_count(double count) {
  if (!(count >= 0 && count < 1e15)) return format_figure(count);
  std::string text = format_fixed(count, 0);
  for (size_t end = text.size(); end > 3; end -= 3) text.insert(end - 3, 1, ',');
  return text;
}

std::string format_percent(double share) {
  return std::isnan(share) ? kUndefined : format_figure(100 * share, share < 0.995 ? 2 : 3) + "%";
}

std::string format_duration(double seconds) {
  if (seconds < 0.995) return format_figure(1000 * seconds, 2) + " ms";
  if (!(seconds >= 59.5 && seconds < 1e9)) return format_figure(seconds, 2) + " s";
  const long whole = std::lround(seconds);
  if (whole < 3600) return fmt::format("{} min {} s", whole / 60, whole % 60);
  return fmt::format("{} h {} min", whole / 3600, whole / 60 % 60);
}

std::string count_of(size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", format_count(static_cast<double>(count)), noun,
                     count == 1 ? "" : "s");
}

std::string printable(std::string_view text) {
  std::string result(text);
  for (char& byte : result) {
    const auto code = static_cast<unsigned char>(byte);
    if ((code < 0x20 && byte != '\n' && byte != '\t') || code == 0x7F) byte = '?';
  }
  return result;
}

std::string escaped(std::string_view text) {
  std::string result;
  for (const char byte : printable(text)) {
    switch (byte) {
      case '&':
        result += "&amp;";
        break;
      case '<':
        result += "&lt;";
        break;
      case '>':
        result += "&gt;";
        break;
      case '"':
        result += "&quot;";
        break;
      case '\'':
        result += "&#39;";
        break;
      default:
        result += byte;
    }
  }
  return result;
}

namespace {

bool is_negative_number(std::string_view text) {
  return text.size() > 1 && text[0] == '-' &&
         text.find_first_not_of("0123456789.", 1) == std::string_view::npos;
}

}  // namespace

std::string csv_text(std::string_view text) {
  const size_t start = text.find_first_not_of(" \t\r\n");
  const bool formula = start != std::string_view::npos &&
                       std::string_view("=+-@").find(text[start]) != std::string_view::npos &&
                       !is_negative_number(text);
  std::string cell = formula ? "'" : "";
  for (const char letter : text) cell.append(letter == '"' ? 2 : 1, letter);
  const bool bare = !text.empty() && text.find_first_of(",;\"\t\r\n #") == std::string_view::npos;
  return bare ? cell : '"' + cell + '"';
}

size_t text_width(std::string_view text) {
  return static_cast<size_t>(std::ranges::count_if(text, starts_character));
}

std::string shortened(std::string_view text, size_t width) {
  if (text_width(text) <= width) return std::string(text);
  size_t end = 0;
  for (size_t seen = 0; !starts_character(text[end]) || ++seen < width;) ++end;
  return std::string(text.substr(0, end)) + "…";
}

}  // namespace scbd

#include "input/table/numbers.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <string>

namespace scbd::table {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view kMinusSign = "\xE2\x88\x92";  // U+2212, as typesetting has it.

bool take(std::string_view& text, std::string_view prefix) {
  const bool found = !text.empty() && text.front() == prefix.front() && text.starts_with(prefix);
  text.remove_prefix(found ? prefix.size() : 0);
  return found;
}

size_t take_digits(std::string_view& text) {
  size_t count = 0;
  while (count < text.size() && text[count] >= '0' && text[count] <= '9') {
    ++count;
  }
  text.remove_prefix(count);
  return count;
}

// True for a minus.
bool take_sign(std::string_view& text) {
  return !take(text, "+") && (take(text, "-") || take(text, kMinusSign));
}

bool is_exponent(std::string_view text) {
  // Fortran writes 1.5D+03.
  if (take(text, "e") || take(text, "E")) {
    take(text, "+") || take(text, "-");
  } else if (!(take(text, "D") || take(text, "d")) || !(take(text, "+") || take(text, "-"))) {
    return false;
  }
  return take_digits(text) > 0 && text.empty();
}

bool is_missing(std::string_view cell) {
  constexpr std::array kSpellings{""sv,    "NA"sv,  "na"sv,   "NaN"sv,  "nan"sv,  "NAN"sv, "-nan"sv,
                                  "N/A"sv, "n/a"sv, "#N/A"sv, "<NA>"sv, "NULL"sv, "null"sv};
  return std::ranges::find(kSpellings, cell) != kSpellings.end();
}

template <size_t Count>
bool take_any(std::string_view& text, const std::array<std::string_view, Count>& prefixes) {
  return std::ranges::any_of(prefixes, [&](std::string_view prefix) { return take(text, prefix); });
}

// Dates and times are not: their parts are no groups of three.
bool is_decorated(std::string_view text) {
  constexpr std::array kUnits{"$"sv, "€"sv, "£"sv, "%"sv, " "sv, "\u00A0"sv};
  constexpr std::array kMarks{","sv, "."sv, "'"sv, " "sv, "\u00A0"sv, "\u202F"sv};
  constexpr std::array kInfinities{"inf"sv, "Inf"sv, "INF"sv, "Infinity"sv, "infinity"sv};
  take_sign(text);
  if (std::ranges::find(kInfinities, text) != kInfinities.end()) {
    return true;
  }
  while (take_any(text, kUnits)) {
    take_sign(text);
  }
  if (take_digits(text) == 0) {
    return false;
  }
  for (size_t group = 3; group == 3 && take_any(text, kMarks);) {
    group = take_digits(text);
  }
  while (take_any(text, kUnits)) {
  }
  return text.empty();
}

}  // namespace

Content classify(std::string_view cell) {
  // Most words show at once that they are no number, no NA and no infinity.
  const int letter = cell.empty() ? 0 : cell.front() | 0x20;
  if (letter >= 'a' && letter <= 'z' && letter != 'i') {
    return letter == 'n' && is_missing(cell) ? Content::kMissing : Content::kText;
  }
  std::string_view rest = cell;
  take_sign(rest);
  const bool leading_zero = rest.starts_with('0');
  const size_t whole = take_digits(rest);
  const bool point = take(rest, ".");
  const bool comma = !point && take(rest, ",");
  const size_t fraction = take_digits(rest);
  const bool has_digits = comma ? whole > 0 && fraction > 0 : whole + fraction > 0;
  if (!has_digits || !(rest.empty() || is_exponent(rest))) {
    if (is_missing(cell)) {
      return Content::kMissing;
    }
    return is_decorated(cell) ? Content::kDecorated : Content::kText;
  }
  if (rest.empty() && fraction == 3 && whole >= 1 && whole <= 3 && !leading_zero) {
    return point ? Content::kPointOrGroup : Content::kCommaOrGroup;
  }
  if (point || comma) {
    return point ? Content::kPoint : Content::kComma;
  }
  return Content::kPlain;
}

bool is_spreadsheet_error(std::string_view cell) {
  constexpr std::array kNotAvailable{"#N/A"sv, "#NV"sv, "#N/D"sv, "#N/B"sv};
  const bool exclaims =
      cell.starts_with('#') && (cell.ends_with('!') || cell.ends_with('?')) &&
      std::ranges::none_of(cell, [](char c) { return c == ' ' || (c >= 'a' && c <= 'z'); });
  return exclaims || std::ranges::find(kNotAvailable, cell) != kNotAvailable.end();
}

std::optional<double> to_number(std::string_view cell) {
  const bool negative = take_sign(cell);
  double value = 0;
  std::from_chars_result result = std::from_chars(cell.data(), cell.data() + cell.size(), value);
  if (result.ptr != cell.data() + cell.size()) {
    std::string plain(cell);
    std::ranges::replace(plain, ',', '.');
    std::ranges::replace_if(
        plain, [](char letter) { return letter == 'd' || letter == 'D'; }, 'e');
    result = std::from_chars(plain.data(), plain.data() + plain.size(), value);
  }
  if (result.ec != std::errc()) {
    return std::nullopt;
  }
  return negative ? -value : value;
}

std::optional<double> to_number(std::string_view cell, char decimal) {
  const std::array marks{decimal == ',' ? "."sv : ","sv, "'"sv, " "sv, "\u00A0"sv, "\u202F"sv};
  std::string_view rest = cell;
  take_sign(rest);
  const bool leading_zero = rest.starts_with('0');
  const size_t lead = take_digits(rest);
  std::string plain(cell.substr(0, cell.size() - rest.size()));
  while (lead >= 1 && lead <= 3 && !leading_zero && take_any(rest, marks)) {
    plain += rest.substr(0, 3);
    if (take_digits(rest) != 3) return std::nullopt;
  }
  plain += rest;
  const bool other_mark = rest.find(marks.front()) != std::string_view::npos;
  return is_number(classify(plain)) && !other_mark ? to_number(plain) : std::nullopt;
}

}  // namespace scbd::table

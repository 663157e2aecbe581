#include "runtime/times.hpp"

#include <algorithm>
#include <initializer_list>
#include <span>
#include <string_view>

#include "base/names.hpp"

namespace scbd {
namespace {

bool is_among(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::ranges::find(words, word) != words.end();
}

// M for a month, U for a unit of time, nothing for what may trail a time, and otherwise W.
std::string_view word_shape(std::string_view word) {
  for (const std::string_view month :
       {"january", "february", "march", "april", "may", "june", "july", "august", "september",
        "october", "november", "december"}) {
    if (word.size() >= 3 && month.starts_with(word)) return "M";
  }
  if (is_among(word, {"t", "z", "am", "pm", "utc", "gmt", "p", "pt"})) return "";
  if (word.size() > 2 && word.ends_with('s')) word.remove_suffix(1);
  return is_among(word, {"ms", "s", "sec", "second", "min", "minute", "h", "hr", "hour", "d", "day",
                         "wk", "week", "month", "yr", "year"})
             ? "U"
             : "W";
}

// Each run of digits becomes Y if it has four, N if it has one or two, and otherwise L.
std::string time_shape(const std::string& label) {
  constexpr size_t kLongest = 48;
  const std::string text = folded(label.substr(0, kLongest));
  std::string shape;
  for (size_t at = 0; at < text.size();) {
    const size_t digits = std::min(text.find_first_not_of("0123456789", at), text.size()) - at;
    const size_t letters =
        std::min(text.find_first_not_of("abcdefghijklmnopqrstuvwxyz", at), text.size()) - at;
    if (digits > 0) {
      shape += digits == 4 ? 'Y' : digits <= 2 ? 'N' : 'L';
    } else if (letters > 0) {
      shape += word_shape(std::string_view(text).substr(at, letters));
    } else if (text[at] != ' ' && text[at] != ',') {
      shape += text[at];
    }
    at += std::max<size_t>({digits, letters, 1});
  }
  return shape;
}

bool is_date_or_clock_time(const std::string& label) {
  const std::string shape = time_shape(label);
  if (shape.find('W') != std::string::npos) return false;
  for (const std::string_view start : {"Y-N-N", "Y/N/N", "Y.N.N", "N-N-Y", "N/N/Y", "N.N.Y",
                                       "N/N/N", "NMY", "MNY", "N-M-Y", "N-M-N", "N.MY", "N/M/Y"}) {
    if (shape.starts_with(start)) return true;
  }
  // Minutes have two digits and stay under 60, unlike the parts of a ratio such as 1:2 or 30:70.
  const size_t colon = label.find(':');
  return colon != std::string::npos && shape.find("N:N") != std::string::npos &&
         colon + 2 < label.size() && label[colon + 1] <= '5' && label[colon + 2] >= '0' &&
         label[colon + 2] <= '9';
}

bool is_time_with_unit(const std::string& label) {
  const std::string shape = time_shape(label);
  return shape.size() > 1 && shape.back() == 'U' && shape.front() != 'U' &&
         shape.find_first_not_of("NLYU.") == std::string::npos;
}

bool most_are(const std::vector<std::string>& labels, bool (*test)(const std::string&)) {
  constexpr size_t kSample = 100;
  const std::span sample = std::span(labels).first(std::min(labels.size(), kSample));
  return 2 * std::ranges::count_if(sample, test) > std::ssize(sample);
}

}  // namespace

bool are_dates_or_clock_times(const std::vector<std::string>& labels) {
  return most_are(labels, is_date_or_clock_time);
}

bool are_times_with_units(const std::vector<std::string>& labels) {
  return most_are(labels, is_time_with_unit);
}

}  // namespace scbd

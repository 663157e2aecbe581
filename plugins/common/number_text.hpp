#pragma once

#include <array>
#include <charconv>
#include <string>

namespace scbd::plugins {

// The shortest text that reads back as the same double, in any locale.
inline void append_number(std::string& text, double value) {
  std::array<char, 32> digits{};
  text.append(digits.data(),
              std::to_chars(digits.data(), digits.data() + digits.size(), value).ptr);
}

inline std::string number_text(double value) {
  std::string text;
  append_number(text, value);
  return text;
}

}  // namespace scbd::plugins

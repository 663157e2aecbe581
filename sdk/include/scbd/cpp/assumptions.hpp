// What a loss settled for the user, and its warnings: the C++ side of ext/assumptions.h.
#pragma once

#include <array>
#include <charconv>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include "../ext/assumptions.h"

namespace scbd::sdk {

// Five significant digits, for a sentence, in any locale.
inline std::string rounded_text(double value) {
  std::array<char, 32> digits{};
  char* const first = digits.data();
  return {first,
          std::to_chars(first, first + digits.size(), value, std::chars_format::general, 5).ptr};
}

// JSON that reads back as the same value; null for a number that is not finite.
inline std::string json_text(double value) {
  std::array<char, 32> digits{};
  char* const first = digits.data();
  return std::isfinite(value)
             ? std::string(first, std::to_chars(first, first + digits.size(), value).ptr)
             : "null";
}

inline std::string json_text(const std::string& text) {
  std::string json = "\"";
  for (const char letter : text) {
    if (static_cast<unsigned char>(letter) < ' ' || letter == '"' || letter == '\\') {
      json +=
          {'\\', 'u', '0', '0', "0123456789abcdef"[letter >> 4], "0123456789abcdef"[letter & 15]};
    } else {
      json += letter;
    }
  }
  return json + '"';
}

template <class T>
std::string json_text(const std::vector<T>& values) {
  std::string json = "[";
  for (const T& value : values) {
    json += (json.size() > 1 ? "," : "") + json_text(value);
  }
  return json + ']';
}

class Assumptions {
 public:
  // Gives an option's value in use, with a note such as "bandwidth = 3.9494, the median distance."
  void settle(const std::string& key, double value, const std::string& origin) {
    settle_json(key, json_text(value));
    note(key + " = " + rounded_text(value) + ", " + origin + ".");
  }
  void settle(const std::string& key, const std::vector<double>& values,
              const std::string& origin) {
    std::string list;
    for (const double value : values) {
      list += (list.empty() ? "" : ", ") + rounded_text(value);
    }
    settle_json(key, json_text(values));
    note(key + " = [" + list + "], " + origin + ".");
  }

  // The same for any value, and without a note.
  void settle_json(const std::string& key, const std::string& json) {
    options_.emplace_back(key, json);
  }

  void note(const std::string& sentence) { notes_.push_back(sentence); }
  void warn(const std::string& code, const std::string& message) {
    warnings_.emplace_back(code, message);
  }

  void tell(const scbd_listener& listener) const {
    for (const auto& [key, json] : options_) {
      listener.option(&listener, key.c_str(), json.c_str());
    }
    for (const std::string& sentence : notes_) {
      listener.note(&listener, sentence.c_str());
    }
    for (const auto& [code, message] : warnings_) {
      listener.warning(&listener, code.c_str(), message.c_str());
    }
  }

 private:
  std::vector<std::pair<std::string, std::string>> options_;
  std::vector<std::string> notes_;
  std::vector<std::pair<std::string, std::string>> warnings_;
};

}  // namespace scbd::sdk

// Bad input that one key of the run file is to blame for, so that a message can give its line.
#pragma once

#include <algorithm>
#include <string>
#include <string_view>
#include <utility>

#include "base/errors.hpp"

namespace scbd {

class BadSetting : public BadInput {
 public:
  // `key` is a path such as "loss.options.bandwidth" or "blocks.B[1]".
  BadSetting(std::string key, const std::string& problem)
      : BadInput(key.empty() ? problem : key + ": " + problem), key_(std::move(key)) {}
  [[nodiscard]] const std::string& key() const { return key_; }

 private:
  std::string key_;
};

// Runs `step`, and lays any bad input that it finds at the door of `key`.
template <class Step>
decltype(auto) blame(const std::string& key, const Step& step) {
  try {
    return step();
  } catch (const BadInput& failure) {
    throw BadSetting(key, failure.what());
  }
}

// The start of a user's text, short and clean enough for a message.
inline std::string excerpt(std::string_view text) {
  constexpr size_t kLength = 80;
  size_t length = std::min(text.size(), kLength);
  while (length > 0 && length < text.size() && (text[length] & 0xC0) == 0x80) {
    --length;  // Never cut a UTF-8 character.
  }
  std::string shown(text.substr(0, length));
  for (char& letter : shown) {
    letter = static_cast<unsigned char>(letter) < ' ' ? ' ' : letter;
  }
  return length < text.size() ? shown + "..." : shown;
}

}  // namespace scbd

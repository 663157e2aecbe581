#include "base/names.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "base/bad_setting.hpp"

namespace scbd {
namespace {

size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (size_t i = 0; i < a.size(); ++i) {
    size_t diagonal = row[0]++;
    for (size_t j = 0; j < b.size(); ++j) {
      const size_t replace = diagonal + (a[i] == b[j] ? 0 : 1);
      diagonal = row[j + 1];
      row[j + 1] = std::min({replace, row[j] + 1, row[j + 1] + 1});
    }
  }
  return row.back();
}

}  // namespace

std::string folded(std::string_view name) {
  const size_t first = name.find_first_not_of(" \t\r\n");
  if (first == std::string_view::npos) {
    return "";
  }
  std::string text(name.substr(first, name.find_last_not_of(" \t\r\n") - first + 1));
  for (char& letter : text) {
    if (letter >= 'A' && letter <= 'Z') {
      letter = static_cast<char>(letter - 'A' + 'a');
    }
  }
  return text;
}

std::string suggestion(std::string_view given, const std::vector<std::string>& known) {
  constexpr size_t kListed = 24;
  constexpr size_t kCompared = 200;
  const std::string wanted = folded(given.substr(0, kCompared));
  std::string text;
  size_t nearest = std::max<size_t>(2, wanted.size() / 2) + 1;
  for (const std::string& name : known) {
    const size_t distance = edit_distance(wanted, folded(name.substr(0, kCompared)));
    if (distance < nearest) {
      nearest = distance;
      text = fmt::format(" Did you mean \"{}\"?", name);
    }
  }
  for (size_t i = 0; i < std::min(kListed, known.size()); ++i) {
    text += (i == 0 ? " Known: " : ", ") + known[i];
  }
  if (!known.empty()) {
    text += known.size() > kListed ? ", ..." : ".";
  }
  return text;
}

std::string quoted_list(const std::vector<std::string>& names) {
  constexpr size_t kShown = 12;
  std::string text;
  for (size_t i = 0; i < std::min(names.size(), kShown); ++i) {
    text += fmt::format("{}\"{}\"", i == 0 ? "" : ", ", excerpt(names[i]));
  }
  return names.size() > kShown ? text + ", ..." : text;
}

std::string format_state(const std::vector<std::string>& names, std::span<const double> theta) {
  std::string text;
  for (size_t j = 0; j < theta.size(); ++j) {
    text += fmt::format("{}{}={}", j == 0 ? "" : ", ", names[j], theta[j]);
  }
  return text;
}

std::string caseless(const std::string& name) {
  std::string text = folded(name);
  for (size_t i = 0; i + 1 < text.size(); ++i) {
    if ((text[i] & 0xE0) != 0xC0) {
      continue;
    }
    int code = (text[i] & 0x1F) << 6 | (text[i + 1] & 0x3F);
    if ((code >= 0xC0 && code <= 0xDE && code != 0xD7) || (code >= 0x391 && code <= 0x3AB) ||
        (code >= 0x410 && code <= 0x42F)) {
      code += 0x20;
      text[i] = static_cast<char>(0xC0 | code >> 6);
      text[i + 1] = static_cast<char>(0x80 | (code & 0x3F));
    }
  }
  return text;
}

}  // namespace scbd

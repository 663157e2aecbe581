#include "base/spelling.hpp"

#include <utf8proc.h>

#include <algorithm>
#include <cstdlib>
#include <memory>

namespace scbd {
namespace {

// Without what a copy from a web page, a terminal or Markdown leaves: <b>, colour codes, **bold**.
std::string without_markup(std::string_view text) {
  while (text.size() > 2 && text.front() == text.back() &&
         (text.front() == '*' || text.front() == '`')) {
    text = text.substr(1, text.size() - 2);
  }
  std::string plain;
  for (size_t at = 0; at < text.size(); ++at) {
    const std::string_view rest = text.substr(at, 64);
    const bool tag =
        rest.size() > 2 && rest[0] == '<' && (rest[1] == '/' || (rest[1] >= 'a' && rest[1] <= 'z'));
    const size_t end = tag                         ? rest.find('>')
                       : rest.starts_with("\x1B[") ? rest.find('m')
                                                   : std::string_view::npos;
    if (end == std::string_view::npos) {
      plain += text[at];
    } else {
      at += end;
    }
  }
  return plain.empty() ? std::string(text) : plain;
}

}  // namespace

std::string loose_spelling(const std::string& label) {
  const std::string level = without_markup(label);
  utf8proc_uint8_t* mapped = nullptr;
  const auto options =
      static_cast<utf8proc_option_t>(UTF8PROC_COMPOSE | UTF8PROC_COMPAT | UTF8PROC_CASEFOLD |
                                     UTF8PROC_IGNORE | UTF8PROC_LUMP | UTF8PROC_STRIPCC);
  const utf8proc_ssize_t size = utf8proc_map(
      reinterpret_cast<const utf8proc_uint8_t*>(level.data()), std::ssize(level), &mapped, options);
  const std::unique_ptr<void, void (*)(void*)> owner(mapped, std::free);
  std::string_view text = size < 0 ? std::string_view(level)
                                   : std::string_view(reinterpret_cast<const char*>(mapped), size);
  if (text.ends_with("。")) text.remove_suffix(3);
  const auto digit = [&](size_t at) {
    return at < text.size() && text[at] >= '0' && text[at] <= '9';
  };
  std::string loose;
  for (size_t at = 0; at < text.size(); ++at) {
    const bool in_number =
        digit(at + 1) &&
        (text[at] == '.' ? at == 0 || digit(at - 1) || text[at - 1] == ' ' : digit(at - 1));
    if ((text[at] != '.' && text[at] != ' ') || in_number) loose += text[at];
  }
  return loose;
}

bool one_slip_apart(std::string_view first, std::string_view second) {
  constexpr size_t kShortestWord = 4;
  if (std::max(first.size(), second.size()) < kShortestWord) return false;
  while (!first.empty() && !second.empty() && first.front() == second.front()) {
    first.remove_prefix(1);
    second.remove_prefix(1);
  }
  while (!first.empty() && !second.empty() && first.back() == second.back()) {
    first.remove_suffix(1);
    second.remove_suffix(1);
  }
  const auto is_letter = [](char letter) { return letter >= 'a' && letter <= 'z'; };
  if (!std::ranges::all_of(first, is_letter) || !std::ranges::all_of(second, is_letter)) {
    return false;
  }
  return std::max(first.size(), second.size()) == 1 ||
         (first.size() == 2 && second.size() == 2 && first[0] == second[1] &&
          first[1] == second[0]);
}

}  // namespace scbd

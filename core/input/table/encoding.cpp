#include "input/table/encoding.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <string_view>

#include "base/bad_setting.hpp"
#include "base/names.hpp"
#include "input/text_file.hpp"

namespace scbd::table {
namespace {

// The name that iconv knows, from those of Python, R, Windows and the web.
std::string iconv_name(const std::string& given) {
  // Files that are said to be in the older East Asian encodings often use Windows' extensions.
  static const std::map<std::string, std::string> kAliases{
      {"utf8sig", "UTF-8"},      {"utf8bom", "UTF-8"}, {"ansi", "CP1252"},
      {"macroman", "MACINTOSH"}, {"gb2312", "GBK"},    {"euckr", "CP949"},
      {"shiftjis", "CP932"},     {"sjis", "CP932"},    {"latin1", "CP1252"},
      {"iso88591", "CP1252"},    {"cp65001", "UTF-8"}};
  std::string hyphenated = folded(given);
  std::ranges::replace(hyphenated, '_', '-');
  std::ranges::replace(hyphenated, ' ', '-');
  std::string bare = hyphenated;
  std::erase(bare, '-');
  if (const auto alias = kAliases.find(bare); alias != kAliases.end()) return alias->second;
  const size_t digits = std::min(bare.find_first_of("0123456789"), bare.size());
  const std::string family = bare.substr(0, digits);
  const bool code_page = family.empty() || family == "win" || family == "windows" || family == "ms";
  for (const std::string& name : {hyphenated, code_page ? "cp" + bare.substr(digits) : bare}) {
    // After a slash, iconv takes orders such as to drop what it cannot read.
    if (!bare.empty() && name.find('/') == std::string::npos && is_known_encoding(name))
      return name;
  }
  throw BadSetting(
      "loss.encoding",
      fmt::format("unknown encoding \"{}\". Usual ones are utf-8, cp1250, cp1251, cp1252, "
                  "gbk, big5, cp932 and cp949; `iconv -l` lists them all.",
                  excerpt(given)));
}

// What a byte is in Windows-1252.
enum class Glyph { kAsciiLower, kAsciiUpper, kLower, kUpper, kPunctuation, kSymbol, kRare, kBreak };

Glyph glyph_of(char letter) {
  const auto among = [&](std::string_view set) {
    return set.find(letter) != std::string_view::npos;
  };
  const auto byte = static_cast<unsigned char>(letter);
  if (byte >= 'a' && byte <= 'z') return Glyph::kAsciiLower;
  if (byte >= 'A' && byte <= 'Z') return Glyph::kAsciiUpper;
  if (byte < 0x80 || byte == 0xA0) return Glyph::kBreak;
  if (among("\x84\x85\x91\x92\x93\x94\x96\x97\xAB\xB4\xBB")) return Glyph::kPunctuation;
  if (among("\x80\x89\x95\x99\xA1\xA3\xA5\xA7\xA9\xAA\xAE\xB0\xB1\xB2\xB3\xB5\xB7\xBA\xBC\xBD\xBE"
            "\xBF\xD7\xF7")) {
    return Glyph::kSymbol;
  }
  if (among("\xD0\xDD\xDE\xF0\xFD\xFE")) return Glyph::kRare;  // Icelandic here, Turkish in cp1254.
  if (byte >= 0xDF || among("\x9A\x9C\x9E")) return Glyph::kLower;
  return byte >= 0xC0 || among("\x8A\x8C\x8E") ? Glyph::kUpper : Glyph::kRare;
}

// Western words are mostly ASCII, with an accent here and there and a symbol only at their ends.
// Cyrillic, Greek or East Asian text that is taken for Windows-1252 is nothing like that.
bool looks_western(std::string_view word, bool in_phrase) {
  const auto is_ascii = [](Glyph glyph) { return glyph <= Glyph::kAsciiUpper; };
  const auto is_letter = [](Glyph glyph) { return glyph <= Glyph::kUpper; };
  size_t run = 0;
  bool any_ascii = false;
  bool any_accent = false;
  for (size_t i = 0; i < word.size(); ++i) {
    const Glyph glyph = glyph_of(word[i]);
    const Glyph before = i > 0 ? glyph_of(word[i - 1]) : Glyph::kBreak;
    const Glyph after = i + 1 < word.size() ? glyph_of(word[i + 1]) : Glyph::kBreak;
    any_ascii = any_ascii || is_ascii(glyph);
    any_accent = any_accent || glyph == Glyph::kLower || glyph == Glyph::kUpper;
    run = is_ascii(glyph) || glyph == Glyph::kPunctuation ? 0 : run + 1;
    const bool unit = word[i] == '\xB0' || word[i] == '\xB5' || word[i] == '\xB7';  // °, µ and ·
    const bool odd_symbol =
        (glyph == Glyph::kSymbol && !unit && is_letter(before) && is_letter(after)) ||
        (run == 2 && (glyph == Glyph::kSymbol || before == Glyph::kSymbol));
    const bool odd_capital = glyph == Glyph::kUpper && before == Glyph::kAsciiLower;
    if (run > 2 || glyph == Glyph::kRare || odd_symbol || odd_capital) return false;
  }
  // In cp1250 the bytes of ì and ø are the Czech ě and ř. Italian has ì only at a word's end, and
  // Danish has none of the accents of á, è, í and ù.
  const bool czech = word.substr(0, word.size() - 1).find('\xEC') != std::string_view::npos ||
                     (word.find('\xF8') != std::string_view::npos &&
                      word.find_first_of("\xE1\xE8\xED\xF9") != std::string_view::npos);
  if (czech) return false;
  return any_ascii || !any_accent || (word.size() == 1 && in_phrase);  // Such as à in French.
}

// The first word that does not look Western, or nothing.
std::string_view foreign_word(std::string_view bytes) {
  const auto in_word = [](char letter) { return glyph_of(letter) != Glyph::kBreak; };
  for (size_t at = 0; at < bytes.size(); ++at) {
    if ((bytes[at] & 0x80) == 0 || !in_word(bytes[at])) continue;
    size_t start = at;
    while (start > 0 && in_word(bytes[start - 1])) --start;
    while (at < bytes.size() && in_word(bytes[at])) ++at;
    const bool in_phrase = at + 1 < bytes.size() && bytes[at] == ' ' && (bytes[at + 1] & 0x80) == 0;
    const std::string_view word = bytes.substr(start, at - start);
    if (!looks_western(word, in_phrase)) return word;
  }
  return {};
}

}  // namespace

std::string decode_table(std::string bytes, const std::string& encoding, const std::string& source,
                         std::vector<TableDoubt>& doubts) {
  const Encoding found = detect_encoding(bytes);
  std::string name = found.name;
  if (const std::string named = encoding.empty() ? "" : iconv_name(encoding);
      !named.empty() && !found.certain) {
    const bool ascii = std::ranges::all_of(bytes, [](char byte) { return (byte & 0x80) == 0; });
    if (name == "UTF-8" && !ascii && !folded(named).starts_with("utf")) {
      doubts.push_back(
          {TableDoubt::Kind::kEncoding,
           fmt::format("{} was read as {}, as loss.encoding asks, but it is valid UTF-8, which "
                       "hardly happens by chance. If its words are garbled, remove loss.encoding.",
                       source, excerpt(encoding))});
    }
    name = named;
  }
  const bool guessed = encoding.empty() && name == "CP1252";
  const std::string word(guessed ? foreign_word(bytes).substr(0, 40) : "");
  std::optional<std::string> text = to_utf8(std::move(bytes), name, source);
  if (!text) {
    throw BadInput(fmt::format(
        "{} is not text in {}. Name its encoding in loss.encoding, such as \"cp1251\", \"gbk\" or "
        "\"cp949\", or save it as UTF-8",
        source,
        guessed         ? "UTF-8, UTF-16 or Windows-1252"
        : found.certain ? name
                        : excerpt(encoding)));
  }
  if (!word.empty()) {
    doubts.push_back(
        {TableDoubt::Kind::kEncoding,
         fmt::format("{} is not UTF-8 and was read as Windows-1252, but that gives words such "
                     "as \"{}\". Name its encoding in loss.encoding: \"cp1251\", \"gbk\", "
                     "\"cp949\" or another, or \"cp1252\" if the guess is right.",
                     source, to_utf8(word, name, source).value_or(""))});
  }
  return std::move(*text);
}

}  // namespace scbd::table

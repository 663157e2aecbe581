#include "input/table/encoding.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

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
      fmt::format("this system has no converter for the encoding \"{}\". Usual names are utf-8, "
                  "cp1250, cp1251, gbk, big5, cp932 and cp949. {}",
                  excerpt(given), kConverterAdvice));
}

}  // namespace

std::string decode_table(std::string bytes, const std::string& encoding, Table& table) {
  const Encoding found = detect_encoding(bytes);
  const std::string named = encoding.empty() ? "" : iconv_name(encoding);
  const std::string name = named.empty() || found.certain ? found.name : named;
  table.taken_for_windows_1252 = named.empty() && name == "CP1252";
  std::optional<std::string> text = to_utf8(std::move(bytes), name, table.source);
  if (!text) {
    throw BadInput(fmt::format(
        "{} is not text in {}. Name its encoding in loss.encoding, such as \"cp1251\", \"gbk\" or "
        "\"cp949\", or save it as UTF-8",
        table.source,
        table.taken_for_windows_1252 ? "UTF-8, UTF-16 or Windows-1252"
        : found.certain              ? name
                                     : excerpt(encoding)));
  }
  return std::move(*text);
}

}  // namespace scbd::table

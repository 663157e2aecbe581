#include "input/table/column_checks.hpp"

#include <fmt/format.h>
#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <memory>
#include <string_view>
#include <unordered_map>

#include "base/bad_setting.hpp"
#include "input/table/numbers.hpp"

namespace scbd::table {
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

// Equal for texts that differ only in letter case, Unicode form or width (NFKC with case folding),
// invisible characters, kinds of dash and apostrophe, spaces and full stops. A full stop or space
// between two digits does count: 1.5 mg is not 15 mg.
std::string loose_spelling(const std::string& level) {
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

bool looks_like_missing_mark(const TableColumn& column, const std::string& level,
                             const std::string& loose) {
  constexpr std::array<std::string_view, 6> kWords{"na", "n/a", "nan", "null", "missing", "(null)"};
  if (loose.find_first_not_of("?*-_") == std::string::npos) {
    // Beside "+" or "**", a "-" or a "*" is a grade.
    return loose.find_first_of("-*") == std::string::npos ||
           std::ranges::none_of(column.levels, [&](const std::string& other) {
             return other != level && other.find_first_not_of("+-*") == std::string::npos;
           });
  }
  return is_spreadsheet_error(level) || std::ranges::find(kWords, loose) != kWords.end();
}

class ColumnChecker {
 public:
  ColumnChecker(const Table& table, const TableColumn& column) : table_(table), column_(column) {}

  void check_levels(bool marks_given) {
    constexpr size_t kMostLevels = 100'000;  // More are names or notes, not categories.
    constexpr size_t kPairsShown = 3;
    const std::vector<std::string>& levels = column_.levels;
    std::unordered_map<std::string, size_t> first_spelt;
    std::string pairs;
    size_t pair_count = 0;
    std::optional<size_t> suspect;
    for (size_t i = 0; i < std::min(levels.size(), kMostLevels); ++i) {
      const std::string loose = loose_spelling(without_markup(levels[i]));
      const auto [first, added] = first_spelt.try_emplace(loose, i);
      if (!added && ++pair_count <= kPairsShown) {
        pairs +=
            fmt::format("{}{} and {}", pairs.empty() ? "" : "; ", shown(first->second), shown(i));
      }
      if (!suspect && !marks_given && added && looks_like_missing_mark(column_, levels[i], loose))
        suspect = i;
    }
    if (pair_count > 0) {
      add(TableDoubt::Kind::kSimilarLevels,
          fmt::format("has levels that differ only in letter case, Unicode form, width, spaces, "
                      "markup or a full "
                      "stop: {}{}. If they mean the same, spell them alike, or they may count as "
                      "different.",
                      pairs, pair_count > kPairsShown ? "; and more" : ""));
    }
    const auto decimal = std::ranges::find_if(
        levels, [](const std::string& level) { return classify(level) > Content::kPlain; });
    if (decimal != levels.end()) {
      add(TableDoubt::Kind::kSuspectCells,
          fmt::format(
              "is mostly text, so the number {} was read as a category too. If the text marks "
              "missing cells, list it in loss.missing_marks.",
              shown(decimal - levels.begin())));
    } else if (suspect) {
      add(TableDoubt::Kind::kSuspectCells,
          fmt::format(
              "has the level {}, which was read as a category. If it marks a missing cell, list it "
              "in loss.missing_marks.",
              shown(*suspect)));
    }
  }

  // Such as -999, when it lies further from the other values than they do from each other.
  void check_numbers() {
    const auto is_nines = [](double value) {
      constexpr std::array kNines{99.0,   99.9,   99.99,  999.0,   999.9,
                                  999.99, 9999.0, 9999.9, 99999.0, 999999.0};
      return std::abs(value) >= 99 && std::ranges::find(kNines, std::abs(value)) != kNines.end();
    };
    double least = HUGE_VAL;
    double most = -HUGE_VAL;
    for (const double value : column_.values) {
      if (!std::isnan(value) && !is_nines(value)) {
        least = std::min(least, value);
        most = std::max(most, value);
      }
    }
    const auto far = std::ranges::find_if(column_.values, [&](double value) {
      return least < most && is_nines(value) &&
             (std::max(least - value, value - most) > most - least || (value < 0 && least >= 0));
    });
    if (far != column_.values.end()) {
      add(TableDoubt::Kind::kSuspectCells,
          fmt::format("holds {} ({}), while its other values run from {} to {}. It was read as a "
                      "number. If "
                      "it marks a missing cell, list it in loss.missing_marks.",
                      *far, place_of(*far), least, most));
    }
  }

  std::vector<TableDoubt> doubts;

 private:
  [[nodiscard]] std::string place_of(double value) const {
    const size_t row = std::ranges::find(column_.values, value) - column_.values.begin();
    return row < table_.lines.size() ? fmt::format("line {}", table_.lines[row])
                                     : fmt::format("row {}", row + 1);
  }
  [[nodiscard]] std::string shown(size_t level) const {
    return fmt::format("\"{}\" ({})", excerpt(column_.levels[level]),
                       place_of(static_cast<double>(level)));
  }
  void add(TableDoubt::Kind kind, const std::string& text) {
    doubts.push_back(
        {kind, fmt::format("{}: column \"{}\" {}", table_.source, excerpt(column_.name), text)});
  }

  const Table& table_;
  const TableColumn& column_;
};

}  // namespace

std::vector<TableDoubt> doubts_about(const Table& table, const TableColumn& column,
                                     bool marks_given) {
  ColumnChecker checker(table, column);
  if (!column.levels.empty()) {
    checker.check_levels(marks_given);
  } else if (!marks_given) {
    checker.check_numbers();
  }
  return std::move(checker.doubts);
}

}  // namespace scbd::table

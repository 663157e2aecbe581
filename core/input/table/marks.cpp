#include "input/table/marks.hpp"

#include <algorithm>
#include <cmath>

namespace scbd::table {

MissingMarks::MissingMarks(const std::optional<std::vector<std::string>>& marks)
    : listed_(marks.has_value()) {
  for (std::string text : marks.value_or(std::vector<std::string>())) {
    text.erase(text.find_last_not_of(" \t") + 1);
    text.erase(0, text.find_first_not_of(" \t"));
    if (const auto number = is_number(table::classify(text)) ? to_number(text) : std::nullopt) {
      numbers_.push_back(*number);
    }
    texts_.push_back(text);
  }
}

Content MissingMarks::classify(std::string_view cell) const {
  const Content content = table::classify(cell);
  if (!listed_ || cell.empty()) return content;
  if (std::ranges::find(texts_, cell) != texts_.end() ||
      (is_number(content) && !numbers_.empty() &&
       std::ranges::find(numbers_, to_number(cell).value_or(NAN)) != numbers_.end())) {
    return Content::kMissing;
  }
  return content == Content::kMissing ? Content::kText : content;
}

void MissingMarks::apply(TableColumn& column) const {
  if (column.levels.empty()) {
    const auto marked = [&](double value) {
      return std::ranges::find(numbers_, value) != numbers_.end();
    };
    std::ranges::replace_if(column.values, marked, NAN);
    return;
  }
  const auto is_missing = [&](const std::string& level) {
    return classify(level) == Content::kMissing;
  };
  std::vector<double> codes;
  std::vector<double> numbers;
  std::vector<std::string> kept;
  std::optional<size_t> first_word;
  for (const std::string& level : column.levels) {
    const Content content = classify(level);
    const bool plain = content == Content::kPlain || content == Content::kPoint ||
                       content == Content::kPointOrGroup;
    if (!plain && !is_missing(level) && !first_word) first_word = codes.size();
    numbers.push_back(plain ? to_number(level).value_or(NAN) : NAN);
    codes.push_back(is_missing(level) ? NAN : static_cast<double>(kept.size()));
    if (!is_missing(level)) kept.push_back(level);
  }
  const bool only_numbers_left = listed_ && !first_word && kept.size() < column.levels.size();
  const bool numeric = column.mixed || (only_numbers_left && column.declared.empty());
  if (numeric && first_word) {
    TableColumn text = column;
    text.mixed = false;
    text.kind = ColumnKind::kText;
    apply(text);
    column.as_spelt = std::make_shared<const TableColumn>(std::move(text));
    const auto row = std::ranges::find(column.values, static_cast<double>(*first_word));
    column.bad_cells.push_back(
        {static_cast<size_t>(row - column.values.begin()), column.levels[*first_word]});
  }
  for (double& value : column.values) {
    if (!std::isnan(value)) value = (numeric ? numbers : codes)[static_cast<size_t>(value)];
  }
  std::erase_if(column.declared, is_missing);
  column.kind = numeric ? ColumnKind::kNumbers : column.kind;
  column.levels = numeric ? std::vector<std::string>() : kept;
}

}  // namespace scbd::table

// What a cell holds, whatever the locale.
#pragma once

#include <optional>
#include <string_view>

namespace scbd::table {

enum class Content {
  kMissing,
  kText,
  kDecorated,  // Meant as a number, but with thousands separators or a unit: 1,234.5 or 12%.
  kPlain,      // A number without a decimal mark.
  kPoint,
  kComma,
  kPointOrGroup,  // 1.234: a decimal mark, or a thousands separator.
  kCommaOrGroup,  // 1,234
};

inline constexpr size_t kContents = 8;

constexpr bool is_number(Content content) { return content >= Content::kPlain; }
constexpr bool meant_as_number(Content content) { return content >= Content::kDecorated; }

Content classify(std::string_view cell);

// Such as #DIV/0! or #NAME?, in any language.
bool is_spreadsheet_error(std::string_view cell);

// The nearest double to a cell that is a number, taking its mark as decimal; none out of range.
std::optional<double> to_number(std::string_view cell);

// The number in a cell whose decimal mark is known. The other mark, a space or an apostrophe may
// stand between its thousands.
std::optional<double> to_number(std::string_view cell, char decimal);

}  // namespace scbd::table

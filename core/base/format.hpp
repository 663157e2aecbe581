// Numbers and users' text, for people to read. An undefined figure is "n/a". No locale applies.
#pragma once

#include <string>
#include <string_view>

namespace scbd {

// 0.0123, 1230, 1.23e+07
std::string format_figure(double value, int digits = 3);

// With the digits that matter beside `spread`, however large the value is.
std::string format_beside(double value, double spread, int digits = 3);

std::string format_fixed(double value, int decimals);

// 1,234,567
std::string format_count(double count);

// 1.2%
std::string format_percent(double share);

// 12 ms, 3.4 s, 5 min 10 s, 2 h 5 min
std::string format_duration(double seconds);

// "1 chain", "4 chains"
std::string count_of(size_t count, std::string_view noun);

// Without the control characters that a terminal would obey, but for line breaks and tabs.
std::string printable(std::string_view text);

// Safe as HTML or SVG text, and inside a quoted attribute.
std::string escaped(std::string_view text);

// A cell of a CSV file. It is quoted as RFC 4180 asks, and where another separator might be
// guessed. Text that a spreadsheet would run as a formula gets an apostrophe in front.
std::string csv_text(std::string_view text);

// Characters in UTF-8 text.
size_t text_width(std::string_view text);

// At most `width` characters, ending in an ellipsis when some were cut.
std::string shortened(std::string_view text, size_t width);

}  // namespace scbd

// Names in messages.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace scbd {

// ` Did you mean "x"?` for the nearest of `known` when one is near, then the list of them.
std::string suggestion(std::string_view given, const std::vector<std::string>& known);

// "a", "b", "c", and an ellipsis when there are many.
std::string quoted_list(const std::vector<std::string>& names);

// "g=0.1, k=0.05", with every digit.
std::string format_state(const std::vector<std::string>& names, std::span<const double> theta);

// ASCII letters in lower case, without outer spaces.
std::string folded(std::string_view name);
// The same, with the two-byte capitals of Latin-1, Greek and Cyrillic in lower case too.
std::string caseless(const std::string& name);

}  // namespace scbd

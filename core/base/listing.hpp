// Lists of names in a sentence.
#pragma once

#include <string>
#include <vector>

namespace scbd {

// "a", "a and b", "a, b and c"; a long list ends in "and 12 others".
inline std::string joined_with_and(std::vector<std::string> names) {
  constexpr size_t kMostNamed = 6;
  if (const size_t count = names.size(); count > kMostNamed + 1) {
    names.resize(kMostNamed);
    names.push_back(std::to_string(count - kMostNamed) + " others");
  }
  std::string text;
  for (size_t i = 0; i < names.size(); ++i) {
    if (i > 0) text += i + 1 < names.size() ? ", " : " and ";
    text += names[i];
  }
  return text;
}

}  // namespace scbd

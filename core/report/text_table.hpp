// A table of text, for the terminal and for the page.
#pragma once

#include <string>
#include <vector>

namespace scbd {

struct TextTable {
  std::vector<std::string> header;
  std::vector<std::vector<std::string>> rows;
  size_t label_columns = 1;  // The first columns hold words; the rest, figures.
  bool has_remarks = false;  // The last column holds words too.

  [[nodiscard]] std::string text() const;
  [[nodiscard]] std::string html() const;

 private:
  [[nodiscard]] bool holds_words(size_t column) const {
    return column < label_columns || (has_remarks && column + 1 == header.size());
  }
};

}  // namespace scbd

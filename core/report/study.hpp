// What a study found: tables and plots, which the terminal and the files show alike.
#pragma once

#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "base/cost.hpp"
#include "base/observer.hpp"
#include "report/plot.hpp"

namespace scbd {

// A figure that is undefined is NaN.
using StudyCell = std::variant<std::string, double, uint64_t>;
using StudyRow = std::vector<std::pair<std::string, StudyCell>>;

struct StudyTable {
  std::string name;                // Its key in study.json, and part of its file's name.
  std::string title;               // Empty for a table that only the files hold.
  std::vector<std::string> shown;  // The columns on the terminal; empty for all.
  bool keyed = false;              // In study.json, an object by the first column.
  std::vector<StudyRow> rows;      // Each has the same columns.
};

struct StudyReport {
  std::string study;
  std::vector<StudyTable> tables;
  std::vector<std::pair<std::string, Plot>> plots;  // By part of the file's name.
  std::vector<std::string> notes;
  std::vector<Warning> warnings;
  Cost cost;
};

std::string study_text(const StudyReport& report);

// With every digit. An undefined figure is an empty cell.
std::string study_csv(const StudyTable& table);

}  // namespace scbd

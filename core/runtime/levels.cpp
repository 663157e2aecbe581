#include "runtime/levels.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <unordered_map>

#include "base/bad_setting.hpp"
#include "base/names.hpp"
#include "base/spelling.hpp"

namespace scbd {
namespace {

void recode(CleanColumn& column, const std::vector<double>& numbers) {
  for (double& value : column.values) {
    if (!std::isnan(value)) value = numbers[static_cast<size_t>(value)];
  }
}

std::optional<bool> truth_of(const std::string& label) {
  const std::string word = folded(label);
  return word == "true" || word == "false" ? std::optional(word == "true") : std::nullopt;
}

}  // namespace

std::optional<StrayLabel> renumber(CleanColumn& column, const std::vector<std::string>& order) {
  std::unordered_map<std::string, double> exact;
  std::unordered_map<std::string, double> loose;  // NaN where two are spelt alike.
  for (size_t i = 0; i < order.size(); ++i) {
    exact.emplace(order[i], i);
    if (const auto [entry, added] = loose.emplace(loose_spelling(order[i]), i); !added) {
      entry->second = NAN;
    }
  }
  std::vector<double> numbers;
  for (const std::string& label : column.levels) {
    if (const auto same = exact.find(label); same != exact.end()) {
      numbers.push_back(same->second);
      continue;
    }
    const auto alike = loose.find(loose_spelling(label));
    if (alike == loose.end() || std::isnan(alike->second)) {
      return StrayLabel{label,
                        "is none of the labels in loss.options.levels: " + quoted_list(order) +
                            ". Correct the cell, add the label, or list it in "
                            "loss.missing_marks"};
    }
    numbers.push_back(alike->second);
  }
  recode(column, numbers);
  column.levels = order;
  column.ordered = true;
  return std::nullopt;
}

bool number_as_logical(CleanColumn& column) {
  std::vector<std::string> labels{"False", "True"};
  std::vector<double> numbers;
  for (const std::string& label : column.levels) {
    const std::optional<bool> truth = truth_of(label);
    if (!truth) return false;
    numbers.push_back(*truth ? 1 : 0);
    labels[*truth ? 1 : 0] = label;
  }
  recode(column, numbers);
  column.levels = labels;
  column.ordered = column.logical = true;
  return true;
}

bool number_as_written(CleanColumn& column) {
  std::vector<double> numbers;
  for (const std::string& label : column.levels) {
    const char* const end = label.data() + label.size();
    double& number = numbers.emplace_back(NAN);
    if (std::from_chars(label.data(), end, number).ptr != end || !std::isfinite(number)) {
      return false;
    }
  }
  recode(column, numbers);
  column.levels.clear();
  return true;
}

std::optional<StrayLabel> stray_spelling(const CleanColumn& column) {
  constexpr size_t kMostForSlips = 100;  // Among more labels, two are often a letter apart.
  constexpr size_t kRarerBy = 5;         // Conditions of a design have like numbers of rows.
  constexpr size_t kAnnotatedRarerBy =
      20;  // "drug (late)" is a slip, but "invalid" is a condition.
  const std::vector<std::string>& labels = column.levels;
  std::vector<size_t> rows(labels.size());
  for (const double value : column.values) {
    if (!std::isnan(value)) ++rows[static_cast<size_t>(value)];
  }
  const auto stray = [&](size_t odd, size_t usual) {
    return StrayLabel{
        labels[odd],
        fmt::format(
            "seems to be \"{}\", spelt otherwise. Correct the cell, or list the labels that "
            "are meant in loss.options.levels",
            excerpt(labels[usual]))};
  };
  std::vector<std::string> loose;
  std::unordered_map<std::string, size_t> first_spelt;
  size_t logical_rows = 0;
  for (size_t i = 0; i < labels.size(); ++i) {
    const auto [first, added] =
        first_spelt.emplace(loose.emplace_back(loose_spelling(labels[i])), i);
    if (truth_of(labels[i])) {
      logical_rows += rows[i];
    } else if (!added) {
      return rows[i] <= rows[first->second] ? stray(i, first->second) : stray(first->second, i);
    }
  }
  for (size_t i = 0; labels.size() <= kMostForSlips && i < labels.size(); ++i) {
    if (!truth_of(labels[i]) && logical_rows > kRarerBy * rows[i]) {
      return StrayLabel{labels[i],
                        "is neither True nor False, as the other cells are. Correct the cell, or "
                        "list it in loss.missing_marks or loss.options.levels"};
    }
    for (size_t usual = 0; usual < labels.size(); ++usual) {
      const bool annotated = rows[usual] >= kAnnotatedRarerBy * rows[i] &&
                             loose[usual].size() > 2 &&
                             loose[i].find(loose[usual]) != std::string::npos;
      if (annotated ||
          (rows[usual] >= kRarerBy * rows[i] && one_slip_apart(loose[i], loose[usual]))) {
        return stray(i, usual);
      }
    }
  }
  return std::nullopt;
}

std::string levels_example(const CleanColumn& column) {
  return fmt::format(R"("levels": {{"{}": [{}]}})", excerpt(column.name),
                     quoted_list(column.levels));
}

}  // namespace scbd

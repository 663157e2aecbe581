#include "report/text.hpp"

#include <algorithm>

#include "base/format.hpp"
#include "diagnostics/verdict.hpp"
#include "report/tables.hpp"

namespace scbd {
namespace {

constexpr size_t kColumns = 88;

}  // namespace

std::string wrapped(const std::string& lead, std::string_view text) {
  std::string result = lead;
  size_t column = lead.size();
  while (!text.empty()) {
    const std::string_view word = text.substr(0, text.find(' '));
    text.remove_prefix(std::min(text.size(), word.size() + 1));
    if (column > lead.size()) {
      const bool fits = column + 1 + text_width(word) <= kColumns;
      result += fits ? " " : "\n" + std::string(lead.size(), ' ');
      column = fits ? column + 1 : lead.size();
    }
    result += printable(word);
    column += text_width(word);
  }
  return result + "\n";
}

std::string summary_text(const Result& result) {
  std::string text;
  if (!result.posterior.empty()) {
    for (const auto& [caption, table] : posterior_tables(result)) {
      text += (caption.empty() ? "" : wrapped("", caption)) + table.text() + "\n";
    }
    if (const TextTable modes = mode_table(result); !modes.rows.empty())
      text += modes.text() + "\n";
  } else if (const auto& selection = result.selection) {
    if (!selection->screened.empty()) text += "Screen\n" + screen_table(*selection).text() + "\n";
    if (!selection->audited.empty()) text += "Audit\n" + audit_table(*selection).text() + "\n";
  }
  for (const std::string& sentence : result.loss.assumptions) {
    text +=
        wrapped(&sentence == result.loss.assumptions.data() ? "Assumed: " : "         ", sentence);
  }
  if (!result.loss.assumptions.empty()) text += "\n";
  const Verdict verdict = verdict_of(result);
  text += wrapped("Verdict: ", verdict.headline);
  for (const std::string& detail : verdict.details) text += wrapped("- ", detail);
  if (const StageCost total = total_cost(result); total.counts.simulator_calls > 0) {
    text += "- It took " + count_of(total.counts.simulator_calls, "simulator call") + " and " +
            format_duration(total.seconds) + ".\n";
  }
  return text;
}

}  // namespace scbd

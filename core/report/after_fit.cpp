#include "report/after_fit.hpp"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "base/format.hpp"
#include "report/page.hpp"
#include "report/text.hpp"
#include "report/text_table.hpp"

namespace scbd {
namespace {

std::string as_json_text(const nlohmann::ordered_json& root) {
  return root.dump(-1, ' ', false, nlohmann::ordered_json::error_handler_t::replace) + "\n";
}

TextTable recovery_table(const Recovery& recovery) {
  TextTable table{.header = {"parameter", "95% intervals cover", "variance removed", ""},
                  .has_remarks = true};
  for (const RecoveredParameter& one : recovery.parameters) {
    table.rows.push_back({one.name, format_percent(one.coverage),
                          format_percent(std::max(0.0, one.contraction)),
                          one.undetermined() ? "undetermined" : ""});
  }
  return table;
}

Plot estimates_plot(const RecoveredParameter& one) {
  Series intervals{.weight = 0.7, .opacity = 0.4};
  for (size_t t = 0; t < one.truths.size(); ++t) {
    intervals.x.insert(intervals.x.end(), {one.truths[t], one.truths[t], NAN});
    intervals.y.insert(intervals.y.end(), {one.lows[t], one.highs[t], NAN});
  }
  const auto [least, most] = std::ranges::minmax(one.truths);
  const bool log = least > 0 && most > 1000 * least;
  return {.title = one.name,
          .x = {.label = "truth", .log = log},
          .y = {.label = "median and central 95%", .log = log},
          .series = {
              {.style = Series::Style::kDashes,
               .x = {least, most},
               .y = {least, most},
               .colour = kPlotGrey},
              intervals,
              {.style = Series::Style::kDots, .x = one.truths, .y = one.medians, .weight = 0.8}}};
}

Plot ranks_plot(const RecoveredParameter& one, const Recovery& recovery) {
  Series excess;
  std::ranges::copy_if(one.ranks, std::back_inserter(excess.x),
                       [](double rank) { return !std::isnan(rank); });
  std::ranges::sort(excess.x);
  for (double& rank : excess.x) {
    rank /= static_cast<double>(recovery.draws);
    excess.y.push_back(
        (static_cast<double>(excess.y.size()) + 0.5) / static_cast<double>(excess.x.size()) - rank);
  }
  Plot plot{.title = "Ranks of " + one.name,
            .x = {.label = "share of the draws below the truth"},
            .y = {.label = "distribution, less the uniform"},
            .series = {excess},
            .level = 0};
  for (const double side : {-1, 1}) {
    plot.series.push_back({.style = Series::Style::kDashes,
                           .x = {0, 1},
                           .y = Vector(2, side * recovery.rank_band()),
                           .colour = kPlotRed,
                           .weight = 1});
  }
  return plot;
}

}  // namespace

std::string recovery_text(const Recovery& recovery) {
  std::string text = recovery_table(recovery).text() + "\n";
  for (const std::string& sentence : recovery.verdict) text += wrapped("- ", sentence);
  return text + "- " + count_of(recovery.tables, "table") + " took " +
         count_of(recovery.simulator_calls, "simulator call") + ".\n";
}

std::string recovery_page(const Recovery& recovery) {
  std::string html = page_opening("Recovery", count_of(recovery.tables, "table")) + "<ul>";
  for (const std::string& sentence : recovery.verdict) html += "<li>" + escaped(sentence) + "</li>";
  html += "</ul>\n" + recovery_table(recovery).html();
  for (const RecoveredParameter& one : recovery.parameters) {
    html += grid({estimates_plot(one), ranks_plot(one, recovery)});
  }
  return html + "</body>\n</html>\n";
}

std::string recovery_json(const Recovery& recovery) {
  nlohmann::ordered_json root{{"format", 1},
                              {"tables", recovery.tables},
                              {"draws", recovery.draws},
                              {"doubtful_tables", recovery.doubtful_tables},
                              {"simulator_calls", recovery.simulator_calls},
                              {"verdict", recovery.verdict},
                              {"rank_band", recovery.rank_band()},
                              {"undetermined", nlohmann::ordered_json::array()}};
  for (const RecoveredParameter& one : recovery.parameters) {
    if (one.undetermined()) root["undetermined"].push_back(one.name);
    root["coverage"][one.name] = one.coverage;
    root["contraction"][one.name] = one.contraction;
    root["ranks"][one.name] = one.ranks;
    root["truths"][one.name] = one.truths;
    root["estimates"][one.name] = one.medians;
    root["lows"][one.name] = one.lows;
    root["highs"][one.name] = one.highs;
  }
  return as_json_text(root);
}

std::string comparison_text(const ModelRanking& comparison) {
  TextTable table{{"model", "elpd", "difference", "se", "outliers"}};
  for (const ComparedModel& model : comparison.models) {
    table.rows.push_back({model.name, format_fixed(model.elpd, 1),
                          format_fixed(model.difference, 1), format_fixed(model.se, 1),
                          format_percent(model.outlier_share)});
  }
  const ComparedModel& second = comparison.models[1];
  std::string text =
      table.text() + "\n" +
      wrapped("- ", comparison.models[0].name +
                        (-second.difference > 2 * second.se
                             ? " predicts best, by over two standard errors."
                             : " cannot be told from " + second.name + " by these rows."));
  for (const std::string& note : comparison.notes) text += wrapped("- ", note);
  return text;
}

std::string comparison_json(const ModelRanking& comparison) {
  nlohmann::ordered_json root{{"format", 1}, {"notes", comparison.notes}};
  for (const ComparedModel& model : comparison.models) {
    root["models"].push_back({{"name", model.name},
                              {"elpd", model.elpd},
                              {"difference", model.difference},
                              {"se", model.se},
                              {"outlier_share", model.outlier_share},
                              {"unreliable_rows", model.unreliable_rows},
                              {"passed", model.passed}});
  }
  return as_json_text(root);
}

}  // namespace scbd

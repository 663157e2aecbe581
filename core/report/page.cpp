#include "report/page.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "base/format.hpp"
#include "base/version.hpp"
#include "diagnostics/verdict.hpp"
#include "report/check_plots.hpp"
#include "report/draw_plots.hpp"
#include "report/facts.hpp"
#include "report/fit_plots.hpp"
#include "report/group_plots.hpp"
#include "report/page_style.hpp"
#include "report/tables.hpp"

namespace scbd {
namespace {

constexpr size_t kPairsShown = 15;
constexpr size_t kRowsUnfolded = 12;
constexpr size_t kRowsShown = 500;

// `guide` is our own HTML, and says how to read the section.
std::string heading(std::string_view title, std::string_view guide = "") {
  return fmt::format("<h2>{}</h2>\n", title) +
         (guide.empty() ? "" : fmt::format("<p>{}</p>\n", guide));
}

std::string facts(const TextTable& table) {
  return "<div class=\"facts\">" + table.html() + "</div>\n";
}

// A long table is folded away.
std::string listing(TextTable table, std::string_view noun) {
  const size_t count = table.rows.size();
  if (count <= kRowsUnfolded) return table.html();
  table.rows.resize(std::min(count, kRowsShown));
  return fmt::format("<details><summary>{}{}</summary>\n{}</details>\n", count_of(count, noun),
                     count > kRowsShown ? " (the first here, all in result.json)" : "",
                     table.html());
}

std::string verdict_section(const Result& result) {
  constexpr std::array kClasses{"sound", "care", "unsound", "pending"};
  const Verdict verdict = verdict_of(result);
  std::string html =
      fmt::format(R"(<div class="box {}"><strong>Verdict: {}</strong><ul>)",
                  kClasses[static_cast<size_t>(verdict.trust)], escaped(verdict.headline));
  for (const std::string& detail : verdict.details) html += "<li>" + escaped(detail) + "</li>";
  html += "</ul></div>\n";
  Troubles troubles;
  for (const Warning& warning : result.warnings) {
    if (!troubles.is_new(warning)) continue;
    html += fmt::format("<div class=\"box care\"><b>Warning ({}):</b> {}</div>\n",
                        escaped(warning.code), escaped(warning.message));
  }
  return html;
}

std::string chain_key(const Draws& draws) {
  std::string html;
  const auto add = [&](std::string_view colour, std::string_view mark, const std::string& text) {
    html += fmt::format(R"(<span class="key"><b style="color:{}">{}</b> {}</span> )", colour, mark,
                        text);
  };
  const size_t shown = std::min(draws.chains.size(), DrawPlots::kChainsShown);
  for (size_t c = 0; c < shown; ++c) add(plot_colour(c), "━", fmt::format("chain {}", c + 1));
  if (std::ranges::any_of(draws.chains, [](auto& chain) { return mean_sign(chain) < 1; })) {
    add(kPlotRed, "×", "negative sign (a sample, when there are many)");
  }
  if (shown < draws.chains.size()) html += fmt::format("of {} chains", draws.chains.size());
  return "<p>" + html + "</p>\n";
}

std::string draw_sections(const Result& result, const Draws& draws) {
  const DrawPlots plots(result, draws);
  const size_t count = draws.names.size();
  std::vector<Plot> rows;
  for (size_t j = 0; j < count; ++j) {
    rows.insert(rows.end(), {plots.density(j), plots.trace(j), plots.ranks(j)});
  }
  std::string html =
      heading(
          "Marginal densities, traces and ranks",
          "Densities are sign-weighted, with the mean dashed and the central 95% shaded. A prior "
          "is drawn to the same scale, so it lies low where the data say much. Chains "
          "that agree have traces that overlap, and rank histograms that stay near 1.") +
      chain_key(draws) + grid(rows);
  if (count < 2) return html;
  const size_t pairs = count * (count - 1) / 2;
  std::string guide = "The sign-weighted highest-density (HPD) regions that hold 50%, 80% and 95%.";
  if (pairs > kPairsShown) {
    guide +=
        fmt::format(" Of {} pairs, these {} are the most strongly correlated.", pairs, kPairsShown);
  }
  return html + heading("Pairs", guide) + grid(plots.pairs(kPairsShown));
}

std::string group_section(const Result& result, const Draws& draws) {
  std::string html =
      heading("Groups",
              "A group that did not pass is red. Dashes mark the typical group's value.") +
      grid(forest_plots(result)) + listing(group_table(result), "group");
  const size_t count = result.population_count();
  if (count == 0 || draws.size() == 0) return html;
  Draws population{{draws.names.begin(), draws.names.begin() + std::ptrdiff_t(count)}};
  for (const ChainDraws& chain : draws.chains) {
    ChainDraws& own =
        population.chains.emplace_back(ChainDraws{{}, chain.log_density, chain.signs});
    for (size_t i = 0; i < chain.values.size(); i += draws.names.size()) {
      own.values.insert(own.values.end(), &chain.values[i], &chain.values[i] + count);
    }
  }
  return html + draw_sections(result, population);
}

std::string fit_section(const Result& result) {
  const std::optional<FitReport>& fit = result.checks.fit;
  if (!fit || !fit->pictures) return "";
  std::string html = heading("Fit to the data");
  if (!fit->pictures->residuals.names.empty()) {
    html +=
        "<p>A residual is a cell's rank under the fitted model, given all that comes before it, as "
        "a normal score. Under a right model they are standard normal and independent.</p>\n" +
        grid(residual_plots(*fit->pictures, *result.tables.at("observed")));
  }
  // The bins of a series say little.
  if (!fit->pictures->columns.empty() && fit->pictures->series.empty()) {
    html +=
        "<p>The data beside simulations at posterior draws, which predictive.csv holds. Under a "
        "right model hardly any bin differs by more than the dashed 3 sds, and the shaded band "
        "holds 99% of the rows.</p>\n" +
        grid(column_plots(*fit->pictures));
  }
  if (!fit->pictures->covariates.empty()) {
    html +=
        "<p>The median (dots, solid line) and the 10% and 90% quantiles (rings, dashes), by "
        "condition or in bins along each covariate.</p>\n" +
        grid(covariate_plots(*fit->pictures));
  }
  return html + facts(fit_facts(result));
}

std::string screen_section(const Result& result) {
  if (!result.selection || result.selection->screened.empty()) {
    return heading("Screen", "No candidate was screened.");
  }
  const Selection& selection = *result.selection;
  return heading("Screen",
                 "The screen asks whether a candidate's weights are steady and mostly positive. A "
                 "weight is made of K blocks of B points.") +
         facts(screen_facts(result)) +
         (selection.screened.size() > 1 ? grid({screen_plot(selection)}) : "") +
         listing(screen_table(selection), "candidate");
}

std::string audit_section(const Result& result) {
  if (!result.selection || result.selection->audited.empty()) {
    return heading("Audit", "No candidate was audited.");
  }
  const Selection& selection = *result.selection;
  std::string html = heading(
      "Audit",
      "Estimating the loss multiplies the posterior by a factor. The audit measures that factor "
      "(bars: two standard errors). Where it is 1 at every state, the posterior is unchanged.");
  if (const AuditReport* audit = final_audit(selection)) {
    html += facts(audit_facts(result, *audit));
    if (audit->state_set < selection.audit_states.size()) {
      html += grid(factor_plots(result.names, selection.audit_states[audit->state_set], *audit));
    }
  }
  return html + listing(audit_table(selection), "audit");
}

}  // namespace

std::string grid(const std::vector<Plot>& plots) {
  std::string html = "<div class=\"plots\">\n";
  for (const Plot& plot : plots) html += plot.svg();
  return html + "</div>\n";
}

std::string page_opening(const std::string& subject, const std::string& remark) {
  return fmt::format(
      "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
      "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
      "<title>scbd report: {0}</title>\n<style>{1}</style>\n</head>\n<body>\n"
      "<h1>{0} <span>scbd {2} report, {3}</span></h1>\n",
      escaped(subject), kPageStyle, version(), remark);
}

std::string report_page(const Result& result, const Draws& draws) {
  std::string html = page_opening(result.loss.name, count_of(draws.size(), "draw"));
  html += verdict_section(result);
  if (!result.posterior.empty()) {
    html += heading("Posterior");
    for (const auto& [caption, table] : posterior_tables(result)) {
      html += (caption.empty() ? "" : "<p>" + escaped(caption) + "</p>\n") + table.html();
    }
    if (const TextTable modes = mode_table(result); !modes.rows.empty()) {
      html += heading("Modes", "Each mode's share of the mass, with the mean and sd within it.") +
              modes.html();
    }
    html += fit_section(result);
    if (result.groups) {
      html += group_section(result, draws);
    } else if (draws.size() > 0) {
      html += draw_sections(result, draws);
    }
  }
  if (!method_of(result).uses_density()) html += screen_section(result) + audit_section(result);
  if (!result.chains.empty()) {
    html +=
        heading("Sampler") + facts(sampler_facts(result)) + listing(chain_table(result), "chain");
  }
  html += heading("Cost") + cost_table(result).html() + grid(cost_plots(result));
  html += heading("Problem", "The priors and every other setting are in config.json.") +
          facts(problem_facts(result));
  return html + "</body>\n</html>\n";
}

}  // namespace scbd

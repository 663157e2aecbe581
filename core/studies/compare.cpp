// Several methods at one budget of simulator calls, with one independent chain for each seed.
#include <fmt/format.h>

#include <algorithm>

#include "analysis/summary.hpp"
#include "base/limits.hpp"
#include "sampler/zigzag.hpp"
#include "studies/contestants.hpp"
#include "studies/yardstick.hpp"

namespace scbd {
namespace {

constexpr double kDrawsOfDearest = 1000;
constexpr double kUsualMostDraws = 4000;
constexpr double kFewestDraws = 10;
constexpr double kTrustedEss = 20;  // In one chain. Below it, an ESS tends to be too high.

// The root mean square over parameters, in the yardstick's sds.
double mean_error(const Draws& draws, const Yardstick& yardstick) {
  double sum = 0;
  for (size_t j = 0; j < draws.names.size(); ++j) {
    sum += std::pow((precision(draws, j).mean - yardstick.means[j]) / yardstick.sds[j], 2);
  }
  return std::sqrt(sum / static_cast<double>(draws.names.size()));
}

// A chain that has no ESS counts as 0.
double least_ess(const Draws& draws) {
  double least = HUGE_VAL;
  for (size_t j = 0; j < draws.names.size(); ++j) {
    const double ess = summed_ess(draws, j);
    least = std::min(least, ess > 0 ? ess : 0);
  }
  return least;
}

// The paper's ratio of total switching rates at unit speeds, without the prior.
double switching_inflation(Study& study, const Target& target, const Yardstick& yardstick) {
  constexpr size_t kPoints = 32'768;  // The noise left in a mean gradient inflates its size.
  const GradientSizes sizes =
      gradient_sizes(target, yardstick.states, kPoints, study.stream(5), study.work);
  return block_moments(sizes.pathwise).mean / block_moments(sizes.averaged).mean;
}

class Comparison {
 public:
  Comparison(Study& study, const Target& target, Yardstick yardstick)
      : study_(study), target_(target), yardstick_(std::move(yardstick)) {}

  void add(Contestant& one, size_t length) {
    constexpr size_t kStretch = 500;
    Draws draws{one.problem.space.names()};
    double calls = 0;
    for (size_t done = 0; done < length; done += kStretch) {
      calls += advance_contestant(one, std::min(kStretch, length - done), draws);
    }
    const MethodInfo& method = one.problem.settings.sampler.method;
    const StudyRow name{{"method", std::string(method.name)}, {"setting", one.setting}};
    add_figures(name, one, draws, calls / static_cast<double>(draws.chains.size()));
    for (size_t j = 0; j < draws.names.size(); ++j) {
      const Precision found = precision(draws, j);
      append(posteriors_, name,
             {{"parameter", draws.names[j]},
              {"mean", found.mean},
              {"mcse", found.mcse},
              {"sd", found.sd},
              {"shift", (found.mean - yardstick_.means[j]) / yardstick_.sds[j]}});
    }
    if (method.uses_blocks) return;

    MethodReport own;
    comparator_of(method)->add_details(one.problem, one.tuning, one.ensemble.chains, own);
    study_.warn(own.warnings);
    if (is_method(method, "zigzag")) {
      own.sampler.details["switching_inflation"] = switching_inflation(study_, target_, yardstick_);
    }
    for (const auto& [figure, value] : own.sampler.details) {
      append(details_, name, {{"figure", figure}, {"value", value}});
    }
  }

  void finish() {
    StudyTable reference{"reference"};
    for (size_t j = 0; j < yardstick_.means.size(); ++j) {
      reference.rows.push_back({{"parameter", target_.space->names()[j]},
                                {"mean", yardstick_.means[j]},
                                {"mcse", yardstick_.errors[j]},
                                {"sd", yardstick_.sds[j]}});
    }
    study_.report.tables = {methods_, details_, seeds_, posteriors_, reference};
    study_.report.plots = {{"efficiency", efficiency_}, {"errors", errors_}};
    study_.report.notes.push_back(fmt::format(
        "Means over {} seeds; tuning and warm-up are not counted. Mean errors are in posterior "
        "sds, against {}.",
        study_.settings.seeds, yardstick_.source));
  }

 private:
  static void append(StudyTable& table, const StudyRow& name, const StudyRow& cells) {
    StudyRow& row = table.rows.emplace_back(name);
    row.insert(row.end(), cells.begin(), cells.end());
  }

  void add_dots(Plot& plot, const std::string& label, const Vector& values) const {
    plot.series.push_back({.style = Series::Style::kDots,
                           .x = Vector(values.size(), static_cast<double>(plot.series.size())),
                           .y = values,
                           .label = label,
                           .colour = plot_colour(plot.series.size())});
    plot.x.include = {-0.5, static_cast<double>(plot.series.size()) - 0.5};
  }

  void add_figures(const StudyRow& name, const Contestant& one, const Draws& draws, double calls) {
    const std::vector<ChainReport> chains = chain_reports(one.ensemble.chains, draws);
    std::map<std::string, Vector> figures;
    for (size_t seed = 0; seed < chains.size(); ++seed) {
      const Draws own{draws.names, {draws.chains[seed]}};
      const StudyRow cells{{"ess_per_1e5_calls", 1e5 * least_ess(own) / calls},
                           {"mean_error", mean_error(own, yardstick_)},
                           {"acceptance", chains[seed].acceptance},
                           {"mean_sign", chains[seed].mean_sign}};
      for (const auto& [figure, cell] : cells) figures[figure].push_back(std::get<double>(cell));
      append(seeds_, name, cells);
    }
    StudyRow cells{{"draws", draws.chains.front().size()}, {"calls", static_cast<uint64_t>(calls)}};
    for (const std::string figure :
         {"ess_per_1e5_calls", "mean_error", "acceptance", "mean_sign"}) {
      const BlockMoments moments = block_moments(figures[figure]);
      cells.insert(cells.end(),
                   {{figure, moments.mean}, {figure + "_sd", std::sqrt(moments.variance)}});
    }
    const double ess = least_ess(draws) / static_cast<double>(chains.size());
    cells.insert(cells.end(), {{"pooled_ess_per_1e5_calls", 1e5 * ess / calls},
                               {"pooled_mean_error", mean_error(draws, yardstick_)}});
    append(methods_, name, with_blocks(cells, one.blocks ? &*one.blocks : nullptr));

    const std::string label = std::get<std::string>(name.front().second) +
                              (one.setting.empty() ? "" : " (" + one.setting + ")");
    add_dots(efficiency_, label, figures["ess_per_1e5_calls"]);
    add_dots(errors_, label, figures["mean_error"]);
    if (ess < kTrustedEss) {
      study_.warn(
          {{"low-ess", fmt::format("A chain of {} has only about {:.0f} effective draws, so "
                                   "its figures are rough. Raise study.calls or study.draws.",
                                   label, ess)}});
    }
  }

  static Plot dot_plot(std::string title, std::string label) {
    Plot plot = log_log_plot(std::move(title), "", std::move(label));
    plot.x = {.ticks = false};
    return plot;
  }

  Study& study_;
  const Target& target_;
  Yardstick yardstick_;
  StudyTable methods_{
      "methods",
      "The methods",
      {"method", "setting", "calls", "ess_per_1e5_calls", "mean_error", "acceptance", "mean_sign"}};
  StudyTable details_{"details", "Their own figures"};
  StudyTable seeds_{"seeds"};
  StudyTable posteriors_{"posteriors"};
  Plot efficiency_ = dot_plot("Efficiency, by seed", "ESS per 100,000 calls");
  Plot errors_ = dot_plot("Error of the mean, by seed", "posterior sds");
};

}  // namespace

void compare_study(Study& study) {
  const StudySettings& settings = study.settings;
  std::list<Contestant> contestants = list_contestants(study);
  const Location location = study.find_posterior(study.problem);
  Target target = located_target(study.problem, location);
  target.corrected = true;
  Comparison comparison(study, target, make_yardstick(study, target, location.pilot));
  prepare_contestants(study, location, contestants);

  double calls = settings.calls ? static_cast<double>(*settings.calls) : HUGE_VAL;
  auto most =
      static_cast<double>(settings.draws.value_or(study.problem.settings.sampler.max_draws));
  if (!settings.calls && !settings.draws) {
    calls = kDrawsOfDearest *
            std::ranges::max_element(contestants, {}, &Contestant::calls_per_draw)->calls_per_draw;
    most = kUsualMostDraws;
  }
  most = std::min(most, static_cast<double>(limits::kDrawNumbers) /
                            static_cast<double>(settings.seeds * (target.space->dimension() + 2)));
  study.work.enter("compare");
  double done = 0;
  for (Contestant& one : contestants) {
    comparison.add(one, static_cast<size_t>(
                            std::max(kFewestDraws, std::min(calls / one.calls_per_draw, most))));
    study.work.progress(++done / static_cast<double>(contestants.size()));
  }
  comparison.finish();
}

}  // namespace scbd

#include "diagnostics/shape_check.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "analysis/tail_index.hpp"
#include "base/format.hpp"
#include "base/listing.hpp"
#include "diagnostics/ridges.hpp"
#include "locate/defensive_mixture.hpp"

namespace scbd {
namespace {

// Masses are unknown when the chains pass between modes fewer times than this.
constexpr size_t kFewestPassages = 20;
// A peak to which the search gave this much mass should have been visited.
constexpr double kExpectedPeakMass = 0.1;
// The search may be incomplete when a mode drew no more starts than this, or this share of them
// was not followed up, or there were fewer than this many.
constexpr size_t kRareStarts = 2;
constexpr double kUnresolvedShare = 0.02;
constexpr size_t kFewestStarts = 200;

// Ridges. It is the prior that ends one: a parameter's central 95% spans this much of the prior.
constexpr double kRidgePriorShare = 0.35;
constexpr size_t kRidgeDraws = 1000;

// Heavy tails, from this share of at most so many draws. An sd needs a Pareto shape below 1/2,
// and the estimate is about 0.05 low.
constexpr double kTailOfDraws = 0.04;
constexpr size_t kTailDraws = 50'000;
constexpr double kHeavyParetoK = 0.4;
// A prior with light tails ensures every moment, so the tail must be heavier to be worth a word.
constexpr double kHeavyParetoKUnderLightPrior = 0.55;
constexpr double kNoMeanParetoK = 0.75;

// The posterior repeats the prior when one parameter does, and every other's central half still
// spans this much of its prior.
constexpr double kUninformedPriorShare = 0.25;
// With beta times the loss's size below this, that is what was asked for.
constexpr double kSilentBeta = 0.1;

// Of each parameter, at most about `most` draws.
std::vector<Vector> thinned_columns(const Draws& draws, size_t most) {
  const size_t dimension = draws.names.size();
  const size_t gap = 1 + (draws.size() - 1) / most;
  std::vector<Vector> columns(dimension);
  for (const ChainDraws& chain : draws.chains) {
    for (size_t i = 0; i < chain.size(); i += gap) {
      for (size_t j = 0; j < dimension; ++j) columns[j].push_back(chain.values[i * dimension + j]);
    }
  }
  return columns;
}

// The prior's probability between two values, to a hundredth.
double prior_share(const Prior& prior, double from, double to) {
  constexpr int kLevels = 100;
  int inside = 0;
  for (int level = 0; level < kLevels && prior.proper(); ++level) {
    const double value = prior.quantile((level + 0.5) / kLevels);
    inside += value >= from && value <= to ? 1 : 0;
  }
  return static_cast<double>(inside) / kLevels;
}

class ShapeCheck {
 public:
  ShapeCheck(const Problem& problem, const Location& location, const MethodState& state,
             DrawModes modes, Result& result)
      : problem_(problem),
        space_(problem.space),
        location_(location),
        state_(state),
        draws_(state.draws),
        positions_(std::move(modes.positions)),
        finder_(std::move(modes.finder)),
        result_(result),
        shape_(result.shape.emplace()) {}

  void run() {
    if (!positions_.empty()) {
      describe_modes();
      if (shape_.modes.size() == 1) {
        describe_ridges();
        describe_tails();
      }
    }
    compare_with_prior();
  }

 private:
  void warn(const char* code, std::string message, Finding finding = {}) {
    result_.warnings.push_back({code, std::move(message), std::move(finding)});
  }

  [[nodiscard]] Vector position_of(const ChainDraws& chain, size_t draw) const {
    const size_t dimension = space_.dimension();
    return space_.position(std::span(chain.values).subspan(draw * dimension, dimension));
  }

  [[nodiscard]] ModeSummary summary_of(size_t mode,
                                       const std::vector<std::vector<size_t>>& labels) const {
    const size_t dimension = space_.dimension();
    Draws indicator{.names = {""}};
    ModeSummary summary{.mean = Vector(dimension), .sd = Vector(dimension)};
    const auto each_draw = [&](auto&& visit) {
      for (size_t c = 0; c < labels.size(); ++c) {
        const ChainDraws& chain = draws_.chains[c];
        for (size_t i = 0; i < chain.size() * dimension; ++i) {
          if (labels[c][i / dimension] == mode)
            visit(i % dimension, chain.signs[i / dimension], chain.values[i]);
        }
      }
    };
    double total = 0;
    each_draw([&](size_t j, double sign, double value) {
      total += j == 0 ? sign : 0;
      summary.mean[j] += sign * value;
    });
    for (double& mean : summary.mean) mean /= total;
    each_draw([&](size_t j, double sign, double value) {
      summary.sd[j] += sign * std::pow(value - summary.mean[j], 2) / total;
    });
    for (double& sd : summary.sd) sd = std::sqrt(sd);
    for (size_t c = 0; c < labels.size(); ++c) {
      ChainDraws& chain =
          indicator.chains.emplace_back(ChainDraws{.signs = draws_.chains[c].signs});
      for (const size_t label : labels[c]) chain.values.push_back(label == mode ? 1 : 0);
    }
    const Precision mass = precision(indicator, 0);
    summary.mass = mass.mean;
    // A fit's error moves the mean of this indicator by about as many sds as a parameter's.
    const double fit_error = state_.surrogate_figures ? state_.surrogate_figures->largest_error : 0;
    summary.mcse =
        std::hypot(mass.mcse, fit_error * std::sqrt(std::abs(mass.mean * (1 - mass.mean))));
    return summary;
  }

  void describe_modes() {
    size_t passages = 0;
    if (finder_.mode_count() == 1) {
      ModeSummary& only = shape_.modes.emplace_back();
      for (const ParameterSummary& summary : result_.posterior) {
        only.mean.push_back(summary.mean);
        only.sd.push_back(summary.sd);
      }
    } else {
      std::vector<std::vector<size_t>> labels;
      for (const ChainDraws& chain : draws_.chains) {
        std::vector<size_t>& own = labels.emplace_back();
        for (size_t i = 0; i < chain.size(); ++i) {
          own.push_back(finder_.mode_at(position_of(chain, i)));
          passages += i > 0 && own[i] != own[i - 1] ? 1 : 0;
        }
      }
      for (size_t mode = 0; mode < finder_.mode_count(); ++mode) {
        shape_.modes.push_back(summary_of(mode, labels));
      }
    }
    const bool all_visited = count_starts();
    std::ranges::stable_sort(shape_.modes, std::greater{}, &ModeSummary::mass);
    if (shape_.modes.size() > 1) {
      warn_of_search();
      warn_of_modes();
    }
    if (!all_visited ||
        (shape_.modes.size() > 1 && passages < kFewestPassages && !state_.likelihood)) {
      warn(
          "modes-not-mixed",
          "The chains seldom or never passed between the posterior's modes, so the masses of those "
          "are unknown, and every overall figure with them. Use the default method and proposal, "
          "which jump between modes, with more draws, or keep one mode by the prior.",
          {Severity::kUnsound, "the chains did not move between its modes"});
    }
  }

  // Gives each mode the starts of its peaks. False when the draws miss a heavy peak.
  bool count_starts() {
    const SearchRecord& search = location_.search;
    if (search.starts == 0) return true;
    for (ModeSummary& mode : shape_.modes) mode.starts = 0;
    bool all_visited = true;
    Vector scratch(space_.dimension());
    for (size_t k = 0; k < search.peaks.size(); ++k) {
      const Component& peak = search.peaks[k];
      const auto distance = [&](const Vector& draw) {
        return peak.squared_distance(draw, scratch);
      };
      const Vector& nearest = *std::ranges::min_element(positions_, {}, distance);
      if (search.peaks.size() == 1 ||
          distance(nearest) < 2 * bulk_squared_distance(scratch.size())) {
        std::optional<uint64_t>& starts = shape_.modes[finder_.mode_at(nearest)].starts;
        starts = starts.value_or(0) + search.starts_at_peak[k];
      } else if (peak.weight > kExpectedPeakMass) {
        all_visited = false;
      }
    }
    const auto singletons = std::ranges::count_if(shape_.modes, [&](const ModeSummary& mode) {
      return shape_.modes.size() > 1 && mode.starts <= 1U;
    });
    shape_.search = {search.starts, static_cast<double>(singletons + search.unresolved) /
                                        static_cast<double>(search.starts)};
    return all_visited;
  }

  void warn_of_modes() {
    std::vector<std::string> masses;
    for (const ModeSummary& mode : shape_.modes) masses.push_back(format_percent(mode.mass));
    warn("several-modes",
         fmt::format(
             "The posterior has {} separate modes, with {} of the mass. A mean may lie between "
             "them, so read the table of modes, and use the prior to exclude any that make no "
             "sense.",
             masses.size(), joined_with_and(masses)),
         // Under a density, the MCSE says how well their masses are known.
         {state_.likelihood ? Severity::kNote : Severity::kCare,
          fmt::format("it has {} separate modes", masses.size())});
  }

  void warn_of_search() {
    const SearchRecord& search = location_.search;
    if (search.starts == 0) return;
    const uint64_t fewest =
        std::ranges::min(shape_.modes, {}, &ModeSummary::starts).starts.value_or(0);
    std::string reason;
    if (fewest <= kRareStarts) {
      reason =
          fmt::format("only {} of its {} starts led to one of the modes", fewest, search.starts);
    } else if (static_cast<double>(search.unresolved) >
               kUnresolvedShare * static_cast<double>(search.starts)) {
      reason = fmt::format("{} of its {} starts ended elsewhere", search.unresolved, search.starts);
    } else if (search.starts < kFewestStarts) {
      reason = fmt::format("it could make only {} starts", search.starts);
    }
    if (reason.empty()) return;
    warn("search-incomplete",
         fmt::format(
             "The search for modes may be incomplete: {}, so there may be others that it did "
             "not find, and the masses may be wrong. Narrow the prior, give likely states as "
             "sampler.initial, and compare runs with other seeds.",
             reason),
         {Severity::kCare, "it may lack modes that the search did not find"});
  }

  void describe_ridges() {
    if (space_.dimension() < 2) return;
    const std::vector<Vector> columns = thinned_columns(draws_, kRidgeDraws);
    if (std::optional<Ridge> ring = find_ring(result_.names, columns)) {
      shape_.ridges = {std::move(*ring)};
      return;
    }
    std::vector<size_t> loose;
    for (size_t j = 0; j < columns.size(); ++j) {
      const auto& quantiles = result_.posterior[j].quantiles;
      if (prior_share(space_.prior(j), quantiles.front(), quantiles.back()) >= kRidgePriorShare) {
        loose.push_back(j);
      }
    }
    shape_.ridges = find_ridges(result_.names, columns, loose);
  }

  void describe_tails() {
    std::vector<Vector> columns = thinned_columns(draws_, kTailDraws);
    std::vector<std::string> names;
    double heaviest = 0;
    bool all_light_priors = true;
    for (size_t j = 0; j < columns.size(); ++j) {
      const TailShape tail = tail_shape(std::move(columns[j]), kTailOfDraws);
      if (!(tail.pareto_k > kHeavyParetoK)) continue;
      const bool light_prior = space_.prior(j).proper() && !has_power_tail(space_.prior(j));
      if (light_prior && tail.pareto_k < kHeavyParetoKUnderLightPrior) continue;
      shape_.heavy_tails.push_back({result_.names[j], tail.pareto_k});
      names.push_back(result_.names[j]);
      heaviest = std::max(heaviest, tail.pareto_k);
      all_light_priors = all_light_priors && light_prior;
    }
    if (names.empty()) return;
    const char* moments = heaviest > kNoMeanParetoK ? "mean and sd" : "sd";
    // A prior with light tails ensures every moment.
    const std::string doubt = fmt::format(
        "its {} may {}", moments, all_light_priors ? "rest on a few far draws" : "not exist");
    warn("heavy-tail",
         fmt::format("The posterior of {} has a heavy tail (Pareto k = {:.2f}), so {}. Those "
                     "figures and the MCSE may change from run to run. Use the median and the "
                     "quantiles, or a {}.",
                     joined_with_and(names), heaviest, doubt,
                     all_light_priors ? "narrower prior" : "prior with lighter tails"),
         {Severity::kCare, "a parameter has so heavy a tail that " + doubt});
  }

  [[nodiscard]] bool repeats_prior(size_t j) const {
    // A posterior repeats its prior when each inner quantile lies within this much prior
    // probability of the prior's own: about four standard errors at 4000 effective draws.
    constexpr double kPriorNearness = 0.03;
    const Prior& prior = space_.prior(j);
    const ParameterSummary& summary = result_.posterior[j];
    // Few draws show the likeness less closely; a quantile's level has a standard error of at most
    // 1 / (2 sqrt(ESS)).
    const double nearness = std::clamp(1.9 / std::sqrt(summary.ess), kPriorNearness, 0.1);
    bool alike = prior.proper() && !space_.ordered(j) && std::isfinite(nearness);
    for (size_t i = 1; alike && i + 1 < kQuantileLevels.size(); ++i) {
      const auto at = [&](double level) {
        return prior.quantile(std::clamp(level, 1e-3, 1 - 1e-3));
      };
      alike = summary.quantiles[i] > at(kQuantileLevels[i] - nearness) &&
              summary.quantiles[i] < at(kQuantileLevels[i] + nearness);
    }
    return alike;
  }

  void compare_with_prior() {
    static_assert(kQuantileLevels[2] == 0.25 && kQuantileLevels[4] == 0.75);
    if (problem_.beta == 0) return;
    for (size_t j = 0; j < space_.dimension(); ++j) {
      if (repeats_prior(j)) shape_.like_prior.push_back(result_.names[j]);
    }
    if (shape_.like_prior.empty()) return;
    bool informed = !shape_.ridges.empty() || shape_.modes.size() > 1;
    for (size_t j = 0; j < space_.dimension() && !informed; ++j) {
      const auto& quantiles = result_.posterior[j].quantiles;
      informed = prior_share(space_.prior(j), quantiles[2], quantiles[4]) < kUninformedPriorShare;
    }
    if (informed || problem_.beta * std::max(1.0, std::abs(location_.offset)) < kSilentBeta) return;
    warn("repeats-prior",
         fmt::format(
             "The posterior of {} repeats the prior, and no parameter is much narrower than its "
             "prior. Most likely the loss is flat wherever the search looked, because the prior "
             "is far wider than the posterior or does not reach the data: check its units, narrow "
             "it, or give a state near the data as sampler.initial. Otherwise the model does not "
             "use it, or beta is too small "
             "or the prior too narrow for the data to add anything.",
             joined_with_and(shape_.like_prior)),
         {Severity::kUnsound, "the posterior repeats the prior"});
  }

  const Problem& problem_;
  const ParameterSpace& space_;
  const Location& location_;
  const MethodState& state_;
  const Draws& draws_;
  Positions positions_;
  ModeFinder finder_;
  Result& result_;
  PosteriorShape& shape_;
};

}  // namespace

void describe_shape(const Problem& problem, const Location& location, const MethodState& state,
                    DrawModes modes, Result& result) {
  if (state.draws.size() > 0) ShapeCheck(problem, location, state, std::move(modes), result).run();
}

}  // namespace scbd

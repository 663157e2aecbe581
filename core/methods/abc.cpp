// The method abc: a proposal counts when a synthetic data set comes within a tolerance of the data.
#include "sampler/abc.hpp"
#include <fmt/format.h>
#include <algorithm>
#include <cmath>
#include <map>
#include "base/limits.hpp"
#include "methods/comparator.hpp"
#include "selection/states.hpp"

namespace scbd {
namespace {

struct AbcTuning {
  size_t points = 0;
  Vector discrepancies;         // Of the pilot, in ascending order.
  std::vector<Vector> closest;  // The states of the first few.

  [[nodiscard]] double tolerance(const AbcSettings& settings) const {
    const double rank = std::ceil(settings.quantile * static_cast<double>(discrepancies.size()));
    return settings.tolerance ? *settings.tolerance
                              : discrepancies.at(static_cast<size_t>(rank) - 1);
  }

  static void named(auto& self, auto field) {
    field("points", self.points);
    field("discrepancies", self.discrepancies);
    field("closest", self.closest);
  }
};

// What fixed blocks would spend on a weight; without them, about as much as the data hold.
size_t abc_points(const Settings& settings, const ModelInfo& info) {
  // A synthetic data set is as large as the data, within these bounds.
  constexpr size_t kFewestAbcSimulations = 64;
  constexpr size_t kMostAbcSimulations = 1000;
  const BlockSettings& blocks = settings.blocks;
  const size_t calls = settings.sampler.abc.simulations.value_or(
      blocks.fixed()
          ? blocks.block_counts[0] * blocks.block_sizes[0] * info.calls_per_point
          : std::clamp<size_t>(info.observation_count, kFewestAbcSimulations, kMostAbcSimulations));
  const size_t points = (calls + info.calls_per_point - 1) / info.calls_per_point;
  if (points > limits::kBlockSize || points * info.input_count > limits::kBlockNumbers) {
    throw BadInput(fmt::format("sampler.abc.simulations: {} are too many for one data set", calls));
  }
  return points;
}

// The pilot's states are spread more widely than the posterior, as far as the prior allows.
AbcTuning tune_abc(const TuningInput& input) {
  // ABC. The pilot has this many data sets, at states with this many times the posterior's
  // covariance. Chains start at the closest few, where ABC's target surely has mass.
  constexpr size_t kAbcDataSets = 400;
  constexpr double kAbcPilotVariance = 5;
  constexpr size_t kAbcStarts = 4;
  const ParameterSpace& space = *input.target.space;
  AbcTuning tuning{abc_points(input.settings, input.target.loss.info())};
  const std::vector<BlockMoments> moments = input.pilot_moments();
  std::vector<Vector> states =
      draw_states(space, input.pilot, kAbcDataSets, input.stream.child(0)).states;
  for (Vector& state : states) {
    for (size_t j = 0; j < state.size(); ++j) {
      const double widened = std::lerp(moments[j].mean, state[j], std::sqrt(kAbcPilotVariance));
      if (widened > space.prior(j).lower() && widened < space.prior(j).upper()) state[j] = widened;
    }
  }
  const Vector found =
      pilot_discrepancies(input.target, tuning.points, states, input.stream.child(1), input.work);
  std::multimap<double, size_t> ranked;
  for (size_t i = 0; i < found.size(); ++i) {
    if (std::isfinite(found[i])) ranked.emplace(found[i], i);
  }
  for (const auto& [discrepancy, i] : ranked) {
    tuning.discrepancies.push_back(discrepancy);
    if (tuning.closest.size() < kAbcStarts) tuning.closest.push_back(states[i]);
  }
  if (tuning.discrepancies.empty()) {
    throw RunFailed("the loss declared every state of ABC's pilot impossible");
  }
  return tuning;
}

class AbcMethod final : public Comparator {
  [[nodiscard]] Tuning tune(const TuningInput& input) const override {
    return to_tuning(tune_abc(input));
  }

  [[nodiscard]] Dynamics dynamics(const Problem& problem, const Target& target,
                                  const Tuning& stored) const override {
    const auto tuning = from_tuning<AbcTuning>(stored);
    require_undamaged(std::ranges::all_of(tuning.closest, [&](const Vector& state) {
      return state.size() == problem.space.dimension();
    }));
    Dynamics moves =
        abc_dynamics(target, tuning.points, tuning.tolerance(problem.settings.sampler.abc));
    moves.starts = tuning.closest;
    return moves;
  }

  void add_details(const Problem& problem, const Tuning& stored,
                   const std::vector<ChainState>& chains, MethodReport& report) const override {
    // The tolerance is called too tight below this acceptance rate, once enough proposals show it.
    constexpr double kLowAbcAcceptance = 0.01;
    constexpr uint64_t kFewestAbcProposals = 1000;
    const auto tuning = from_tuning<AbcTuning>(stored);
    const AbcSettings& settings = problem.settings.sampler.abc;
    report.sampler.details = {
        {"tolerance", tuning.tolerance(settings)},
        {"simulations", static_cast<double>(tuning.points * problem.loss.info().calls_per_point)}};
    if (!settings.tolerance) report.sampler.details["quantile"] = settings.quantile;
    const MoveCount moves = all_moves(chains);
    if (moves.proposed >= kFewestAbcProposals && moves.rate() < kLowAbcAcceptance) {
      report.warnings.push_back({"abc-tolerance",
                                 "Under 1% of the proposals came within ABC's tolerance. Raise "
                                 "sampler.abc.quantile or sampler.abc.tolerance."});
    }
  }
};

}  // namespace

const Method& abc_method() {
  static const AbcMethod kMethod;
  return kMethod;
}

}  // namespace scbd

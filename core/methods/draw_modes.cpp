#include "methods/draw_modes.hpp"

#include <cmath>
#include <string_view>
#include <unordered_set>

namespace scbd {
namespace {

// Without repeats, so that a chain which stuck makes no mode.
Positions distinct_positions(const Draws& draws, const ParameterSpace& space) {
  constexpr size_t kAmpleDraws = 4000;
  const size_t gap = 1 + (draws.size() - 1) / kAmpleDraws;
  const size_t dimension = space.dimension();
  std::unordered_set<std::string_view> seen;
  Positions positions;
  for (const ChainDraws& chain : draws.chains) {
    for (size_t i = 0; i < chain.size(); i += gap) {
      const std::span state(&chain.values[i * dimension], dimension);
      if (seen.insert({reinterpret_cast<const char*>(state.data()), state.size_bytes()}).second) {
        positions.push_back(space.position(state));
      }
    }
  }
  return positions;
}

}  // namespace

DrawModes find_draw_modes(const Problem& problem, const Location& location,
                          const MethodState& state,
                          const std::vector<ParameterSummary>& posterior) {
  constexpr size_t kFewestDraws = 100;
  const Positions positions = distinct_positions(state.draws, problem.space);
  if (positions.size() < kFewestDraws) return {};
  // A proposal that made jumps has been fitted to the posterior already.
  if (state.ensemble && state.ensemble->proposal.independence_share > 0) {
    return {positions, {positions, state.ensemble->proposal.mixture}};
  }
  const Proposal& pilot = location.pilot.proposal;
  auto ess = static_cast<double>(positions.size());
  for (const ParameterSummary& summary : posterior) ess = std::fmin(ess, summary.ess);
  std::vector<Component> mixture =
      fit_mixture(positions, ess, fit_spread(positions, ess, pilot.spread), pilot.mixture,
                  Stream(problem.settings.seed, Purpose::kCheck).child(3));
  if (location.search.peaks.size() > 1) {
    mixture.insert(mixture.end(), location.search.peaks.begin(), location.search.peaks.end());
  }
  return {positions, {positions, std::move(mixture)}};
}

}  // namespace scbd

#include "diagnostics/recovery.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/format.hpp"
#include "base/listing.hpp"
#include "base/matrix.hpp"
#include "base/sorting.hpp"

namespace scbd {
namespace {

RecoveredParameter recover_parameter(size_t j, const Vector& prior_draws,
                                     const std::vector<Vector>& truths, const Result& result,
                                     const Draws& draws) {
  const auto tables = static_cast<double>(truths.size());
  const auto count = static_cast<double>(draws.size());
  RecoveredParameter found{.name = result.groups->varying[j], .contraction = 1};
  Vector shares;
  for (size_t t = 0; t < truths.size(); ++t) {
    const size_t place = result.place_of(j, t);
    const auto& quantiles = result.posterior[place].quantiles;
    const double truth = found.truths.emplace_back(truths[t][j]);
    found.lows.push_back(quantiles.front());
    found.medians.push_back(quantiles[3]);
    found.highs.push_back(quantiles.back());
    found.coverage += truth >= quantiles.front() && truth <= quantiles.back() ? 1 : 0;
    double& rank = found.ranks.emplace_back(std::isnan(quantiles[3]) ? NAN : 0);
    if (std::isnan(rank)) continue;
    double mean = 0;
    double square = 0;
    for (const ChainDraws& chain : draws.chains) {
      for (size_t i = place; i < chain.values.size(); i += draws.names.size()) {
        const double level = mid_rank(prior_draws, chain.values[i]);
        rank += chain.values[i] < truth ? 1 : 0;
        mean += level / count;
        square += level * level / count;
      }
    }
    found.contraction -= 12 * (square - mean * mean) / tables;
    shares.push_back(rank / count);
  }
  found.coverage /= tables;
  sort_values(shares);
  for (size_t k = 0; k < shares.size(); ++k) {
    found.rank_gap = std::max(
        found.rank_gap,
        std::abs(shares[k] - (static_cast<double>(k) + 0.5) / static_cast<double>(shares.size())));
  }
  return found;
}

std::vector<std::string> recovery_verdict(const Recovery& recovery) {
  const double least = 0.95 - 3 * std::sqrt(0.95 * 0.05 / static_cast<double>(recovery.tables));
  std::vector<std::string> missed;
  std::vector<std::string> uneven;
  std::vector<std::string> undetermined;
  for (const RecoveredParameter& one : recovery.parameters) {
    if (one.coverage < least) missed.push_back(one.name);
    if (one.rank_gap > recovery.rank_band()) uneven.push_back(one.name);
    if (one.undetermined()) undetermined.push_back(one.name);
  }
  std::vector<std::string> sentences{
      missed.empty()
          ? "The 95% intervals hold the truth as often as they say, or more."
          : fmt::format("The intervals of {} miss the truth too often. Raise budget.calls.",
                        joined_with_and(missed)),
      undetermined.empty()
          ? "This design determines every parameter."
          : fmt::format("This design cannot determine {}: the data remove under 60% of the prior's "
                        "variance. Add rows or conditions, or fix a parameter.",
                        joined_with_and(undetermined))};
  if (!uneven.empty()) {
    sentences.push_back(fmt::format(
        "The ranks of {} leave their band, so those posteriors are shifted, or too wide or narrow.",
        joined_with_and(uneven)));
  }
  if (recovery.doubtful_tables > 0) {
    sentences.push_back(
        fmt::format("{} of the {} did not pass their own checks, and count all the same.",
                    recovery.doubtful_tables, count_of(recovery.tables, "fit")));
  }
  return sentences;
}

}  // namespace

Recovery assess_recovery(const ParameterSpace& space, const std::vector<Vector>& truths,
                         const Result& result, const Draws& draws) {
  constexpr size_t kPriorDraws = 2000;
  Recovery recovery{truths.size(), draws.size()};
  for (const GroupReport& group : result.groups->members) {
    recovery.doubtful_tables += group.finding ? 1 : 0;
  }
  recovery.simulator_calls = total_cost(result).counts.simulator_calls;
  Random random(Stream(0, Purpose::kCheck));
  Matrix prior{space.dimension()};
  while (prior.count() < kPriorDraws) {
    for (const double value : space.draw(random)) prior.entries.push_back(value);
  }
  for (size_t j = 0; j < space.dimension(); ++j) {
    Vector sorted = prior.column(j);
    sort_values(sorted);
    recovery.parameters.push_back(recover_parameter(j, sorted, truths, result, draws));
  }
  recovery.verdict = recovery_verdict(recovery);
  return recovery;
}

}  // namespace scbd

// Independent rows at one theta are exchangeable, also between batches. So each statistic below is
// compared with its values under random permutations of all rows, which is exact for any law, ties
// included. A small sample raises a suspicion, and a larger, fresh one must confirm it.
#include "preflight/independence.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bitset>
#include <cmath>

#include "base/names.hpp"
#include "base/sorting.hpp"

namespace scbd {
namespace {

constexpr std::array kSymptoms{
    "they are sorted, or their law depends on their place in it",
    "they share a random draw, so that whole batches lie high or low together",
    "each is like the one before, as in a series",
    "each is unlike the one before, as in antithetic pairs",
    "their batch means hardly vary, as when a batch is centred or scaled"};
using Symptoms = std::bitset<kSymptoms.size()>;
using SymptomSizes = std::array<double, kSymptoms.size()>;

// Of the ranks of batches of `size` rows, one after the other. Each grows with its symptom.
SymptomSizes symptom_sizes(const Vector& ranks, size_t size) {
  Vector by_place(size);
  double between_batches = 0;
  double neighbours = 0;
  for (size_t first = 0; first < ranks.size(); first += size) {
    double sum = 0;
    for (size_t i = 0; i < size; ++i) {
      sum += ranks[first + i];
      by_place[i] += ranks[first + i];
      if (i > 0) neighbours += ranks[first + i] * ranks[first + i - 1];
    }
    between_batches += sum * sum;
  }
  double between_places = 0;
  for (const double sum : by_place) between_places += sum * sum;
  return {between_places, between_batches, neighbours, -neighbours, -between_batches};
}

Vector column_ranks(const std::vector<TrialRows>& batches, size_t column) {
  Vector values;
  for (const TrialRows& rows : batches) {
    for (const Vector& row : rows) values.push_back(row[column]);
  }
  return centred_ranks(std::move(values));
}

// Those of the `suspected` symptoms that no permutation shows as strongly.
Symptoms beyond_chance(Vector ranks, size_t size, Symptoms suspected, size_t permutations,
                       Random& random) {
  const SymptomSizes observed = symptom_sizes(ranks, size);
  for (size_t done = 0; done < permutations && suspected.any(); ++done) {
    for (size_t i = ranks.size(); i > 1; --i) std::swap(ranks[i - 1], ranks[random.below(i)]);
    const SymptomSizes chance = symptom_sizes(ranks, size);
    for (size_t k = 0; k < chance.size(); ++k) {
      if (chance[k] >= observed[k]) suspected.reset(k);
    }
  }
  return suspected;
}

}  // namespace

void check_independence(TrialRuns& trials, const std::vector<Vector>& thetas) {
  constexpr size_t kFirstBatches = 8;
  constexpr size_t kMostColumns = 16;
  // A sound simulator is suspected in 1 run of 30, and a suspicion is confirmed in 1 of 20,000.
  constexpr size_t kFirstPermutations = 300;
  constexpr size_t kConfirmingPermutations = 20'000;
  constexpr double kAmpleBudget = 50'000;
  const bool ample = trials.budget().remaining() >= kAmpleBudget;
  const size_t size = ample ? 32 : 12;
  Random random(trials.next_stream());
  for (const Vector& theta : thetas) {
    const std::vector table_rows(size, random_table_row(trials.problem().loss, random));
    const auto simulate = [&](size_t count) {
      std::vector<TrialBatch> batches;
      while (batches.size() < count) batches.push_back({theta, table_rows, trials.next_stream()});
      return trials.simulate(batches);
    };
    const std::vector<TrialRows> first = simulate(kFirstBatches);
    const size_t columns = first.front().empty() ? 0 : std::min(first[0][0].size(), kMostColumns);
    for (size_t column = 0; column < columns; ++column) {
      Symptoms found = beyond_chance(column_ranks(first, column), size, Symptoms().set(),
                                     kFirstPermutations * columns, random);
      if (found.none()) continue;
      found = beyond_chance(column_ranks(simulate(4 * kFirstBatches), column), size, found,
                            kConfirmingPermutations, random);
      for (size_t k = 0; k < found.size(); ++k) {
        if (!found[k]) continue;
        throw RunFailed(fmt::format(
            "the rows that {} makes in one call are not independent: {}. That was seen at theta "
            "({}). Each row must be a draw of its own, in the order in which it was drawn. Where "
            "values belong together, such as those of a series or of one subject, make them the "
            "columns of one row.",
            trials.subject(), kSymptoms.at(k),
            format_state(trials.problem().loss.info().names, theta)));
      }
    }
  }
}

}  // namespace scbd

#include "likelihood/crossed_blocks.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "sampler/population.hpp"

namespace scbd {
namespace {

// The covariates on which a batch's rows agree, and infinity for the others.
Vector shared_covariates(const BankedBatch& batch) {
  const std::span<const double> first = batch.row(0).subspan(batch.round->output_count);
  Vector shared(first.begin(), first.end());
  for (size_t i = 1; i < batch.size(); ++i) {
    for (size_t k = 0; k < shared.size(); ++k) {
      if (batch.row(i)[batch.round->output_count + k] != shared[k]) shared[k] = HUGE_VAL;
    }
  }
  return shared;
}

}  // namespace

void add_crossed_blocks(const Batches& training, const FreshDesign& design, double least_rows,
                        double most_rows, Random& random, std::vector<UnseenBlock>& blocks) {
  Positions all;
  for (const auto& entry : design) all.insert(all.end(), entry.second.begin(), entry.second.end());
  const Component spread = spread_of(all);
  const auto dimension = static_cast<double>(spread.centre.size());
  Vector scratch(spread.centre.size());
  std::vector<std::pair<double, size_t>> by_distance;
  for (size_t b = 0; b < training.size(); ++b) {
    by_distance.emplace_back(spread.squared_distance(training[b].position(), scratch), b);
  }
  std::ranges::sort(by_distance);
  std::vector<size_t> near;
  double rows = 0;
  for (const auto& [distance, b] : by_distance) {
    if (rows >= least_rows && distance > dimension + 3 * std::sqrt(2 * dimension)) break;
    near.push_back(b);
    std::swap(near.back(), near[random.below(near.size())]);
    rows += static_cast<double>(training[b].size());
  }
  near.resize(static_cast<size_t>(static_cast<double>(near.size()) *
                                  std::min(1.0, most_rows / (rows + 1))));
  // The check takes a block's rows to be independent. A covariate that is constant within batches,
  // as a group's treatment is, must then be the same in all of them.
  std::multimap<Vector, size_t> by_covariates;
  for (const size_t b : near) by_covariates.emplace(shared_covariates(training[b]), b);
  std::array<Batches, 2> open;
  for (const auto& [shared, b] : by_covariates) {
    open[b % 2].push_back(training[b]);
    if (open[b % 2].size() < kBatchesInBlock) continue;
    blocks.push_back({std::exchange(open[b % 2], {}), 1 - b % 2});
  }
}

}  // namespace scbd

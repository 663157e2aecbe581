#include "calibration/covariate_groups.hpp"

#include <algorithm>
#include <numeric>

namespace scbd {

CovariateGroups::CovariateGroups(const RowLayout& layout, const Matrix& simulated) : groups_(1) {
  std::vector<uint32_t> order(layout.observed_count());
  std::iota(order.begin(), order.end(), 0);
  if (layout.covariate_count > 0) {
    const auto covariates = [&](uint32_t place) {
      return std::span(&layout.covariates[place * layout.covariate_count], layout.covariate_count);
    };
    std::ranges::stable_sort(order, std::ranges::lexicographical_compare, covariates);
    std::vector<size_t> simulations(order.size());
    for (size_t i = 0; i < simulated.count(); ++i) {
      ++simulations.at(static_cast<size_t>(simulated.row(i).back()));
    }
    of_observed_.resize(order.size());
    size_t held = 0;
    size_t left = simulated.count();
    for (size_t k = 0; k < order.size(); ++k) {
      if (std::min(held, left) >= kLeastSimulations &&
          !std::ranges::equal(covariates(order[k]), covariates(order[k - 1]))) {
        groups_.emplace_back();
        held = 0;
      }
      of_observed_[order[k]] = static_cast<uint32_t>(groups_.size() - 1);
      held += simulations[order[k]];
      left -= simulations[order[k]];
    }
  }
  for (const uint32_t place : order) {
    groups_[group_of(observed_row(layout, place))].observed.push_back(place);
  }
  for (uint32_t i = 0; i < simulated.count(); ++i) {
    groups_[group_of(simulated.row(i))].simulated.push_back(i);
  }
}

}  // namespace scbd

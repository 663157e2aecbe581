// Observed and simulated rows, gathered by their covariates so that like is compared with like.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "base/matrix.hpp"
#include "runtime/features.hpp"

namespace scbd {

// Rows with equal covariates share a group. Where they have too few simulations, the group takes
// in the next values in lexicographic order. Without covariates there is one group.
class CovariateGroups {
 public:
  static constexpr size_t kLeastSimulations = 8;

  struct Group {
    std::vector<uint32_t> observed;  // Places among the layout's rows.
    std::vector<uint32_t> simulated;
  };

  // `simulated` must have at least kLeastSimulations rows.
  CovariateGroups(const RowLayout& layout, const Matrix& simulated);

  [[nodiscard]] const std::vector<Group>& all() const { return groups_; }
  // Of any row, observed or simulated.
  [[nodiscard]] size_t group_of(std::span<const double> row) const {
    return of_observed_.empty() ? 0 : of_observed_[static_cast<size_t>(row.back())];
  }

 private:
  std::vector<Group> groups_;
  std::vector<uint32_t> of_observed_;  // Empty without covariates.
};

inline std::span<const double> observed_row(const RowLayout& layout, size_t place) {
  return {&layout.observed[place * layout.width], layout.width};
}

}  // namespace scbd

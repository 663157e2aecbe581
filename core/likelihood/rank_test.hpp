// A check of fit that needs no simulator. Under a right model each cell's rank is uniform, whatever
// the covariates and the cells before it. Neyman's (1937) smooth test sums Legendre polynomials of
// the ranks, and their products with what they must not depend on.
//
// At a draw of the posterior those sums are standard normal, with nothing to allow for the
// parameters that were fitted (Johnson 2007).
#pragma once

#include <vector>

#include "base/matrix.hpp"
#include "runtime/density.hpp"

namespace scbd {

// Of one table at one draw. Those of several groups add up.
struct RankSums {
  Vector sums;
  Vector variances;
  // For a table too short for those: of its normal scores.
  double cells = 0;
  double squares = 0;
  double least_tail = 1;

  void add(const RankSums& other);

  template <class Self, class Visit>
  static void fields(Self& self, Visit& visit) {
    visit(self.sums, self.variances, self.cells, self.squares, self.least_tail);
  }
};

// Each row counts by its weight. A series is tested for autocorrelation too.
RankSums sum_ranks(const DensityRows& ranks, const DensityRows& rows, size_t covariate_count,
                   const Vector& weights, bool series);

struct RankTest {
  double p_value = NAN;
  double statistic = 0;
  double degrees_of_freedom = 0;
};

// At the median one of several draws.
RankTest test_ranks(const std::vector<RankSums>& draws, size_t row_count);

}  // namespace scbd

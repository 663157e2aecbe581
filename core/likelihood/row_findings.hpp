// What the draws of a posterior say of each row of its table.
#pragma once

#include "base/executor.hpp"
#include "likelihood/rank_test.hpp"
#include "likelihood/table_likelihood.hpp"

namespace scbd {

struct RowDraw {
  Vector theta;
  OutlierParts parts{};
};

struct RowFindings {
  Vector outlier_chances;
  Vector outlier_shares;  // At a fixed number of the draws.
  // By leave-one-out. These two are empty for a table too tall to hold enough draws.
  Vector log_predictives;
  Vector pareto_ks;
  double disagreement = 0;  // The sum over the rows of the squared half-difference of two fits.
  Vector log_likelihoods;   // Draw after draw, for `kept_draws` evenly spaced ones.
  // These two are empty unless the loss ranks its cells.
  Vector residuals;  // Normal scores at one draw, row after row.
  std::vector<RankSums> rank_sums;

  template <class Self, class Visit>
  static void fields(Self& self, Visit& visit) {
    visit(self.outlier_chances, self.outlier_shares, self.log_predictives, self.pareto_ks,
          self.disagreement, self.log_likelihoods, self.residuals, self.rank_sums);
  }
};

// How many draws of each row's log likelihood are worth their memory; 0 when too few would fit.
size_t affordable_draws(size_t draws, size_t rows);

// `executor` is null within a task.
RowFindings examine_rows(const TableLikelihood& likelihood, std::span<const RowDraw> draws,
                         size_t kept_draws, const Stream& stream, Executor* executor);

}  // namespace scbd

// The mean loss over all rows, estimated from one row a point.
#pragma once

#include <scbd/model.h>

#include <cstdint>
#include <vector>

#include "losses/glm/quadratic.hpp"
#include "losses/glm/rows.hpp"

namespace scbd::plugins {

// L(theta, u) = mean of the rows' series + weight (loss - series) of the row that u picks.
//
// The unit interval is cut into equal slots, and each row owns a run of them, in the rows' order.
// So picking a row takes one look-up at any n, and strata of u are strata of the rows.
class Subsample {
 public:
  // No series, and a row's share of the slots follows its count.
  explicit Subsample(const Rows& rows);

  // Second-order series about `centre`. A row's share of the slots follows what its series leaves
  // out there, so that rows of high leverage do not give the estimate a heavy tail. Under a robust
  // loss, the few of highest leverage get none, and are summed exactly once a batch.
  //
  // When `sigma_varies`, the series are taken at the family's sigma and on either side of it, and
  // `evaluate` interpolates between them.
  Subsample(const Rows& rows, const Family& family, const double* centre, bool sigma_varies);

  // `change` has room for one number a coefficient.
  void evaluate(const Rows& rows, const Family& family, const scbd_batch& batch, double* change,
                double* values) const;

 private:
  struct Term {
    Taylor series;
    double weight;
  };

  // The series at another sigma than the centre's, and their sum.
  struct Side {
    std::vector<Taylor> series;
    Quadratic total;
  };

  void assign_slots(const Design& design, const std::vector<double>& slot_counts,
                    const std::vector<Taylor>& series);

  [[nodiscard]] double summed_loss(const Rows& rows, const Family& family,
                                   const double* change) const;

  std::vector<double> centre_;
  std::vector<uint32_t> summed_;
  Quadratic total_series_;
  Quadratic mean_squared_move_;  // In natural scales. Zero where the series are exact.
  double centre_sigma_ = 1;
  std::vector<Side> sides_;  // None, or the lower sigma and then the higher.
  std::vector<uint32_t> slots_;
  std::vector<Term> terms_;
};

}  // namespace scbd::plugins

// The noisy loss as the search sees it, at positions that may lie very far from the posterior.
#pragma once

#include <cmath>
#include <string>

#include "base/matrix.hpp"
#include "weight/block_estimator.hpp"

namespace scbd {

struct LossEstimate {
  double loss =
      HUGE_VAL;  // Relative to Target::offset; infinite where it is impossible or overflows.
  double block_sd = 0;
  double standard_error = 0;
  double log_prior = 0;
  std::string nan_message;  // Empty unless the loss gave NaN.

  [[nodiscard]] bool possible() const { return std::isfinite(loss); }
  // The potential: minus the log posterior density, with the loss divided by `temperature`.
  [[nodiscard]] double potential(double beta, double temperature = 1) const {
    return possible() ? beta / temperature * loss - log_prior : HUGE_VAL;
  }

  template <class Self, class Visit>
  static void fields(Self& self, Visit& visit) {
    visit(self.loss, self.block_sd, self.standard_error, self.log_prior, self.nan_message);
  }
};

// For one task. Every estimate uses the same random inputs (common random numbers), so
// differences have little noise.
class LossEvaluator {
 public:
  LossEvaluator(const Target& target, const BlockPlan& plan, size_t blocks, const Stream& stream,
                Cost& cost, const Executor& executor);

  // An overflow counts as impossible here, since no draw comes from the search.
  LossEstimate at(const Vector& position);

 private:
  bool estimate_blocks(const Vector& theta);

  const Target& target_;
  Stream stream_;
  const Executor& executor_;
  LossSession session_;
  BlockEstimator estimator_;
  Vector estimates_;
};

}  // namespace scbd

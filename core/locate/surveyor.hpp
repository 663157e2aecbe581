// The noisy loss as the search sees it, at positions that may lie very far from the posterior.
#pragma once

#include <cmath>
#include <string>

#include "base/matrix.hpp"
#include "weight/block_estimator.hpp"

namespace scbd {

struct Reading {
  double loss = HUGE_VAL;  // Relative to Target::offset; infinite at a dead end.
  double block_sd = 0;
  double standard_error = 0;
  double log_prior = 0;
  std::string fault;  // The message, when the loss gave NaN.

  [[nodiscard]] bool possible() const { return std::isfinite(loss); }
  // Minus the log posterior density, with the loss divided by `temperature`.
  [[nodiscard]] double height(double beta, double temperature = 1) const {
    return possible() ? beta / temperature * loss - log_prior : HUGE_VAL;
  }

  template <class Self, class Visit>
  static void fields(Self& self, Visit& visit) {
    visit(self.loss, self.block_sd, self.standard_error, self.log_prior, self.fault);
  }
};

// For one task. Every reading uses the same blocks, so differences have little noise.
class Surveyor {
 public:
  Surveyor(const Target& target, const BlockPlan& plan, size_t blocks, const Stream& stream,
           Cost& cost, const Executor& executor);

  // An overflow is a dead end here, since no draw comes from the search.
  Reading read(const Vector& position);

 private:
  bool estimate(const Vector& theta);

  const Target& target_;
  Stream stream_;
  const Executor& executor_;
  LossSession session_;
  BlockEstimator estimator_;
  Vector estimates_;
};

}  // namespace scbd

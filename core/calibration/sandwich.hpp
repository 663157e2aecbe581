// The sampling covariance of a mode's mean, by the infinitesimal jackknife.
//
// Raising row i's weight moves the posterior mean by psi_i / n, where
//   psi_i = -beta Cov(theta, score_i).
// So the data give the mean the covariance of sum(psi_i) / n. For a normal posterior with
// covariance S = (beta H + P)^-1 this is beta^2 S J S / n, the usual sandwich. Were theta drawn
// from the prior, whose precision is P, the prior's pull would add S P S to the mean's squared
// error. That term lets a parameter which the data do not inform keep its prior.
#pragma once

#include <optional>

#include "calibration/score_slopes.hpp"

namespace scbd {

// In unconstrained coordinates.
struct Sandwich {
  Matrix posterior;
  Matrix from_data;
  Matrix from_prior;
  Vector sd_errors;    // Of the sds of their sum, as shares.
  bool noisy = false;  // The slopes' errors are as large as the slopes.
  size_t lags = 0;
  size_t advised_lags = 0;

  [[nodiscard]] double variance(size_t j) const { return from_data(j, j) + from_prior(j, j); }

  template <class Self, class Visit>
  static void fields(Self& self, Visit& visit) {
    visit(self.posterior.width, self.posterior.entries, self.from_data.width,
          self.from_data.entries, self.from_prior.width, self.from_prior.entries, self.sd_errors,
          self.noisy, self.lags, self.advised_lags);
  }
};

Sandwich sandwich_from(const CalibrationTask& task, const PosteriorMode& mode, ScoreSlopes slopes);

// By whichever means the loss offers. `simulated` holds rows from near the mode, if it simulates.
std::optional<Sandwich> sandwich_at(CalibrationTask& task, const PosteriorMode& mode,
                                    const Matrix& simulated);

}  // namespace scbd

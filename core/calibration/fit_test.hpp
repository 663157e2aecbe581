// The p-value of the check of fit.
//
// Under a right model, the observed rows of a group are a random subset of its observed and
// simulated rows. So the sum S of their centred features is nearly normal, with the covariance C of
// sampling without replacement. Simulating at an estimate instead of the true parameters adds to S
// the features' change between the two, whichever the estimator. So S is moved along their surface
// in theta to where it is shortest. What is left of C^-1/2 S across the surface has a chi-squared
// length.
#pragma once

#include "calibration/covariate_groups.hpp"
#include "calibration/reports.hpp"
#include "calibration/simulations.hpp"

namespace scbd {

// Fills in the statistic, its degrees of freedom and the p-value. `simulated` holds the successful
// rows of `predictive`, and `mode` is where the surface is fitted.
void test_fit(CalibrationTask& task, const PosteriorMode& mode,
              const std::vector<SimulatedState>& predictive, const Matrix& simulated,
              const CovariateGroups& groups, const Vector& outlier_chances, FitReport& report);

}  // namespace scbd

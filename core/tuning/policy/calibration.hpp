// The automatic beta, the adjustment of the draws, and the checks against the data.
#pragma once

#include <array>

#include "tuning/policy/tuning_policy.hpp"

namespace scbd {

struct TuningPolicy::Calibration {
  // A pilot still serves when beta then moves within these ratios. The posterior may become 14%
  // wider than the pilot, or 30% narrower, which is the safer side for the audit's states.
  static constexpr double kLeastKeptBetaRatio = 1 / 1.3;
  static constexpr double kMostKeptBetaRatio = 2;
  // Where the prior prevails, a step up is little more than a guess. Eight such steps span any
  // plausible units of a loss.
  static constexpr double kLongestBetaStep = 100;
  static constexpr size_t kMostBetaRounds = 8;
  // Before any pilot, beta is set from the first peaks, again and again while it moves by more than
  // this factor.
  static constexpr double kShortBetaStep = 4;
  // A lighter mode has too few of a pilot's draws to set beta.
  static constexpr double kLeastMassForBeta = 0.05;
  // Where the data explain less of a parameter's precision than this, both sides of its ratio are
  // noise. The floor keeps such a parameter from setting beta.
  static constexpr double kLeastDataShare = 0.2;

  // With fewer rows, or fewer clusters or stretches of a series, a sandwich's sd is off by over
  // 25%.
  static constexpr double kLeastRows = 20;
  static constexpr double kLeastUnits = 8;
  // A loss with a beta of its own takes its curvature from the rows too, so its sandwich is
  // noisier. Over 1000 tables of 100 clusters, its sds varied as with half to two thirds of the
  // freedom.
  static constexpr double kFreedomOfSelfScaledLoss = 0.5;
  // The mass that may lie in modes that are left as they were: less than one tail of an interval.
  static constexpr double kMostUntreatedMass = 0.02;
  // Two parameters lie along one ridge when each explains more than this of the other's variance.
  static constexpr double kRidgeSquaredCorrelation = 0.5;
  // A calibrated sd is called uncertain beyond this relative error, or when it shrinks this many
  // times more than another parameter's.
  static constexpr double kMostSdError = 0.25;
  static constexpr double kMostRelativeShrinkage = 6;

  // At 20 simulations a row, they add 5% to the variance of a comparison with the data. A tall
  // table makes do with 4, so that the check stays quick.
  static constexpr size_t kPredictiveRowsPerRow = 20;
  static constexpr size_t kPredictiveRowsPerTallRow = 4;
  static constexpr size_t kExtraPredictiveRows = 2000;
  static constexpr size_t kAmplePredictiveRows = 40'000;
  // With covariates, the simulations a row that give its mean features under the model. Eight are
  // used, and they fall unevenly on the rows.
  static constexpr size_t kMatchedRowsPerRow = 12;
  // Fewer show no tail.
  static constexpr size_t kLeastPredictiveRows = 200;
  // Simulations a row on which the slopes of the check of fit should rest. With r features, their
  // span is then wrong by an angle of about sqrt(r / this).
  static constexpr uint64_t kSlopeRowsPerRow = 200;
  static constexpr uint64_t kMostSlopeRows = 2'000'000;
  // A posterior that is wider than the data's own error shows the features' curvature. That is
  // fitted up to this many parameters, from at least this many states for each coefficient.
  static constexpr size_t kMostCurvedParameters = 8;
  static constexpr size_t kStatesPerTerm = 2;
  // At r posterior sds from the best fit, a state's weight is divided by (1 + r^2 / this)^power.
  // With equal weights, g-and-k on 300 rows raised false alarms at over twice the stated rate.
  static constexpr double kFocusSquaredDistance = 4;
  // The first of these powers is taken at which the surface's noise has at most this share of the
  // data's variance.
  static constexpr std::array<double, 3> kFocusPowers{4, 2, 1};
  static constexpr double kMostFocusNoise = 0.5;
  // Without a surrogate, new simulations for the slopes take these shares of the run's calls.
  static constexpr double kCallShareForScores = 0.05;
  static constexpr double kCallShareForBeta = 0.02;
  static constexpr double kCallShareForFit = 0.02;

  // The shares of right models for which a run names any outlying row, and warns of the bandwidth.
  static constexpr double kFalseOutlierRate = 0.02;
  static constexpr double kFalseRobustnessRate = 0.04;
  // In posterior sds, what skew and the fits' own errors add to the shift that chance allows.
  static constexpr double kLeastChanceShift = 0.1;
  // With this many outlying rows just beyond the model's range, the limit is at most the shift that
  // clean tables seldom pass, in sds.
  static constexpr size_t kTellingOutliers = 3;
  static constexpr double kCleanShift = 0.5;
};
using CalibrationPolicy = TuningPolicy::Calibration;

}  // namespace scbd

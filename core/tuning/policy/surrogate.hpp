// How the surrogate is searched for, fitted and tested. docs/method.md explains the whole.
#pragma once

#include "tuning/policy/tuning_policy.hpp"

namespace scbd {

// The search for the region where simulations resemble the data.
struct TuningPolicy::SmoothedSearch {
  // States in a generation. Each mode needs a few dozen among the best, and more with dimension.
  static constexpr size_t kBaseStates = 160;
  static constexpr size_t kStatesPerParameter = 50;
  // A generous plan buys up to this many times as many, to keep small modes.
  static constexpr size_t kMostStatesMultiple = 3;
  // A small share closes in faster, and loses modes more easily.
  static constexpr double kBestShare = 0.2;
  // The next generation's spread, over that of the best states, so that it can still travel.
  static constexpr double kInflation = 1.2;
  // As a multiple of the loss's bandwidth: wider than any prior.
  static constexpr double kWidestSmoothing = 1e18;
  // The kernel narrows until the best states' shortfall is this share of the way to blindness.
  static constexpr double kShortfall = 0.4;
  // The surrogate can take over from a search that a budget cut short at up to this smoothing.
  static constexpr double kNearSmoothing = 4;
  // A generation travels when its best states' mean moves this far, in their sds squared. Then this
  // share of the next is sent ahead, by this multiple of that move.
  static constexpr double kTravellingDistance = 0.5;
  static constexpr double kShareAhead = 0.35;
  static constexpr double kStepsAhead = 1.5;
  // Otherwise it has stalled, unless the log of its volume falls by this much.
  static constexpr double kLeastShrinkage = 0.1;
  // Far from the data, the prior's volume would outweigh a noisy ranking, so weights get this
  // power.
  static constexpr double kFarWeightPower = 0.3;
  // Ranking needs only a coarse basis.
  static constexpr size_t kFeatures = 32;
  // Below this correlation between two independent rankings, a state needs more calls.
  static constexpr double kLeastReliability = 0.35;
  // One generation's share of the plan: enough for the four or five that an easy search takes.
  static constexpr double kGenerationShare = 0.05;
  // The rest of a budget is needed for the fit.
  static constexpr double kMostBudgetShare = 0.55;
  // A generation shrinks the volume about threefold, and a needle may fill 1e-6 of each range.
  static constexpr size_t kBaseGenerations = 12;
  static constexpr size_t kGenerationsPerParameter = 16;
  // The search stops once the best states span this many nats a parameter: tempering takes over.
  static constexpr double kCloseEnoughNats = 8;
  // A first smoothing above this marks a needle, which a search on the loss itself would miss.
  static constexpr double kNeedleSmoothing = 24;
};
using SmoothedSearchPolicy = TuningPolicy::SmoothedSearch;

// The regression of mean features on theta.
struct TuningPolicy::Regression {
  // A state lies beyond the fit's centres when noise explains less of its variance than this.
  static constexpr double kNoiseShareWithinFit = 0.5;
  // More features only shrink a remainder that is estimated without bias anyway.
  static constexpr size_t kFeatures = 160;
  // Kernel centres. A prediction's time grows with their square.
  static constexpr size_t kBaseCentres = 60;
  static constexpr size_t kCentresPerParameter = 35;
  // A centre is left out when it would add less than this share of the best possible variance.
  static constexpr double kCentreTolerance = 0.5;
  // The fit's time grows in proportion to its states, and the heaviest hold nearly all the calls.
  static constexpr size_t kMostStates = 2400;
  static constexpr size_t kStatesForTuning = 700;
  // Length scales, in sds of the states: from narrow modes far apart to a straight line.
  static constexpr double kShortestLength = 1e-4;
  static constexpr double kLongestLength = 300;
  static constexpr double kFirstLength = 4;
  // The first fit tries all lengths in steps of this factor, since the likelihood has plateaus.
  static constexpr double kFirstLengthStep = 3.5;
  static constexpr double kLengthStep = 1.6;
  // The prior variance is this multiple of the likeliest. Less shrinkage trades a bias, which an
  // MCSE cannot see, for variance, which it can.
  static constexpr double kUndersmoothing = 8;
  // The fit is trusted where its own variance, times beta, is below this many nats, or below this
  // multiple of its median over the newest states.
  static constexpr double kTrustedNats = 1;
  static constexpr double kTrustedMultiple = 3;
  // A state this many times noisier than the median is down-weighted, as its tails are heavy.
  static constexpr double kWildNoise = 5;
  // At the distance d, where 1 is the edge of the hottest design, a state's weight is divided by
  // 1 + c d^2 for this c, and is 0 beyond the farthest. Outer states are noisier, and bias the fit.
  static constexpr double kWeightDecay = 4;
  static constexpr double kFarthestState = 1.3;
};
using RegressionPolicy = TuningPolicy::Regression;

// The rounds that send simulations to where the fit's posterior lies.
struct TuningPolicy::Round {
  // Calls for locating when no budget says less: the fit is then within about 0.15 sd.
  static constexpr double kCallsPerRow = 500;
  static constexpr double kLeastCalls = 1e5;
  // For the method `surrogate` with no budget: about 0.05 sd.
  static constexpr double kDefaultCallsPerRow = 2000;
  // Below these, the search alone would take the budget, or the means be off by a whole sd.
  static constexpr double kFewestCallsPerParameter = 3000;
  static constexpr double kFewestCallsPerRow = 15;
  // The share of a budget for locating, and of that for each round until the posterior settles.
  static constexpr double kLocatingShare = 0.45;
  static constexpr double kRoundShare = 0.07;
  static constexpr size_t kMostSettlingRounds = 16;
  // A later round multiplies the calls so far by at most this, so that no one design gets too many.
  static constexpr double kRoundGrowth = 1.7;
  // A round that would add less than this share is not worth its fit.
  static constexpr double kLeastRoundShare = 0.03;
  // With more inputs than this, no block rule does much better than independent points.
  static constexpr size_t kMostInputsForRules = 16;
  // Kept back from a budget for the check of fit, which gains little from more than this a row.
  static constexpr double kReservedShare = 0.05;
  static constexpr double kLeastReserve = 2000;
  static constexpr double kMostReservePerRow = 20;
  // For the first forecast: a weight's calls a row, at about the beta that the data support.
  static constexpr double kUsualWeightCallsPerRow = 5;
  // Many states with few calls each tell the most about shape; these keep the fit quick.
  static constexpr size_t kBaseStates = 100;
  static constexpr size_t kStatesPerParameter = 40;
  // A slope's error falls with the spread of the states. At a temperature T they spread sqrt(T)
  // times as far as the posterior, which with few rows is already far.
  static constexpr double kRowsPerTemperature = 20;
  static constexpr double kLeastHotTemperature = 6;
  static constexpr double kMostHotTemperature = 16;
  // The hottest design shrinks, down to this temperature, while less than this share of the fit's
  // variance is noise, and the rest is what its centres cannot span.
  static constexpr double kCrowdedTemperature = 3;
  static constexpr double kLeastNoiseShare = 0.6;
  // Of the states: at the hottest temperature, and at 1. The rest are at a third of the hottest.
  static constexpr double kHotShare = 0.5;
  static constexpr double kColdShare = 0.15;
  // A fit is not believed in more detail than this many times its last.
  static constexpr double kFastestCooling = 6;
  // Particles that follow the fit's posterior between rounds.
  static constexpr size_t kParticles = 600;
  // Settled: the means moved by less than this many sds, and few particles press on the border of
  // the trusted region.
  static constexpr double kSettledShift = 1;
  static constexpr double kSettledBorderShare = 0.1;
  // An automatic beta has settled when its log moves by less than this, and so an sd by a fifth.
  static constexpr double kSettledLogBeta = 0.4;
  // A fit that fresh simulations contradict by this many nats had invented a mode, and is
  // unsettled.
  static constexpr double kGrossMisfitNats = 5;
  // Raw simulations are kept up to this many numbers (12 MB); later ones only as mean features.
  static constexpr size_t kMostRawNumbers = 1'500'000;
};
using RoundPolicy = TuningPolicy::Round;

// The error of the surrogate's own posterior.
struct TuningPolicy::FitError {
  // Fits drawn from the regression's posterior. The MCSE is then known to a tenth of itself.
  static constexpr size_t kResampledFits = 48;
  // Resampling holds the length scales and the states fixed, and misses the fit's bias. On problems
  // with known posteriors the real error was up to this many times what it showed.
  static constexpr double kErrorMargin = 1.25;
  // The fits whose posteriors are pooled in the draws. Even: they come in opposite pairs.
  static constexpr size_t kPooledFits = 20;
  // The most that is taken off a resampled fit's loss for its noise. Taking off all of it would
  // invent mass where the fit is least sure.
  static constexpr double kMostDebiasingNats = 1;
  static constexpr double kMostDebiasingMultiple = 2;  // Of the typical variance.
  // The fresh test reaches this far above the posterior's losses, to see a jump at its edge.
  static constexpr double kTestedNats = 15;
  // Fresh simulations contradict the fit beyond this many standard errors, and this many nats.
  static constexpr double kMisfitZ = 3.5;
  static constexpr double kMisfitNats = 0.05;
  // More calls let the regression bend more, so its error falls more slowly than their root.
  static constexpr double kErrorExponent = 0.4;
  // With an error of the means above this many of the exact posterior's sds, a result is unsound.
  static constexpr double kUnsoundError = 1.25;
};
using FitErrorPolicy = TuningPolicy::FitError;

// The surrogate as the proposal of Algorithm 1.
struct TuningPolicy::Guide {
  // A mixture's draw is accepted about a third of the time, so few proposals stay where they were.
  static constexpr size_t kSteps = 10;
  // This share of those draws come from components that are wider by this factor. They reach the
  // long tails that a posterior against a bound has in unconstrained coordinates.
  static constexpr double kWideShare = 0.3;
  static constexpr double kWideScale = 2.2;
  // How far the surrogate may lower and raise the mixture's density.
  static constexpr double kMostNatsBelow = 4;
  static constexpr double kMostNatsAbove = 2.5;
  // Draws that set the level about which those bounds lie.
  static constexpr size_t kTypicalDraws = 15;
  // The outermost draws are simulated in batches of this many, with this variance at a typical
  // draw, for as long as this many of a batch have a loss this many nats above the surrogate's.
  static constexpr size_t kVettedDraws = 24;
  static constexpr size_t kMostVettedBatches = 10;
  static constexpr double kVettingTau2 = 0.3;
  static constexpr size_t kDroppedToGoOn = 6;
  static constexpr double kInventedNats = 6;
  // When fewer draws are left, the fault is not in the tails, and all stay for the checks to judge.
  static constexpr double kLeastVettedShare = 0.5;
  // The autocorrelation time that it leaves, with no noise in the weight.
  static constexpr double kIterationsPerDraw = 1.15;
};
using GuidePolicy = TuningPolicy::Guide;

}  // namespace scbd

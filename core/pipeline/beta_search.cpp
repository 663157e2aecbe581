#include "pipeline/beta_search.hpp"

#include "calibration/automatic_beta.hpp"
#include "tuning/policy/calibration.hpp"

namespace scbd {
namespace {

std::optional<double> beta_for(const Problem& problem, const Positions& draws, const Stream& stream,
                               Work& work) {
  CalibrationTask task = calibration_task(problem, stream, work);
  task.call_share_for_scores = CalibrationPolicy::kCallShareForBeta;
  return next_beta(task, draws);
}

bool keeps_pilot(double next, double beta) {
  return next >= CalibrationPolicy::kLeastKeptBetaRatio * beta &&
         next <= CalibrationPolicy::kMostKeptBetaRatio * beta;
}

}  // namespace

Location locate_and_choose_beta(Problem& problem, CallPlan& plan, RunState& state, Work& work) {
  const Stream streams(problem.settings.seed, Purpose::kCalibration);
  size_t steps = 0;
  const auto choose_early = [&](const Positions& draws) {
    if (steps == CalibrationPolicy::kMostBetaRounds) return problem.beta;
    const std::optional<double> next =
        beta_for(problem, draws, streams.child(CalibrationPolicy::kMostBetaRounds + ++steps), work);
    if (!next) return problem.beta;
    // After a short step the approximation is good enough, and the pilot has the last word.
    if (*next < CalibrationPolicy::kShortBetaStep * problem.beta &&
        problem.beta < CalibrationPolicy::kShortBetaStep * *next) {
      steps = CalibrationPolicy::kMostBetaRounds;
    }
    return problem.beta = *next;
  };
  const EarlyBeta early{choose_early, [&](double beta) { problem.beta = beta; }};
  for (size_t round = 0;; ++round) {
    Location location = plan.locate_posterior(round == 0 ? &early : nullptr);
    if (state.surrogate && !state.surrogate->set_aside) {  // Its rounds have chosen beta.
      problem.beta = state.surrogate->beta;
      return location;
    }
    const std::optional<double> next =
        beta_for(problem, location.pilot.positions, streams.child(1 + round), work);
    if (next && keeps_pilot(*next, problem.beta)) {
      state.beta = problem.beta = *next;
      return location;
    }
    if (!next || round + 1 == CalibrationPolicy::kMostBetaRounds) {
      location.warnings.push_back(unsettled_beta_warning(problem.beta));
      state.beta = problem.beta;
      return location;
    }
    problem.beta = *next;
  }
}

}  // namespace scbd

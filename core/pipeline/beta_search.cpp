#include "pipeline/beta_search.hpp"

#include "calibration/automatic_beta.hpp"
#include "tuning/policy/calibration.hpp"

namespace scbd {

Location locate_and_choose_beta(Problem& problem, CallPlan& plan, RunState& state, Work& work) {
  for (size_t round = 0;; ++round) {
    Location location = plan.locate_posterior();
    if (state.surrogate && !state.surrogate->set_aside) {  // Its rounds have chosen beta.
      problem.beta = state.surrogate->beta;
      return location;
    }
    const Stream stream = Stream(problem.settings.seed, Purpose::kCalibration).child(1 + round);
    CalibrationTask task = calibration_task(problem, stream, work);
    const std::optional<double> next = next_beta(task, location.pilot.positions);
    if (next && *next >= CalibrationPolicy::kLeastKeptBetaRatio * problem.beta &&
        *next <= CalibrationPolicy::kMostKeptBetaRatio * problem.beta) {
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

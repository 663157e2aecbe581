#include "pipeline/beta_search.hpp"

#include "calibration/automatic_beta.hpp"

namespace scbd {
namespace {

// So many of the longest steps span any plausible units of a loss.
constexpr size_t kMostBetaRounds = 8;
// The share of the run's calls for new simulations at each step.
constexpr double kCallShareForBeta = 0.02;

std::optional<double> beta_for(const Problem& problem, const Positions& draws,
                               const std::vector<Component>& mixture, const Stream& stream,
                               Work& work) {
  CalibrationTask task = calibration_task(problem, stream, work);
  task.call_share_for_scores = kCallShareForBeta;
  return next_beta(task, draws, mixture);
}

bool keeps_pilot(double next, double beta) {
  // A pilot still serves when beta then moves within these ratios. The posterior may become 14%
  // wider than the pilot, or 30% narrower, which is the safer side for the audit's states.
  constexpr double kLeastKeptBetaRatio = 1 / 1.3;
  constexpr double kMostKeptBetaRatio = 2;
  return next >= kLeastKeptBetaRatio * beta && next <= kMostKeptBetaRatio * beta;
}

}  // namespace

Location locate_and_choose_beta(Problem& problem, Stages& stages, RunState& state, Work& work) {
  // Before any pilot, beta is set from the first peaks, again and again while it moves by more than
  // this factor.
  constexpr double kShortBetaStep = 4;
  const Stream streams(problem.settings.seed, Purpose::kCalibration);
  size_t steps = 0;
  const auto choose_early = [&](const Positions& draws, const std::vector<Component>& peaks) {
    if (steps == kMostBetaRounds) return problem.beta;
    const std::optional<double> next =
        beta_for(problem, draws, peaks, streams.child(kMostBetaRounds + ++steps), work);
    if (!next) return problem.beta;
    // After a short step the approximation is good enough, and the pilot has the last word.
    if (*next < kShortBetaStep * problem.beta && problem.beta < kShortBetaStep * *next) {
      steps = kMostBetaRounds;
    }
    return problem.beta = *next;
  };
  const EarlyBeta early{choose_early, [&](double beta) { problem.beta = beta; }};
  for (size_t round = 0;; ++round) {
    Location location = stages.locate_posterior(round == 0 ? &early : nullptr);
    if (state.surrogate) {  // Its rounds have chosen beta.
      adopt_chosen_beta(state, problem);
      return location;
    }
    const std::optional<double> next =
        beta_for(problem, location.pilot.positions, location.pilot.proposal.mixture,
                 streams.child(1 + round), work);
    if (next && keeps_pilot(*next, problem.beta)) {
      state.beta = problem.beta = *next;
      return location;
    }
    if (!next || round + 1 == kMostBetaRounds) {
      location.warnings.push_back(unsettled_beta_warning(problem.beta));
      state.beta = problem.beta;
      return location;
    }
    problem.beta = *next;
  }
}

void adopt_chosen_beta(const RunState& state, Problem& problem) {
  if (problem.beta_source != BetaSource::kData) return;
  problem.beta = state.surrogate ? state.surrogate->beta : state.beta.value_or(problem.beta);
}

decltype(SurrogateTask::next_beta) beta_step_of_rounds(const Problem& problem,
                                                       const SurrogateState& fit, Work& work) {
  return [&](const Surrogate& surrogate, const Population& draws, double beta) {
    CalibrationTask step{.problem = problem,
                         .beta = beta,
                         .surrogate = &surrogate,
                         .stored = &fit,
                         .stream = Stream(problem.settings.seed, Purpose::kCalibration).child(1),
                         .work = work};
    return next_beta(step, draws.positions(), draws.mixture()).value_or(beta);
  };
}

}  // namespace scbd

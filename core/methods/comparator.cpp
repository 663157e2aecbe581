#include "methods/comparator.hpp"

#include "methods/chain_sampling.hpp"

namespace scbd {

std::vector<BlockMoments> TuningInput::pilot_moments() const {
  const ParameterSpace& space = *target.space;
  std::vector<Vector> columns(space.dimension());
  for (const Vector& position : pilot.positions) {
    const Vector state = space.state(position);
    for (size_t j = 0; j < state.size(); ++j) columns[j].push_back(state[j]);
  }
  std::vector<BlockMoments> moments;
  for (const Vector& column : columns) moments.push_back(block_moments(column));
  return moments;
}

std::vector<ParameterSummary> Comparator::sample(MethodRun& run) const {
  if (!run.state.tuning) {
    run.work.enter("screen");
    run.state.tuning = tune({run.problem, run.target, run.location, run.work});
    run.commit();
  }
  if (run.last_stage != LastStage::kSampling) return {};
  SamplingEnd end = sample_chains(run, dynamics(run.problem, run.target, *run.state.tuning));
  run.state.delivered = true;
  return std::move(end.posterior);
}

void Comparator::report(const Problem& problem, const Location& location, const MethodState& state,
                        MethodReport& report) const {
  report_chains(problem, location, state, report);
  if (state.tuning) {
    add_details(problem, *state.tuning,
                state.ensemble ? state.ensemble->chains : std::vector<ChainState>{}, report);
  }
}

}  // namespace scbd

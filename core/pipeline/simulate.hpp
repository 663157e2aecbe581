// Makes a table of simulations, as the run file's `simulate` says.
#pragma once

#include "base/work.hpp"
#include "problem/problem.hpp"

namespace scbd {

struct SimulationJob {
  Problem problem;
  std::vector<Vector> positions;  // Those of `simulate.at`, if it is given.
};

// The run file needs no data unless the simulator takes covariates, or returns a series. Throws
// BadInput.
SimulationJob make_simulation_job(Settings settings, Environment environment);

// Adds to `table` as it goes, which so keeps what was made before an error or an interrupt.
void simulate_into(RowTable& table, const SimulationJob& job, Executor& executor,
                   Observer& observer);

}  // namespace scbd

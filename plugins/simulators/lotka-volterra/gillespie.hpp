// Exact paths of the predator-prey jump process, by Gillespie's direct method.
#pragma once

#include <scbd/model.h>

#include <vector>

namespace scbd::plugins {

struct Experiment {
  double prey = 0;  // At time 0, like `predators`.
  double predators = 0;
  std::vector<double> times;  // Of the counts; increasing.
  double max_events = 0;      // A path that has had this many stays as it is.
};

// theta is (birth, predation, death). Outputs 2 j and 2 j + 1 count prey and predators at time j.
void simulate_populations(const Experiment& experiment, const scbd_batch& batch, double* outputs);

}  // namespace scbd::plugins

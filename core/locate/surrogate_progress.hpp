// How far the search and the rounds of a surrogate have come. It is stored after each batch of
// simulations, so a resumed run, with the same budget or a larger one, loses none of them.
#pragma once

#include <functional>

#include "sampler/population.hpp"
#include "surrogate/fresh_test.hpp"
#include "surrogate/surrogate.hpp"

namespace scbd {

struct SmoothedSearchState {
  size_t generations = 0;
  size_t rows_per_state = 0;
  double first_smoothing = 0;
  double smoothing = 0;
  double log_volume = 0;  // Of the last generation's best states.
  size_t stalls = 0;      // Generations in a row in which that did not shrink.
  Vector log_weights;     // Of the next generation: its prior over its proposal density.
  Vector best;            // The position of the last generation's best state.
  bool finished = false;
};

struct SurrogateProgress {
  SurrogateState fit;
  SmoothedSearchState search;
  size_t rounds = 0;
  double beta = 0;
  double temperature = 0;  // Of `guide`. 0 before the first fit.
  Positions guide;         // They cover where the next simulations may go.
  Positions design;        // Where they will go.
  Positions posterior;     // Draws under the last fit; none until it is good enough to cool.
  bool settled = false;
  FreshTest test;
};

// What the search and the rounds work with.
struct SurrogateTask {
  Target target;
  uint64_t seed = 0;
  SurrogateProgress& progress;
  Work& work;
  std::function<void()> commit;  // Stores `progress`.
  // When beta is chosen from the data: the next one, given draws under a fit at the last.
  std::function<double(const Surrogate&, const Population&, double beta)> next_beta;
};

}  // namespace scbd

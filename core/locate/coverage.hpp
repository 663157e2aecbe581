// How well a mixture covers the posterior's tails.
#pragma once

#include "base/work.hpp"
#include "selection/pilot_estimate.hpp"
#include "weight/target.hpp"

namespace scbd {

// Draws at a higher temperature, which weights turn into a sample of the posterior and its tails.
struct HotSample {
  Positions positions;
  Vector log_densities;  // Of the posterior.
  Vector masses;         // They sum to 1.
};

// Takes `count` of the pilot's draws. `hot` is the posterior's target with beta over `temperature`.
HotSample weigh_hot_draws(const Target& hot, double temperature, const PilotEstimate& hot_pilot,
                          size_t count, const Stream& stream, Work& work);

// The posterior's mass where the mixture is far too thin.
double uncovered_mass(const HotSample& sample, Mixture mixture);

}  // namespace scbd

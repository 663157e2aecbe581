// The Russian-roulette weight (Lyne, Girolami, Atchade, Strathmann and Simpson, 2015).
//
// With a centre c and independent estimates l_1, l_2, ... of the loss,
//   Z = exp(-beta c - shift) sum over n <= N of X_1 ... X_n / (n! P(N >= n)),
//   X_i = shift - beta (l_i - c),
// has the mean exp(-beta loss) for any c. The shift keeps most factors X_i positive.
#pragma once

#include "base/work.hpp"
#include "sampler/kernel.hpp"
#include "sampler/roulette_schedule.hpp"
#include "weight/candidate.hpp"
#include "weight/target.hpp"

namespace scbd {

Dynamics roulette_dynamics(const Target& target, const BlockDesign& blocks,
                           const RouletteSchedule& schedule);

// Each figure at its worst state.
struct RouletteCheck {
  double cv = 0;
  double negative_frequency = 0;
  double negative_upper = 0;  // The one-sided 95% limit of the probability.
};

RouletteCheck check_roulette(const Target& target, const BlockDesign& blocks,
                             const RouletteSchedule& schedule, const std::vector<Vector>& states,
                             size_t repeats, const Stream& stream, Work& work);

}  // namespace scbd

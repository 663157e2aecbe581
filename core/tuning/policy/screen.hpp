// The screen, and the states at which it and the audit are made.
#pragma once

#include "tuning/policy/tuning_policy.hpp"

namespace scbd {

struct TuningPolicy::Screen {
  // Ten negative weights at the default q0.
  static constexpr size_t kDefaultRepeats = 200;
  // The screen stops after this many weights when the share of negative ones passes q0 by this
  // much. At the defaults that is 12 of them, more than all 200 may have, so no decision changes.
  static constexpr size_t kFirstLook = 24;
  static constexpr double kHopelessExcess = 0.42;
  // Finding medoids takes the square of this many steps.
  static constexpr size_t kMostMedoidDraws = 1000;
  // Without an exact reference, a grid's masses come from this many quiet weights, which puts each
  // within about 10%.
  static constexpr size_t kRepeatsForMass = 32;
};
using ScreenPolicy = TuningPolicy::Screen;

}  // namespace scbd

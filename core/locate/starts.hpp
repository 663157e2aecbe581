// Dispersed starts for the search.
#pragma once

#include "base/random.hpp"
#include "base/work.hpp"
#include "locate/descent.hpp"
#include "weight/block_plan.hpp"

namespace scbd {

struct Starts {
  std::vector<LocalQuadratic> frames;  // Best first.
  double potential_range = 0;          // From the best to the median.
  std::string nan_message;             // The message, when the loss gave NaN at a position.
};

// On unconstrained coordinates: the prior's median, and half its central 68%, which is infinite
// where it is improper.
Vector prior_centre(const ParameterSpace& space);
Vector prior_sds(const ParameterSpace& space);

// The first axes of a descent that knows no better.
std::vector<Vector> prior_axes(const ParameterSpace& space);

// A draw from the prior. Where that is improper, it lies about `anchor`, on any of many scales:
// smaller ones when the anchor is `hinted` to be near the posterior.
Vector random_position(const ParameterSpace& space, const Vector& anchor, bool hinted,
                       Random& random);

// Draws many such positions and keeps the best few. `hints` are states that are tried too.
Starts choose_starts(const Target& target, const BlockDesign& design,
                     const std::vector<Vector>& hints, const Stream& stream, Work& work);

}  // namespace scbd

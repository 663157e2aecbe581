// Draws sorted into well-separated modes, since a linear adjustment serves only one at a time.
#pragma once

#include <span>
#include <vector>

#include "analysis/draws.hpp"
#include "base/matrix.hpp"
#include "problem/parameter_space.hpp"
#include "sampler/mode_finder.hpp"

namespace scbd {

// In unconstrained coordinates.
struct SignedPositions {
  std::vector<Vector> positions;
  Vector signs;
};

// An evenly thinned sample.
SignedPositions signed_positions(const Draws& draws, const ParameterSpace& space);

struct PosteriorMode {
  std::vector<Vector> positions;  // Those of positive sign.
  double mass = 0;
  Vector mean;  // Sign-weighted, like the next.
  Matrix covariance;
  Matrix root;  // Its Cholesky factor; empty when the draws are too few to give one.

  [[nodiscard]] bool usable() const { return root.width > 0; }
  // root^-1 (position - mean): coordinates in which the mode has unit covariance.
  [[nodiscard]] Vector whitened(std::span<const double> position) const;
};

class PosteriorModes {
 public:
  PosteriorModes(SignedPositions draws, ModeFinder finder);

  [[nodiscard]] const std::vector<PosteriorMode>& all() const { return modes_; }
  [[nodiscard]] const PosteriorMode& heaviest() const;
  [[nodiscard]] size_t mode_of(const Vector& position) const { return finder_.mode_at(position); }

 private:
  mutable ModeFinder finder_;  // It has scratch space.
  std::vector<PosteriorMode> modes_;
};

}  // namespace scbd

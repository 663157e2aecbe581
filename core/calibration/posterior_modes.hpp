// Draws sorted into well-separated modes, since a linear adjustment serves only one at a time.
#pragma once

#include <span>
#include <vector>

#include "analysis/draws.hpp"
#include "base/matrix.hpp"
#include "problem/parameter_space.hpp"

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

  [[nodiscard]] bool usable() const { return root.size > 0; }
  // root^-1 (position - mean): coordinates in which the mode has unit covariance.
  [[nodiscard]] Vector whitened(std::span<const double> position) const;
};

class PosteriorModes {
 public:
  explicit PosteriorModes(SignedPositions draws);

  [[nodiscard]] const std::vector<PosteriorMode>& all() const { return modes_; }
  [[nodiscard]] const PosteriorMode& heaviest() const;
  [[nodiscard]] size_t mode_of(std::span<const double> position) const;

 private:
  // Moves what lies beyond a plane from one mode to a new one. Cut k makes mode k + 1.
  struct Cut {
    size_t mode = 0;
    Vector normal;
    double level = 0;
  };

  std::vector<Cut> cuts_;
  std::vector<PosteriorMode> modes_;
};

}  // namespace scbd

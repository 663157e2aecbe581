// A multivariate normal prior on some of the free parameters.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "base/matrix.hpp"
#include "base/random.hpp"
#include "input/prior_spec.hpp"

namespace scbd {

class JointNormal {
 public:
  // `members` are the places in a state of the spec's parameters. Throws BadSetting, naming `key`,
  // unless the covariance is positive definite.
  JointNormal(const std::string& key, const PriorSpec& spec, std::vector<size_t> members);

  [[nodiscard]] const std::vector<size_t>& members() const { return members_; }

  // Up to a constant. Hot: it allocates nothing.
  [[nodiscard]] double log_density(std::span<const double> state) const;

  // Overwrites its members with a draw, which takes no account of bounds.
  void draw(Random& random, std::span<double> state) const;

 private:
  std::vector<size_t> members_;
  Vector mean_;
  Matrix factor_;     // Lower triangular, with L L' the covariance.
  Matrix whitening_;  // Its inverse.
};

// The prior that a multivariate normal gives its i-th parameter alone.
PriorSpec marginal_prior(const PriorSpec& joint, size_t i);

}  // namespace scbd

// Components that a proposal keeps whatever the pilot's draws were, since a fit to those draws
// would lose them: one at each peak, and wider ones for tails that fall like a power
// (defensive mixtures; Hesterberg 1995).
#pragma once

#include <vector>

#include "problem/parameter_space.hpp"
#include "sampler/mixture_fit.hpp"

namespace scbd {

// Masses from normal approximations are rough, so light peaks get more than their share.
std::vector<Component> with_least_weights(std::vector<Component> peaks);

// Proper, with a tail that falls like a power.
bool has_power_tail(const Prior& prior);

class DefensiveMixture {
 public:
  explicit DefensiveMixture(const std::vector<Component>& peaks);

  // Looks for heavy tails in the draws. A parameter that has shown one keeps it.
  void observe(const ParameterSpace& space, const Positions& all_draws);

  // `fitted` with these components.
  [[nodiscard]] std::vector<Component> under(std::vector<Component> fitted) const;

  [[nodiscard]] bool joins_peaks() const { return !peaks_.empty(); }
  [[nodiscard]] bool lacks_moments() const { return lacks_moments_; }

 private:
  [[nodiscard]] Positions about_first_peak(Positions draws) const;

  std::vector<Component> peaks_;  // Empty for a single one.
  std::vector<Component> heavy_peaks_;
  std::vector<size_t> heavy_;
  bool lacks_moments_ = false;
  std::vector<Component> tails_;
};

}  // namespace scbd

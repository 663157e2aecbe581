// Tells a posterior's modes apart from its draws.
//
// The components of a fitted mixture cut the draws into patches. Two patches touch when no valley
// lies between them, and a mode is a set of patches that are joined by touching. So a ring or a
// curved ridge is one mode, however many components cover it.
#pragma once

#include <optional>
#include <vector>

#include "sampler/mixture_fit.hpp"

namespace scbd {

class ModeFinder {
 public:
  ModeFinder() = default;  // Of a single mode.
  // Both are on unconstrained coordinates.
  ModeFinder(const Positions& draws, std::vector<Component> mixture);

  [[nodiscard]] size_t mode_count() const { return mode_count_; }

  // The mode of the component that is likeliest there.
  size_t mode_at(const Vector& position);

 private:
  std::vector<size_t> modes_;  // Of the components that were kept.
  size_t mode_count_ = 1;
  std::optional<Mixture> mixture_;
};

// The squared distance within which nearly all of a normal's draws lie, with room for a rough fit.
double bulk_squared_distance(size_t dimension);

}  // namespace scbd

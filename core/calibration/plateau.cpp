// In coordinates where a normal posterior has unit covariance, a draw whose beta times loss lies E
// above the least has a squared gradient of 2 E. On a plateau the loss is as high, and has no
// slope.
#include "calibration/plateau.hpp"

#include <algorithm>
#include <cmath>

#include "sampler/population.hpp"
#include "surrogate/surrogate.hpp"

namespace scbd {
namespace {

double sd_of(const std::vector<Vector>& states, size_t j) {
  double mean = 0;
  double squares = 0;
  for (const Vector& state : states) mean += state[j] / static_cast<double>(states.size());
  for (const Vector& state : states) squares += std::pow(state[j] - mean, 2);
  return std::sqrt(squares / static_cast<double>(states.size()));
}

}  // namespace

Plateau find_plateau(const Surrogate& surrogate, double beta,
                     const std::vector<Vector>& positions) {
  constexpr size_t kDraws = 400;
  constexpr double kStep = 0.2;
  constexpr double kLeastExcess = 1;   // In nats: below it, a flat loss is just a flat optimum.
  constexpr double kFlatShare = 0.25;  // Of the squared gradient that a normal posterior has.
  std::vector<Vector> draws;
  for (size_t i = 0; i < positions.size(); i += 1 + positions.size() / kDraws) {
    draws.push_back(positions[i]);
  }
  const Matrix root = spread_of(draws).scale;
  const Vector losses = surrogate.losses(draws);
  Vector squared_gradients(draws.size());
  for (size_t j = 0; j < root.width; ++j) {
    const auto losses_at = [&](double step) {
      std::vector<Vector> moved = draws;
      for (Vector& position : moved) {
        for (size_t k = j; k < root.width; ++k) position[k] += step * root(k, j);
      }
      return surrogate.losses(moved);
    };
    const Vector ahead = losses_at(kStep);
    const Vector behind = losses_at(-kStep);
    for (size_t i = 0; i < draws.size(); ++i) {
      squared_gradients[i] += std::pow(beta * (ahead[i] - behind[i]) / (2 * kStep), 2);
    }
  }
  const double least = std::ranges::min(losses);
  std::vector<Vector> all;
  std::vector<Vector> off_plateau;
  for (size_t i = 0; i < draws.size(); ++i) {
    const double excess = beta * (losses[i] - least);
    all.push_back(surrogate.space().state(draws[i]));
    if (!(excess > kLeastExcess && squared_gradients[i] < kFlatShare * 2 * excess)) {
      off_plateau.push_back(all.back());
    }
  }
  Plateau plateau{1 - static_cast<double>(off_plateau.size()) / static_cast<double>(all.size())};
  for (size_t j = 0; j < root.width; ++j) {
    plateau.widening = std::max(plateau.widening, sd_of(all, j) / sd_of(off_plateau, j));
  }
  return plateau;
}

}  // namespace scbd

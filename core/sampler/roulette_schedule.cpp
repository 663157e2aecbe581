#include "sampler/roulette_schedule.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

namespace scbd {
namespace {

constexpr size_t kLevels = RouletteSchedule::kPrefix + 1;
// A faster fall would suit the pilot's states, and give huge weights at noisier ones.
constexpr double kLeastContinuation = 0.25;

using Levels = std::array<double, kLevels>;

// E Z^2 / (E Z)^2 is the sum over n of v_n / P(N >= n). For the terms T_n = X_1 ... X_n / n! and
// the mean x of a factor given the centre, v_n = E exp(-2 x) T_n (T_n + 2 T_(n+1) + 2 T_(n+2) ...).
Levels level_moments(double shift, double centre_variance, double factor_variance) {
  constexpr int kNodes = 32;  // On either side, over 8 standard deviations.
  Levels moments{};
  double total = 0;
  for (int node = -kNodes; node <= kNodes; ++node) {
    const double z = 8.0 * node / kNodes;
    const double x = shift + std::sqrt(centre_variance) * z;
    Levels later{};  // The sum over k >= 1 of x^k n! / (n + k)!
    for (size_t n = kLevels - 1; n > 0; --n)
      later[n - 1] = x / static_cast<double>(n) * (1 + later[n]);
    total += std::exp(-z * z / 2);
    double square = std::exp(-z * z / 2 - 2 * x);
    for (size_t n = 0; n < kLevels; ++n) {
      moments[n] += square * (1 + 2 * later[n]);
      square *= (x * x + factor_variance) / static_cast<double>((n + 1) * (n + 1));
    }
  }
  for (double& moment : moments) moment /= total;
  return moments;
}

// Survival in proportion to sqrt(v_n) buys the least variance for its cost (Rhee and Glynn, 2015).
// Empty when even the whole series is too noisy.
std::optional<Vector> continuations_for(const Levels& moments, double cv) {
  Levels roots{};  // Made to fall, as a survival function must.
  for (size_t n = kLevels; n-- > 0;) {
    roots[n] = std::max(std::sqrt(std::abs(moments[n])), n + 1 < kLevels ? roots[n + 1] : 0);
  }
  for (double scale = 0.5; scale < 1e3; scale *= 1.1) {
    Vector continuations;
    double survival = 1;
    double second_moment = moments[0];
    for (size_t n = 1; n < kLevels; ++n) {
      continuations.push_back(std::clamp(scale * roots[n] / survival, kLeastContinuation, 1.0));
      survival *= continuations.back();
      second_moment += moments[n] / survival;
    }
    if (second_moment <= 1 + cv * cv) return continuations;
  }
  return std::nullopt;
}

}  // namespace

double RouletteSchedule::mean_depth() const {
  double survival = 1;
  double depth = 0;
  for (const double chance : continuations) depth += survival *= chance;
  return depth + survival * kTail / (1 - kTail);
}

double RouletteSchedule::mean_blocks() const {
  return static_cast<double>(centre_blocks) + mean_depth() * static_cast<double>(factor_blocks);
}

RouletteSchedule plan_roulette(double noise, double cv) {
  // The variances of the centre and of a factor stay below these; larger ones are not Gaussian
  // enough in their tails.
  constexpr std::array kVariances{0.01, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 1.0, 1.4, 2.0};
  const auto blocks_for = [&](double variance) {
    return std::max(1.0, std::ceil(noise / variance));
  };
  std::optional<RouletteSchedule> best;
  for (const double shift : {0.0, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0}) {
    for (const double centre_variance : kVariances) {
      for (const double factor_variance : kVariances) {
        const double centre = blocks_for(centre_variance);
        const double factor = blocks_for(factor_variance);
        const std::optional<Vector> continuations =
            continuations_for(level_moments(shift, noise / centre, noise / factor), cv);
        if (!continuations) continue;
        RouletteSchedule schedule{static_cast<size_t>(centre), static_cast<size_t>(factor), shift,
                                  *continuations};
        if (!best || schedule.mean_blocks() < best->mean_blocks()) best = std::move(schedule);
      }
    }
  }
  return best.value();
}

}  // namespace scbd

// The population: every pair of channels of every specimen, and its density-power score.
//
// With correlation r at the pair's lag and the group's scale sigma, the score of a pair (x, y) is
//   height sigma^(-2 gamma) (1 / (1 + gamma)^2 - exp(-distance / sigma^2) / gamma),
// where height = (2 pi sqrt(1 - r^2))^-gamma and distance = gamma (x^2 - 2 r x y + y^2) /
// (2 (1 - r^2)).
#pragma once

#include <scbd/model.h>

#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "losses/ftir-dpd/spectra.hpp"

namespace scbd::plugins {

struct Pairs {
  size_t channels = 0;
  std::array<size_t, kGroups + 1> group_starts{};  // In specimens.
  std::vector<double> differences;   // One row a specimen, then a vector's worth of padding.
  std::vector<double> correlations;  // By lag, like `heights`.
  std::vector<double> heights;
  double gamma = 0;

  [[nodiscard]] size_t specimens() const { return group_starts.back(); }
  [[nodiscard]] size_t per_specimen() const { return channels * (channels - 1) / 2; }
  [[nodiscard]] double count() const { return static_cast<double>(specimens() * per_specimen()); }
};

// A group's scores are height (ceiling - depth exp(-precision distance)).
struct GroupScale {
  GroupScale(double log_sigma, double gamma)
      : precision(std::exp(-2 * log_sigma)),
        depth(std::exp(-2 * gamma * log_sigma) / gamma),
        ceiling(depth * gamma / ((1 + gamma) * (1 + gamma))) {}

  double precision;
  double depth;
  double ceiling;
};
using Scales = std::array<GroupScale, kGroups>;

// The score of the pair that each point picks: its inputs are the specimen, the lag, the channel.
void sampled_scores(const Pairs& pairs, const Scales& scales, const scbd_batch& batch,
                    double* values);

// The scores of one specimen at one lag. Writes up to a vector's worth beyond them.
void scores_at_lag(const Pairs& pairs, const GroupScale& scale, size_t specimen, size_t lag,
                   double* scores);

// The least and the greatest of `count` > 0 values. Reads up to a vector's worth beyond them.
std::pair<double, double> score_range(const double* x, size_t count);

// log(sum of exp(t x_i)), where `top` is the largest t x_i. Reads up to a vector's worth beyond.
double log_sum_exp(const double* x, size_t count, double t, double top);

}  // namespace scbd::plugins

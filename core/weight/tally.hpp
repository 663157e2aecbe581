// Sums over repeated weights at one state.
#pragma once

#include <limits>
#include <span>

namespace scbd {

struct Tally {
  double repeats = 0;       // 0 at an impossible state.
  double loss_sum = 0;      // Of the block means, relative to Target::offset.
  double variance_sum = 0;  // Of S^2 / K, each an estimate of the variance of a block mean.
  double negatives = 0;
  double zeros = 0;
  // The largest log |Z|. The sums below are of Z / exp(log_scale), so they cannot overflow.
  double log_scale = -std::numeric_limits<double>::infinity();
  double sum = 0;
  double abs_sum = 0;
  double square_sum = 0;

  void merge(const Tally& other);

  [[nodiscard]] bool possible() const { return repeats > 0; }
  [[nodiscard]] double mean_loss() const { return loss_sum / repeats; }
  [[nodiscard]] double tau2(double beta) const { return beta * beta * variance_sum / repeats; }
  [[nodiscard]] double weighted_sign() const { return abs_sum > 0 ? sum / abs_sum : 0; }
  // E Z^2 / (E |Z|)^2: what makes a chain stick.
  [[nodiscard]] double relative_second_moment() const {
    return repeats * square_sum / (abs_sum * abs_sum);
  }

  template <class Self, class Visit>
  static void fields(Self& self, Visit& visit) {
    visit(self.repeats, self.loss_sum, self.variance_sum, self.negatives, self.zeros,
          self.log_scale, self.sum, self.abs_sum, self.square_sum);
  }
};

// Of the weights made from each whole run of `block_count` estimates.
Tally tally_weights(std::span<const double> estimates, size_t block_count, double beta,
                    bool corrected);

}  // namespace scbd

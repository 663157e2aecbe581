// Tests and corrects a learned density on simulations that it never saw.
//
// Take a block of batches, and one of their rows y. Whatever the law of their thetas, the chance
// that batch g made y is proportional to its size times p(y | theta_g). Model that by q(y |
// theta_g)^lambda exp(-psi(theta_g)), and fit it by maximum likelihood (Geyer 1994). A right q has
// lambda = 1 and a constant psi. Otherwise q exp(-psi) has scores of mean zero, as a likelihood
// must, and a lambda below 1 shows that q claims more of theta than the rows can tell.
#pragma once

#include "likelihood/table_likelihood.hpp"
#include "sampler/mixture.hpp"
#include "simulations/bank.hpp"

namespace scbd {

// For one row: a polynomial in the round's whitened coordinates.
class Correction {
 public:
  Correction() = default;
  explicit Correction(Component axes) : axes_(std::move(axes)) {}

  [[nodiscard]] Vector terms(const Vector& position) const;
  [[nodiscard]] double at(const Vector& position) const;

  Vector coefficients;
  Matrix covariance;  // Of those.

 private:
  Component axes_;
};

struct FreshCheck {
  Correction correction;
  double lambda = 1;
  double lambda_error = 0;
};

inline constexpr size_t kBatchesInBlock = 16;

FreshCheck check_on_fresh_rows(const Problem& problem, const Density& density,
                               const BankRound& round, Executor& executor);

}  // namespace scbd

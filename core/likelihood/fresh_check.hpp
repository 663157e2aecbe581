// Tests and corrects a learned density on simulations that it never saw.
//
// Take a block of batches, and one of their rows y. Whatever the law of their thetas, the chance
// that batch g made y is proportional to its size times p(y | theta_g). Model that by q(y |
// theta_g)^lambda exp(-psi(theta_g)), and fit it by maximum likelihood (Geyer 1994). A right q has
// lambda = 1 and a constant psi. Otherwise q exp(-psi) has scores of mean zero, as a likelihood
// must, and a lambda below 1 shows that q claims more of theta than the rows can tell.
#pragma once

#include "likelihood/density.hpp"
#include "likelihood/row_coding.hpp"
#include "sampler/mixture.hpp"

namespace scbd {

// For one row: a polynomial in theta, which is whitened over the round.
class Correction {
 public:
  Correction() = default;
  Correction(const ParameterSpace& space, const Positions& round);

  [[nodiscard]] Vector terms(const Vector& position) const;
  [[nodiscard]] double at(const Vector& position) const;

  // Independent errors of the coefficients, each as large as one sd of their noise.
  [[nodiscard]] std::vector<Vector> noises() const;

  Vector coefficients;
  Matrix covariance;  // Of those.

 private:
  [[nodiscard]] Vector coordinates(const Vector& position) const;

  const ParameterSpace* space_ = nullptr;
  Component axes_;
};

struct FreshCheck {
  Correction correction;
  bool fresh = false;  // Otherwise each fit was tested on the other's simulations alone.
  double lambda = 1;
  double lambda_error = 0;
  double lost_nats = 0;  // Of each row of a series, by what the summary of its past forgets.
};

inline constexpr size_t kBatchesInBlock = 16;

// Batches that a fit has not learned from.
struct UnseenBlock {
  Batches batches;
  std::optional<size_t> fit{};  // Absent when none has.

  [[nodiscard]] Density tested(const Density& density) const {
    return fit ? density.only(*fit) : density;
  }
};

// Fresh blocks come first, if there are any.
FreshCheck check_on_unseen_rows(const Problem& problem, const RowCoding& coding,
                                const Density& density, std::span<const UnseenBlock> blocks,
                                Executor& executor);

// What one independent unit says of psi: the slopes and curvatures of its log likelihood at 0.
struct CorrectionSums {
  Vector slopes;
  Matrix curvatures;
};
void fit_correction(std::span<const CorrectionSums> units, Correction& correction);

}  // namespace scbd

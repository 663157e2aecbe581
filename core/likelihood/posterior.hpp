// The posterior of one table under a density: exact, or learned and then corrected.
#pragma once

#include <memory>

#include "likelihood/rounds.hpp"
#include "likelihood/row_findings.hpp"

namespace scbd {

// What the learning left uncertain.
struct LearningError {
  Vector mean_errors;  // Of each parameter's posterior mean.
  double largest = 0;  // In the sds of the posterior before it was widened.
};

// If a share lambda of the scores' variance is signal, they carry lambda^2 of the information.
double trusted_share(const FreshCheck& check);

// Beside exact posteriors, the error that two fits share is about as large as their own.
inline constexpr double kAllErrorOverOwn = 2;

class TablePosterior {
 public:
  // `start` follows the prior.
  TablePosterior(const FittedDensity& fitted, DensityRows rows, Particles start);

  // Draws of the posterior that this many of the rows would give.
  [[nodiscard]] Positions widened_to(double rows) const;
  // Applies the check's correction, and widens the posterior by the error that remains.
  void correct(const FreshCheck& check);

  // Nearly independent of the last.
  const Particles& next_draws();

  [[nodiscard]] const Particles& particles() const { return particles_; }
  [[nodiscard]] const std::shared_ptr<const TableLikelihood>& likelihood() const {
    return likelihood_;
  }
  [[nodiscard]] const LearningError& error() const { return error_; }
  [[nodiscard]] const OutlierEvidence& evidence() const { return evidence_; }

 private:
  [[nodiscard]] double row_count() const {
    return static_cast<double>(likelihood_->rows().count());
  }
  void temper_on_growing_subsets(double power);
  void weigh_evidence_for_outliers();
  void widen(const FreshCheck& check);

  const ParameterSpace& space_;
  bool shares_correction_;
  std::shared_ptr<const TableLikelihood> likelihood_;
  Particles particles_;
  OutlierEvidence evidence_;
  LearningError error_;
  bool settled_ = false;
};

}  // namespace scbd

// The posterior under a density: exact, or learned and then checked on fresh simulations.
#pragma once

#include <memory>

#include "likelihood/fresh_check.hpp"
#include "likelihood/outlier_report.hpp"
#include "likelihood/rounds.hpp"

namespace scbd {

// What the learning left uncertain.
struct LearningError {
  Vector mean_errors;  // Of each parameter's posterior mean.
  double largest = 0;  // In the sds of the posterior before it was widened.
  double lambda = 1;   // See fresh_check.hpp.
  double lambda_error = 0;
};

class LikelihoodPosterior {
 public:
  LikelihoodPosterior(const Problem& problem, LikelihoodRounds& rounds, Work& work);
  LikelihoodPosterior(const LikelihoodPosterior&) = delete;
  LikelihoodPosterior& operator=(const LikelihoodPosterior&) = delete;

  // Nearly independent of the last.
  const Particles& next_draws();

  [[nodiscard]] const std::optional<LearningError>& error() const { return error_; }
  [[nodiscard]] std::optional<OutlierReport> outliers() const;
  // The share of the draws that lie where the density had few simulations.
  [[nodiscard]] double share_at_edge() const;
  // Each row's part of the loss at a theta; empty where that is impossible.
  [[nodiscard]] std::function<Vector(const Vector& theta)> row_scores() const;

 private:
  void weigh_evidence_for_outliers();
  void correct(LikelihoodRounds& rounds);
  void widen(const Correction& correction);

  const Problem& problem_;
  Work& work_;
  Region region_;
  Border border_;
  std::shared_ptr<const TableLikelihood> likelihood_;
  Particles particles_;
  double bayes_factor_ = 1;
  bool outliers_are_evident_ = false;
  std::optional<LearningError> error_;
};

}  // namespace scbd

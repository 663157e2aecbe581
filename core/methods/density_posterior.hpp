// The posterior under a density, in its three arrangements: one table, groups that are fitted
// separately, and groups that are fitted jointly.
#pragma once

#include <memory>

#include "likelihood/posterior.hpp"
#include "methods/method.hpp"

namespace scbd {

// Making one goes as far as is needed to know the learning's error.
class DensityPosterior {
 public:
  virtual ~DensityPosterior() = default;

  // Leaves the draws in the run's state. Returns the learning's error in each mean.
  virtual Vector finish(LikelihoodFindings& findings) = 0;

  std::optional<FreshCheck> check;  // Absent for an exact density.
  double error = 0;                 // The largest, in sds. For separate groups, a typical one's.
  bool leaves_simulations = false;  // For groups, many of them do.
};

struct DensityTask {
  MethodRun& run;
  LikelihoodRounds& rounds;
  const FittedDensity& fitted;

  [[nodiscard]] Stream stream() const { return rounds.stream().child(5); }
  // Of each chain, within what the memory allows for so many groups.
  [[nodiscard]] size_t chain_length(double draws_per_ess) const;
};

std::unique_ptr<DensityPosterior> posterior_of_table(const DensityTask& task);
std::unique_ptr<DensityPosterior> posterior_of_separate_groups(const DensityTask& task);
std::unique_ptr<DensityPosterior> posterior_of_joint_groups(const DensityTask& task);

// The next draws of a table, at least `count` of them. Each particle's stay together, so that their
// autocorrelation shows in the ESS.
std::vector<Particle> collect_draws(TablePosterior& posterior, size_t count);

// Joins what was found of each group's rows.
class RowSummary {
 public:
  RowSummary(const FittedDensity& fitted, size_t draws);

  // For `examine_rows`.
  [[nodiscard]] size_t kept_draws() const { return kept_draws_; }
  GroupReport add(size_t group, RowFindings rows);
  void finish(const OutlierEvidence& evidence, LikelihoodFindings& findings);

 private:
  const FittedDensity& fitted_;
  size_t kept_draws_;
  size_t groups_added_ = 0;
  Vector chances_;
  Vector shares_;
  LooReport loo_;
  bool has_loo_ = true;
  RowTable log_likelihoods_;
  Vector residuals_;
  std::vector<RankSums> rank_sums_;
};

}  // namespace scbd

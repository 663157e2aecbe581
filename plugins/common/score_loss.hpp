// A loss that scores two independent draws of a simulator against the data.
#pragma once

#include <initializer_list>
#include <memory>
#include <optional>
#include <scbd/cpp/assumptions.hpp>
#include <scbd/cpp/simulator_handle.hpp>
#include <vector>

#include "common/kernel_basis.hpp"
#include "common/row_score.hpp"
#include "common/scratch.hpp"

namespace scbd::plugins {

// The first half of a point's inputs makes x, and the second half x'. Each call of the loss makes
// one call of the simulator, which may be a process with a high cost a call. With covariates, the
// loss is seeded, and a half's seed chooses the row of the table at which it is simulated.
class ScoreLoss {
 public:
  struct Workspace {
    sdk::SimulatorHandle::Workspace simulator;
    Scratch inputs;
    std::vector<uint64_t> seeds;
    std::vector<double> sources;  // The rows of the table that gave the covariates.
    Scratch covariates;
    Scratch outputs;
    PointCloud points;
    Scratch weights;
    Scratch data_terms;
    Dense kernel_sums;
    Dense whitened;
    Score::Workspace score;
    KernelBasis::Workspace basis;
  };

  ScoreLoss(const sdk::SimulatorHandle& simulator, std::shared_ptr<const RowScore> score,
            sdk::Assumptions assumed = {});

  [[nodiscard]] sdk::Description describe() const;
  [[nodiscard]] const sdk::Assumptions& assumptions() const { return assumed_; }
  [[nodiscard]] Workspace workspace() const { return {simulator_.workspace()}; }

  void evaluate(Workspace& workspace, const scbd_batch& batch, double* values) const;
  void cross(Workspace& workspace, const scbd_batch& halves, uint64_t set_size,
             const double* weights, double* estimates) const;

  // How far the score of the simulated points' empirical law lies above that of the data's own:
  // the squared MMD, or half the energy distance.
  double discrepancy(Workspace& workspace, const scbd_batch& batch) const;

  [[nodiscard]] scbd_rows_info describe_rows() const;
  void simulate_rows(Workspace& workspace, const scbd_batch& batch, uint64_t set_size,
                     double* rows) const;

  [[nodiscard]] KernelBasis feature_basis(const scbd_basis_request& request) const {
    return {score_, request};
  }
  static void summarise(Workspace& workspace, const KernelBasis& basis, const double* rows,
                        uint64_t group_count, uint64_t set_size, double* features,
                        double* remainders) {
    basis.summarise(workspace.basis, rows, group_count, set_size, features, remainders);
  }

 protected:
  [[nodiscard]] const RowScore& row_score() const { return *score_; }
  [[nodiscard]] const Score& score() const { return score_->unconditional(); }

  // The mean of L over all ordered pairs of weighted points, each with itself too. `points`
  // starts aligned. Only for a loss without covariates, failures or whitening.
  double empirical_score(Workspace& workspace, const PointSet& points) const;

 private:
  [[nodiscard]] bool is_plain() const { return !score_->needs_embedding() && !score_->whitening(); }
  scbd_batch split_in_halves(Workspace& workspace, const scbd_batch& batch) const;
  RowView simulate_outputs(Workspace& workspace, const scbd_batch& halves, size_t set_size,
                           bool from_rule) const;
  PointSet simulate(Workspace& workspace, const scbd_batch& halves, size_t set_size,
                    const double* weights) const;
  const double* data_terms(Workspace& workspace, const PointSet& points) const;
  SetSums sums_of(Workspace& workspace, const PointSet& points, const double* weights,
                  const double* terms, size_t column) const;
  void whiten(Workspace& workspace, std::initializer_list<PointSet> runs, size_t set_size) const;

  sdk::SimulatorHandle simulator_;
  sdk::Description simulated_;
  std::shared_ptr<const RowScore> score_;
  sdk::Assumptions assumed_;
};

}  // namespace scbd::plugins

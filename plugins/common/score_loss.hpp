// A loss that scores two independent draws of a simulator against the data.
#pragma once

#include <memory>
#include <optional>
#include <scbd/cpp/simulator_handle.hpp>
#include <vector>

#include "common/score.hpp"
#include "common/scratch.hpp"

namespace scbd::plugins {

// The first half of a point's inputs makes x, and the second half x'. Each call of the loss makes
// one call of the simulator, which may be a process with a high cost a call.
class ScoreLoss {
 public:
  struct Workspace {
    sdk::SimulatorHandle::Workspace simulator;
    Scratch inputs;
    std::vector<uint64_t> seeds;
    Scratch outputs;
    Scratch weights;
    Scratch data_terms;
    Score::Workspace score;
    std::optional<double> least_score;  // Quadratic in the rows, so left until ABC asks.
  };

  ScoreLoss(const sdk::SimulatorHandle& simulator, std::unique_ptr<const Score> score);

  [[nodiscard]] sdk::Description describe() const;
  [[nodiscard]] Workspace workspace() const { return {simulator_.workspace()}; }

  void evaluate(Workspace& workspace, const scbd_batch& batch, double* values) const;
  void cross(Workspace& workspace, const scbd_batch& halves, uint64_t set_size,
             const double* weights, double* estimates) const;

  // How far the score of the simulated points' empirical law lies above that of the data's own:
  // the squared MMD, or half the energy distance.
  double discrepancy(Workspace& workspace, const scbd_batch& batch) const;

 protected:
  [[nodiscard]] const Score& score() const { return *score_; }

  // The mean of L over all ordered pairs of weighted points, each with itself too. `points`
  // starts aligned.
  double empirical_score(Workspace& workspace, const PointSet& points) const;

 private:
  scbd_batch split_in_halves(Workspace& workspace, const scbd_batch& batch) const;
  PointSet simulate(Workspace& workspace, const scbd_batch& halves) const;
  const double* data_terms(Workspace& workspace, const PointSet& points) const;

  sdk::SimulatorHandle simulator_;
  sdk::Description simulated_;
  std::unique_ptr<const Score> score_;
};

// The data, for the outputs of this simulator.
Observations observations_for(const sdk::Context& context, const sdk::SimulatorHandle& simulator);

}  // namespace scbd::plugins

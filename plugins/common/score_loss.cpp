#include "common/score_loss.hpp"

#include <algorithm>
#include <cmath>

#include "common/derived_seed.hpp"

namespace scbd::plugins {
namespace {

// A copy that vector loads may overrun. Null weights are all ones.
const double* padded_weights(Scratch& scratch, const double* weights, size_t count) {
  double* copy = scratch.reserve(count + SCBD_LANES);
  if (weights != nullptr) {
    std::copy_n(weights, count, copy);
  } else {
    std::fill_n(copy, count, 1.0);
  }
  return copy;
}

struct Totals {
  double weight = 0;
  double weighted_terms = 0;
};

Totals totals(const PointSet& points, const double* terms) {
  Totals sums;
  for (size_t i = 0; i < points.count; ++i) {
    sums.weight += points.weights[i];
    sums.weighted_terms += points.weights[i] * terms[i];
  }
  return sums;
}

}  // namespace

ScoreLoss::ScoreLoss(const sdk::SimulatorHandle& simulator, std::unique_ptr<const Score> score)
    : simulator_(simulator), simulated_(simulator.describe()), score_(std::move(score)) {}

sdk::Description ScoreLoss::describe() const {
  return {.parameters = simulated_.parameters,
          .input_count = 2 * simulated_.input_count,
          .input_kind = simulated_.input_kind,
          .flags = simulated_.flags,
          .observation_count = score_->data().row_count(),
          .calls_per_point = 2};
}

// The first halves of all points, then the second halves.
scbd_batch ScoreLoss::split_in_halves(Workspace& workspace, const scbd_batch& batch) const {
  const size_t count = batch.count;
  const size_t stride = padded(2 * count);
  const size_t input_count = simulated_.input_count;
  double* inputs = workspace.inputs.reserve(input_count * stride);
  for (size_t j = 0; j < input_count; ++j) {
    double* row = inputs + j * stride;
    std::copy_n(batch.inputs + j * batch.stride, count, row);
    std::copy_n(batch.inputs + (input_count + j) * batch.stride, count, row + count);
    std::fill(row + 2 * count, row + stride, 0.5);
  }
  const uint64_t* seeds = nullptr;
  if (batch.seeds != nullptr) {
    workspace.seeds.resize(stride);
    for (size_t i = 0; i < count; ++i) {
      workspace.seeds[i] = derived_seed(batch.seeds[i], 0);
      workspace.seeds[count + i] = derived_seed(batch.seeds[i], 1);
    }
    seeds = workspace.seeds.data();
  }
  return {sizeof(scbd_batch), 2 * count, stride, batch.theta, inputs, seeds};
}

PointSet ScoreLoss::simulate(Workspace& workspace, const scbd_batch& halves) const {
  double* outputs = workspace.outputs.reserve(simulated_.output_count * halves.stride + SCBD_LANES);
  simulator_.simulate(workspace.simulator, halves, outputs);
  return {outputs, halves.count, halves.stride};
}

const double* ScoreLoss::data_terms(Workspace& workspace, const PointSet& points) const {
  double* terms = workspace.data_terms.reserve(points.count + SCBD_LANES);
  score_->data_terms(points, terms);
  return terms;
}

void ScoreLoss::evaluate(Workspace& workspace, const scbd_batch& batch, double* values) const {
  const size_t count = batch.count;
  const PointSet points = simulate(workspace, split_in_halves(workspace, batch));
  score_->kernel().paired(points.part(0, count), points.part(count, count),
                          data_terms(workspace, points), values);
}

void ScoreLoss::cross(Workspace& workspace, const scbd_batch& halves, uint64_t set_size,
                      const double* weights, double* estimates) const {
  PointSet points = simulate(workspace, halves);
  points.weights = padded_weights(workspace.weights, weights, points.count);
  const double* terms = data_terms(workspace, points);
  const auto pair_count = static_cast<double>(set_size * set_size);
  for (size_t start = 0; start < points.count; start += 2 * set_size) {
    const PointSet first = points.part(start, set_size);
    const PointSet second = points.part(start + set_size, set_size);
    const Totals left = totals(first, terms + start);
    const Totals right = totals(second, terms + start + set_size);
    const double data_side =
        left.weighted_terms * right.weight + left.weight * right.weighted_terms;
    *estimates++ = (score_->kernel().sum(first, second) - data_side) / pair_count;
  }
}

double ScoreLoss::empirical_score(Workspace& workspace, const PointSet& points) const {
  const Totals sums = totals(points, data_terms(workspace, points));
  if (!std::isfinite(sums.weighted_terms)) {
    return sums.weighted_terms;  // The host reports it.
  }
  const double pairs = score_->self_sum(points, workspace.score);
  return (pairs / sums.weight - 2 * sums.weighted_terms) / sums.weight;
}

double ScoreLoss::discrepancy(Workspace& workspace, const scbd_batch& batch) const {
  if (!workspace.least_score) {
    PointSet rows = score_->data().points();
    const size_t size = simulated_.output_count * rows.stride;
    double* aligned = workspace.outputs.reserve(size);
    std::copy_n(rows.values, size, aligned);
    rows.values = aligned;
    workspace.least_score = empirical_score(workspace, rows);
  }
  PointSet points = simulate(workspace, split_in_halves(workspace, batch));
  points.weights = padded_weights(workspace.weights, nullptr, points.count);
  const double excess = empirical_score(workspace, points) - *workspace.least_score;
  return excess < 0 ? 0 : excess;  // Rounding aside, it is never negative.
}

Observations observations_for(const sdk::Context& context, const sdk::SimulatorHandle& simulator) {
  return Observations(read_observed_columns(context, simulator.describe().output_count,
                                            std::string("simulator \"") + simulator.name() + '"'));
}

}  // namespace scbd::plugins

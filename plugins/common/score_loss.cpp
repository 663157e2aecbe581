#include "common/score_loss.hpp"

#include <algorithm>
#include <cmath>

#include "common/derived_seed.hpp"

namespace scbd::plugins {
namespace {

constexpr size_t kSetsAtOnce = 64;  // Bounds the whitening's scratch memory.
constexpr size_t kSmallSet = 24;

}  // namespace

ScoreLoss::ScoreLoss(const sdk::SimulatorHandle& simulator, std::shared_ptr<const RowScore> score,
                     sdk::Assumptions assumed)
    : simulator_(simulator),
      simulated_(simulator.describe()),
      score_(std::move(score)),
      assumed_(std::move(assumed)) {
  score_->table().covariates().explain(assumed_);
  if (score_->whitening()) {
    score_->whitening()->explain(assumed_);
  }
}

sdk::Description ScoreLoss::describe() const {
  return {
      .parameters = simulated_.parameters,
      .input_count = 2 * simulated_.input_count,
      .input_kind = simulated_.input_kind,
      .flags = simulated_.flags | (score_->table().covariates().empty() ? 0 : SCBD_MODEL_SEEDED),
      .observation_count = score_->table().row_count(),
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

RowView ScoreLoss::simulate_outputs(Workspace& workspace, const scbd_batch& halves, size_t set_size,
                                    bool from_rule) const {
  // A rule's points come in an order, which must not line up with that of the covariates.
  const bool shuffled = from_rule && simulated_.input_count > 0;
  const scbd_batch batch{
      .size = sizeof(scbd_batch),
      .count = halves.count,
      .stride = halves.stride,
      .theta = halves.theta,
      .inputs = halves.inputs,
      .seeds = (simulated_.flags & SCBD_MODEL_SEEDED) != 0 ? halves.seeds : nullptr,
      .covariates = score_->table().give_covariates(halves, set_size, shuffled, workspace.sources,
                                                    workspace.covariates)};
  double* outputs = workspace.outputs.reserve(simulated_.output_count * halves.stride + SCBD_LANES);
  simulator_.simulate(workspace.simulator, batch, outputs);
  return {halves.count, outputs, 1, halves.stride, workspace.sources.data(), 1};
}

// With the weights w a of row_score.hpp. Null weights are all ones.
PointSet ScoreLoss::simulate(Workspace& workspace, const scbd_batch& halves, size_t set_size,
                             const double* weights) const {
  const RowView rows = simulate_outputs(workspace, halves, set_size, true);
  if (!score_->needs_embedding()) {
    double* copy = workspace.weights.reserve(rows.count + SCBD_LANES);
    if (weights != nullptr) {
      std::copy_n(weights, rows.count, copy);
    } else {
      std::fill_n(copy, rows.count, 1.0);
    }
    return {rows.outputs, rows.count, rows.output_step, copy};
  }
  workspace.points.resize(score_->point_dimension(), rows.count);
  score_->embed(rows, workspace.points, 0);
  for (size_t i = 0; weights != nullptr && i < rows.count; ++i) {
    workspace.points.weights()[i] *= weights[i];
  }
  return workspace.points.points();
}

const double* ScoreLoss::data_terms(Workspace& workspace, const PointSet& points) const {
  double* terms = workspace.data_terms.reserve(points.count + SCBD_LANES);
  score_->data_terms(points, terms);
  return terms;
}

// The sum of w g over each set becomes a column of `workspace.whitened`.
void ScoreLoss::whiten(Workspace& workspace, std::initializer_list<PointSet> runs,
                       size_t set_size) const {
  const std::optional<Whitening>& whitening = score_->whitening();
  if (!whitening) {
    return;
  }
  Dense& sums = workspace.kernel_sums;
  sums.reset(whitening->landmarks.count(), 0);
  for (const PointSet& run : runs) {
    for (size_t first = 0; first < run.count; first += set_size) {
      sums.add_column();
      score_->kernel().sums(run.part(first, set_size), whitening->landmarks.points.points(),
                            sums.column(sums.columns() - 1));
    }
  }
  multiply(whitening->map, sums, workspace.whitened);
}

SetSums ScoreLoss::sums_of(Workspace& workspace, const PointSet& points, const double* weights,
                           const double* terms, size_t column) const {
  SetSums sums{.points = points,
               .whitened = score_->whitening() ? workspace.whitened.column(column) : nullptr};
  for (size_t i = 0; i < points.count; ++i) {
    sums.weight += weights != nullptr ? weights[i] : 1;
    sums.data_terms += points.weights[i] * terms[i];
  }
  return sums;
}

void ScoreLoss::evaluate(Workspace& workspace, const scbd_batch& batch, double* values) const {
  const size_t count = batch.count;
  const scbd_batch halves = split_in_halves(workspace, batch);
  if (is_plain()) {
    const PointSet points{simulate_outputs(workspace, halves, 1, true).outputs, 2 * count,
                          halves.stride};
    score_->kernel().paired(points.part(0, count), points.part(count, count),
                            data_terms(workspace, points), values);
    return;
  }
  const PointSet points = simulate(workspace, halves, 1, nullptr);
  const double* terms = data_terms(workspace, points);
  for (size_t first = 0; first < count; first += kSetsAtOnce) {
    const size_t size = std::min(kSetsAtOnce, count - first);
    whiten(workspace, {points.part(first, size), points.part(count + first, size)}, 1);
    const auto point_sums = [&](size_t point, size_t column) {
      return sums_of(workspace, points.part(point, 1), nullptr, terms + point, column);
    };
    for (size_t i = 0; i < size; ++i) {
      values[first + i] =
          score_->cross_mean(point_sums(first + i, i), point_sums(count + first + i, size + i), 1);
    }
  }
}

void ScoreLoss::cross(Workspace& workspace, const scbd_batch& halves, uint64_t set_size,
                      const double* weights, double* estimates) const {
  const PointSet points = simulate(workspace, halves, set_size, weights);
  const double* terms = data_terms(workspace, points);
  if (is_plain() && set_size <= kSmallSet) {
    return score_->kernel().cross_means(points, set_size, terms, estimates);
  }
  const auto set_sums = [&](size_t set) {
    const size_t start = set * set_size;
    return sums_of(workspace, points.part(start, set_size),
                   weights != nullptr ? weights + start : nullptr, terms + start,
                   set % kSetsAtOnce);
  };
  const size_t set_count = points.count / set_size;
  for (size_t set = 0; set < set_count; set += 2) {
    if (set % kSetsAtOnce == 0) {
      whiten(workspace,
             {points.part(set * set_size, std::min(kSetsAtOnce, set_count - set) * set_size)},
             set_size);
    }
    *estimates++ = score_->cross_mean(set_sums(set), set_sums(set + 1),
                                      static_cast<double>(set_size * set_size));
  }
}

double ScoreLoss::empirical_score(Workspace& workspace, const PointSet& points) const {
  const SetSums sums = sums_of(workspace, points, points.weights, data_terms(workspace, points), 0);
  if (!std::isfinite(sums.data_terms)) {
    return sums.data_terms;  // The host reports it.
  }
  const double pairs = score().self_sum(points, workspace.score);
  return (pairs / sums.weight - 2 * sums.data_terms) / sums.weight;
}

double ScoreLoss::discrepancy(Workspace& workspace, const scbd_batch& batch) const {
  const PointSet points =
      simulate(workspace, split_in_halves(workspace, batch), 2 * batch.count, nullptr);
  whiten(workspace, {points}, points.count);
  const SetSums sums = sums_of(workspace, points, nullptr, data_terms(workspace, points), 0);
  if (!std::isfinite(sums.data_terms)) {
    return sums.data_terms;  // The host reports it.
  }
  const double pairs = score_->needs_embedding() ? score_->kernel().sum(points, points)
                                                 : score().self_sum(points, workspace.score);
  const double excess =
      score_->with_pair_sum(pairs, sums, sums, sums.weight * sums.weight) - score_->least_loss();
  return excess < 0 ? 0 : excess;  // Rounding aside, it is never negative.
}

scbd_rows_info ScoreLoss::describe_rows() const {
  scbd_rows_info info = score_->table().describe();
  info.input_count = simulated_.input_count;
  info.robust_alternative = "whitened-mmd";
  return info;
}

void ScoreLoss::simulate_rows(Workspace& workspace, const scbd_batch& batch, uint64_t set_size,
                              double* rows) const {
  if (set_size == 0 || batch.count % set_size != 0) {
    throw std::runtime_error("the size of a set must divide the number of rows");
  }
  const RowView simulated = simulate_outputs(workspace, batch, set_size, false);
  score_->table().write_rows(batch, simulated.outputs, workspace.sources, rows);
}

}  // namespace scbd::plugins

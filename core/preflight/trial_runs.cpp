#include "preflight/trial_runs.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "runtime/open_simulator.hpp"
#include "runtime/random_points.hpp"

namespace scbd {
namespace {

Vector evaluate_as_rows(const Loss& loss, const TrialBatch& batch, Random& random, Cost& cost) {
  const ModelInfo& info = loss.info();
  const size_t count = batch.table_rows.size();
  RandomPoints points;
  Batch drawn = points.draw(random, count, info.input_count, info.normal_inputs);
  if (!info.seeded) drawn.seeds = nullptr;
  AlignedDoubles values(drawn.stride);
  try {
    if (!loss.open(cost).evaluate(batch.theta, drawn, values.data())) return {};
  } catch (const NotFinite&) {
    return {};
  }
  return {values.data(), values.data() + count};
}

}  // namespace

Vector simulate_trial(const Loss& loss, const TrialBatch& batch, Cost& cost) {
  Random random(batch.stream);
  return loss.simulator() != nullptr ? loss.simulate(batch.theta, random, batch.table_rows, cost)
                                     : evaluate_as_rows(loss, batch, random, cost);
}

std::vector<TrialRows> TrialRuns::simulate(const std::vector<TrialBatch>& batches) {
  const Loss& loss = problem_.loss;
  const auto task = [&](size_t index, Cost& cost) {
    return simulate_trial(loss, batches[index], cost);
  };
  const auto ends_the_run = [&](double value) {
    return std::isinf(value) || (std::isnan(value) && loss.record().failures == Failures::kError);
  };
  const size_t width = loss.simulator() != nullptr ? loss.simulator()->info().output_count : 1;
  const Fingerprint key = Fingerprint("trial runs").integer(maps_++).integer(batches.size());
  std::vector<TrialRows> results;
  for (const Vector& cells : work_.map(key, batches.size(), task)) {
    TrialRows& rows = results.emplace_back();
    if (std::ranges::any_of(cells, ends_the_run)) continue;
    for (size_t first = 0; first < cells.size(); first += width) {
      rows.emplace_back(&cells[first], &cells[first] + width);
    }
  }
  return results;
}

size_t random_table_row(const Loss& loss, Random& random) {
  const OpenSimulator* simulator = loss.simulator();
  if (simulator == nullptr || simulator->columns().covariates.empty()) return 0;
  return random.below(simulator->columns().covariates.front().values.size());
}

std::vector<size_t> trial_rows(const Problem& problem, size_t count, size_t table_row) {
  return problem.loss.is_series() ? problem.groups.rows.front() : std::vector(count, table_row);
}

std::string TrialRuns::subject() const {
  return fmt::format("the simulator \"{}\"", problem_.loss.record().simulator);
}

}  // namespace scbd

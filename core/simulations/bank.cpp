#include "simulations/bank.hpp"

#include <algorithm>
#include <cmath>

#include "problem/stored_tables.hpp"
#include "runtime/open_simulator.hpp"

namespace scbd {
namespace {

void count_failures(const Loss& loss, const Vector& theta, const Vector& rows, Cost& cost) {
  const size_t width = loss.simulator()->info().output_count;
  uint64_t failures = 0;
  for (size_t i = 0; i < rows.size(); i += width) {
    failures +=
        std::any_of(&rows[i], &rows[i] + width, [](double v) { return std::isnan(v); }) ? 1 : 0;
  }
  if (const Failures policy = loss.record().failures; failures > 0 && policy != Failures::kError) {
    cost.failures.add(theta, failures, policy == Failures::kPenalise ? failures : 0);
  }
}

}  // namespace

bool BankedBatch::failed(size_t i) const {
  return std::ranges::any_of(row(i).first(round->output_count),
                             [](double value) { return !std::isfinite(value); });
}

size_t BankedBatch::failures() const {
  size_t count = 0;
  for (size_t i = 0; i < size(); ++i) count += failed(i) ? 1 : 0;
  return count;
}

SimulatedState BankedBatch::as_state() const {
  const bool has_covariates = round->width > round->output_count;
  if (!possible() || (has_covariates && round->table_rows.empty())) return {position()};
  SimulatedState state{position(), size(), size()};
  for (size_t i = 0; i < size(); ++i) {
    const bool failure = failed(i);
    for (const double cell : row(i).first(round->output_count))
      state.rows.push_back(failure ? NAN : cell);
    if (has_covariates) state.rows.push_back(round->table_rows[first_row() + i]);
  }
  return state;
}

void append_batches(const BankRound& round, Batches& batches) {
  for (size_t b = 0; b < round.positions.size(); ++b) batches.push_back({&round, b});
}

size_t rows_in(std::span<const BankedBatch> batches) {
  size_t rows = 0;
  for (const BankedBatch& batch : batches) rows += batch.size();
  return rows;
}

PlannedBatch plan_batch(const Problem& problem, Vector position, size_t group, size_t size,
                        Random& random) {
  const std::vector<size_t>& rows = problem.groups.rows[group];
  PlannedBatch batch{std::move(position), group};
  if (problem.loss.is_series()) batch.table_rows = rows;
  while (!problem.loss.is_series() && batch.table_rows.size() < size) {
    batch.table_rows.push_back(rows[random.below(rows.size())]);
  }
  return batch;
}

BankRound simulate_round(const Problem& problem, std::span<const PlannedBatch> plan,
                         const Stream& stream, Work& work) {
  constexpr size_t kMostTasks = 256;
  const Loss& loss = problem.loss;
  const std::vector<CleanColumn>& covariates = loss.simulator()->columns().covariates;
  const size_t outputs = loss.simulator()->info().output_count;
  const size_t per_task = 1 + plan.size() / kMostTasks;
  // For each batch: whether it was possible, and then its rows.
  const auto simulate = [&](size_t task, Cost& cost) {
    Vector packed;
    for (size_t b = task * per_task; b < std::min(plan.size(), (task + 1) * per_task); ++b) {
      work.executor().check_cancelled();
      const Vector theta = problem.space.theta_at(plan[b].position);
      Random random(stream.child(b));
      Vector rows = loss.simulate(theta, random, plan[b].table_rows, cost);
      packed.push_back(rows.empty() ? 0 : 1);
      count_failures(loss, theta, rows, cost);
      rows.resize(plan[b].table_rows.size() * outputs, NAN);
      packed.insert(packed.end(), rows.begin(), rows.end());
    }
    return packed;
  };
  Fingerprint key("a round of the bank");
  key.integer(stream.id());
  for (const PlannedBatch& batch : plan) key.numbers(batch.position);
  BankRound round{outputs, outputs + covariates.size()};
  for (const Vector& packed : work.map(key, (plan.size() + per_task - 1) / per_task, simulate)) {
    for (const double* next = packed.data(); next != packed.data() + packed.size();) {
      const PlannedBatch& batch = plan[round.positions.size()];
      round.positions.push_back(batch.position);
      round.ends.push_back(round.row_count() + batch.table_rows.size());
      round.groups.push_back(static_cast<uint32_t>(batch.group));
      round.possible.push_back(*next++ != 0 ? 1 : 0);
      for (const size_t row : batch.table_rows) {
        round.cells.insert(round.cells.end(), next, next + outputs);
        next += outputs;
        for (const CleanColumn& column : covariates) round.cells.push_back(column.values[row]);
        if (!covariates.empty()) round.table_rows.push_back(static_cast<uint32_t>(row));
      }
    }
  }
  return round;
}

RowTable simulations_table(const Problem& problem, std::span<const BankedBatch> batches,
                           bool with_fixed) {
  const SimulatedColumns& columns = problem.loss.simulator()->columns();
  RowTable table;
  for (const std::string& name : problem.space.names()) table.add_column(name);
  for (const auto* part : {&columns.outputs, &columns.covariates}) {
    for (const CleanColumn& column : *part) {
      table.add_column(column.name, column.logical ? std::vector<std::string>() : column.levels);
    }
  }
  const bool marked = !std::ranges::all_of(batches, &BankedBatch::possible);
  if (marked) table.add_column(kImpossibleColumn);
  Vector fixed;
  if (with_fixed) {
    for (const auto& [name, value] : problem.space.fixed()) {
      table.add_column(name);
      fixed.push_back(value);
    }
  }
  table.values.reserve(rows_in(batches) * table.names.size());
  for (const BankedBatch& batch : batches) {
    const Vector state = problem.space.state(batch.position());
    for (size_t i = 0; i < batch.size(); ++i) {
      table.values.insert(table.values.end(), state.begin(), state.end());
      for (const double cell : batch.row(i)) table.add_cell(cell);
      if (marked) table.add_cell(batch.possible() ? 0 : 1);
      table.values.insert(table.values.end(), fixed.begin(), fixed.end());
    }
  }
  return table;
}

}  // namespace scbd

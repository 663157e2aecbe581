#include "simulations/bank.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/packing.hpp"
#include "problem/stored_tables.hpp"
#include "runtime/open_simulator.hpp"

namespace scbd {
namespace {

constexpr size_t kMostTasksInRound = 256;

Fingerprint key_of_round(uint64_t id) { return Fingerprint("batches of the bank").integer(id); }

// Each task's part is a whole round, so that it serves without the plan that made it.
BankRound joined_parts(std::vector<Vector> parts) {
  const auto append = [](auto& all, auto& more) {
    all.insert(all.end(), std::move_iterator(more.begin()), std::move_iterator(more.end()));
  };
  BankRound round;
  for (Vector& packed : parts) {
    auto part = unpack<BankRound>(std::exchange(packed, {}));
    round.output_count = part.output_count;
    round.width = part.width;
    for (uint64_t& end : part.ends) end += round.row_count();
    append(round.positions, part.positions);
    append(round.ends, part.ends);
    append(round.groups, part.groups);
    append(round.possible, part.possible);
    append(round.cells, part.cells);
    append(round.table_rows, part.table_rows);
  }
  return round;
}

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

uint64_t id_of_round(std::span<const PlannedBatch> plan, const Stream& stream) {
  Fingerprint id("a round of the bank");
  id.integer(stream.id());
  for (const PlannedBatch& batch : plan) id.numbers(batch.position);
  return id.value();
}

BankRound simulate_round(const Problem& problem, std::span<const PlannedBatch> plan,
                         const Stream& stream, Work& work) {
  const Loss& loss = problem.loss;
  const std::vector<CleanColumn>& covariates = loss.simulator()->columns().covariates;
  const size_t outputs = loss.simulator()->info().output_count;
  const size_t per_task = 1 + plan.size() / kMostTasksInRound;
  const auto simulate = [&](size_t task, Cost& cost) {
    BankRound part{outputs, outputs + covariates.size()};
    for (size_t b = task * per_task; b < std::min(plan.size(), (task + 1) * per_task); ++b) {
      work.executor().check_cancelled();
      const PlannedBatch& batch = plan[b];
      const Vector theta = problem.space.theta_at(batch.position);
      Random random(stream.child(b));
      Vector rows = loss.simulate(theta, random, batch.table_rows, cost);
      part.positions.push_back(batch.position);
      part.ends.push_back(part.row_count() + batch.table_rows.size());
      part.groups.push_back(static_cast<uint32_t>(batch.group));
      part.possible.push_back(rows.empty() ? 0 : 1);
      count_failures(loss, theta, rows, cost);
      rows.resize(batch.table_rows.size() * outputs, NAN);
      for (const double* next = rows.data(); const size_t row : batch.table_rows) {
        part.cells.insert(part.cells.end(), next, next + outputs);
        next += outputs;
        for (const CleanColumn& column : covariates) part.cells.push_back(column.values[row]);
        if (!covariates.empty()) part.table_rows.push_back(static_cast<uint32_t>(row));
      }
    }
    return pack(part);
  };
  return joined_parts(work.map(key_of_round(id_of_round(plan, stream)),
                               (plan.size() + per_task - 1) / per_task, simulate));
}

BankRound salvage_round(uint64_t id, Work& work) {
  return joined_parts(work.salvage(key_of_round(id), kMostTasksInRound));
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

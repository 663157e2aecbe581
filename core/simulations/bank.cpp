#include "simulations/bank.hpp"

#include <algorithm>
#include <cmath>

#include "base/packing.hpp"

namespace scbd {

bool BankRound::failed(size_t row) const {
  return std::ranges::any_of(std::span(outputs).subspan(row * width(), width()),
                             [](double value) { return !std::isfinite(value); });
}

size_t BankRound::failures_in(size_t batch) const {
  size_t failures = 0;
  for (size_t i = 0; i < batch_size; ++i) failures += failed(batch * batch_size + i) ? 1 : 0;
  return failures;
}

BankRound simulate_round(const Problem& problem, std::vector<Vector> positions, size_t batch_size,
                         const Stream& stream, Work& work) {
  constexpr size_t kBatchesPerTask = 16;
  const Loss& loss = problem.loss;
  const size_t width = loss.density_rows().output_count();
  const size_t batches = positions.size();
  BankRound round{batch_size, std::move(positions)};
  Random choices(stream.child(0));
  for (size_t i = 0; i < batches * batch_size; ++i) {
    round.table_rows.push_back(static_cast<uint32_t>(choices.below(loss.density_rows().count())));
  }
  // For each batch: whether it was possible, and then its rows.
  const auto simulate = [&](size_t task, Cost& cost) {
    Vector packed;
    for (size_t b = task * kBatchesPerTask; b < std::min(batches, (task + 1) * kBatchesPerTask);
         ++b) {
      work.executor().check_cancelled();
      const Vector theta = problem.space.theta(problem.space.state(round.positions[b]));
      const uint32_t* first = &round.table_rows[b * batch_size];
      Random random(stream.child(1 + b));
      Vector rows =
          loss.simulate(theta, random, std::vector<size_t>(first, first + batch_size), cost);
      packed.push_back(rows.empty() ? 0 : 1);
      uint64_t failures = 0;
      for (size_t i = 0; i < rows.size(); i += width) {
        failures +=
            std::any_of(&rows[i], &rows[i] + width, [](double v) { return std::isnan(v); }) ? 1 : 0;
      }
      if (const Failures policy = loss.record().failures;
          failures > 0 && policy != Failures::kError) {
        cost.failures.add(theta, failures, policy == Failures::kPenalise ? failures : 0);
      }
      rows.resize(batch_size * width, NAN);
      packed.insert(packed.end(), rows.begin(), rows.end());
    }
    return packed;
  };
  Fingerprint key("a round of the bank");
  key.integer(stream.id()).integer(batch_size).numbers(pack(round.positions));
  for (const Vector& packed :
       work.map(key, (batches + kBatchesPerTask - 1) / kBatchesPerTask, simulate)) {
    for (size_t i = 0; i < packed.size(); i += 1 + batch_size * width) {
      round.possible.push_back(packed[i] != 0 ? 1 : 0);
      round.outputs.insert(round.outputs.end(), &packed[i + 1],
                           &packed[i + 1] + batch_size * width);
    }
  }
  return round;
}

DensityRows density_rows_of(const Loss& loss, std::span<const BankedRow> rows) {
  const DensityRows& observed = loss.density_rows();
  const size_t width = observed.output_count();
  DensityRows made(rows.size(), width, observed.column_count() - width);
  for (size_t i = 0; i < rows.size(); ++i) {
    const auto& [round, row] = rows[i];
    const bool failed = round->failed(row);
    for (size_t j = 0; j < observed.column_count(); ++j) {
      made.column(j)[i] = j >= width ? observed.column(j)[round->table_rows[row]]
                          : failed   ? NAN
                                     : round->outputs[row * width + j];
    }
  }
  return made;
}

}  // namespace scbd

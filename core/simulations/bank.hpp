// Every row that a run has paid for, as the simulator gave it. Failures stay failures.
#pragma once

#include <span>
#include <vector>

#include "base/matrix.hpp"
#include "base/work.hpp"
#include "problem/problem.hpp"
#include "runtime/density.hpp"

namespace scbd {

// One round of simulations: batches of equal size, each at one theta.
struct BankRound {
  size_t batch_size = 0;
  std::vector<Vector> positions;
  std::vector<uint32_t> table_rows;  // For each row, the observed one whose covariates it has.
  Vector outputs;                    // Row after row. A failure has NaN or an infinity.
  std::vector<uint8_t> possible;     // For each batch. The rows of an impossible one are NaN.

  [[nodiscard]] size_t width() const { return outputs.size() / table_rows.size(); }
  [[nodiscard]] bool failed(size_t row) const;
  [[nodiscard]] size_t failures_in(size_t batch) const;
};

using Bank = std::vector<BankRound>;

// A simulator that takes one seed a batch costs much less a row in batches.
BankRound simulate_round(const Problem& problem, std::vector<Vector> positions, size_t batch_size,
                         const Stream& stream, Work& work);

struct BankedRow {
  const BankRound* round;
  size_t row;
};

// With their covariates. A failed row has NaN for every output.
DensityRows density_rows_of(const Loss& loss, std::span<const BankedRow> rows);

}  // namespace scbd

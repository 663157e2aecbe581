// The rows from which a likelihood is learned, as the simulator gave it. Failures stay failures.
#pragma once

#include <span>
#include <vector>

#include "base/matrix.hpp"
#include "base/work.hpp"
#include "problem/problem.hpp"
#include "simulations/states.hpp"

namespace scbd {

// One round of simulations, in batches that each have one theta. A batch of a series is a series.
struct BankRound {
  size_t output_count = 0;
  size_t width = 0;               // With the covariates.
  std::vector<Vector> positions;  // For each batch, like the next three.
  std::vector<uint64_t> ends;     // Its rows end before this one.
  std::vector<uint32_t> groups;   // The group for whose sake it was made.
  std::vector<uint8_t> possible;  // The outputs of an impossible batch are NaN.
  Vector cells;                   // Row after row. A failure has an output that is not finite.

  // Where there are covariates: for each row, the observed one that lent them, if that is known.
  std::vector<uint32_t> table_rows{};

  [[nodiscard]] size_t row_count() const { return ends.empty() ? 0 : ends.back(); }

  template <class Self, class Visit>
  static void fields(Self& self, Visit& visit) {
    visit(self.output_count, self.width, self.positions, self.ends, self.groups, self.possible,
          self.cells, self.table_rows);
  }
};

using Bank = std::vector<BankRound>;

struct BankedBatch {
  const BankRound* round;
  size_t index;

  [[nodiscard]] const Vector& position() const { return round->positions[index]; }
  [[nodiscard]] bool possible() const { return round->possible[index] != 0; }
  [[nodiscard]] size_t first_row() const { return index > 0 ? round->ends[index - 1] : 0; }
  [[nodiscard]] size_t size() const { return round->ends[index] - first_row(); }
  [[nodiscard]] std::span<const double> row(size_t i) const {
    return std::span(round->cells).subspan((first_row() + i) * round->width, round->width);
  }
  [[nodiscard]] bool failed(size_t i) const;
  [[nodiscard]] size_t failures() const;
  // It has no rows if it is impossible, or if its covariates are not the table's.
  [[nodiscard]] SimulatedState as_state() const;
};

using Batches = std::vector<BankedBatch>;

void append_batches(const BankRound& round, Batches& batches);
size_t rows_in(std::span<const BankedBatch> batches);

struct PlannedBatch {
  Vector position;
  size_t group = 0;
  std::vector<size_t> table_rows;  // For each row, the observed one whose covariates it gets.
};

// With `size` rows of the group at random. A series takes them all, in order.
PlannedBatch plan_batch(const Problem& problem, Vector position, size_t group, size_t size,
                        Random& random);

// A simulator that takes one seed a batch costs much less a row in batches.
BankRound simulate_round(const Problem& problem, std::span<const PlannedBatch> plan,
                         const Stream& stream, Work& work);

// The batches that an earlier process completed of a round, if it was cut short.
uint64_t id_of_round(std::span<const PlannedBatch> plan, const Stream& stream);
BankRound salvage_round(uint64_t id, Work& work);

// With a column for each free parameter, output and covariate, as `loss.simulations` takes it.
// Columns of the fixed parameters let a later fit see whether it fixes them alike.
RowTable simulations_table(const Problem& problem, std::span<const BankedBatch> batches,
                           bool with_fixed = false);

}  // namespace scbd

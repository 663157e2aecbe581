// Simulations at chosen states, kept as rows and as mean features.
#pragma once

#include <span>
#include <vector>

#include "base/matrix.hpp"
#include "base/random.hpp"
#include "base/work.hpp"
#include "runtime/features.hpp"
#include "weight/target.hpp"

namespace scbd {

// The rows of a state fall in this many independent parts, so that their noise can be measured.
inline constexpr size_t kStateParts = 4;

struct SimulatedState {
  Vector position;
  size_t count = 0;  // Of rows. 0 where the simulator declared theta impossible.
  size_t calls = 0;  // More than the rows where failures are drawn again.
  size_t set_size = 1;
  Vector rows;  // Empty once the run holds too many.
  // Under the basis in use: for each half of the rows, the mean features and then the remainder.
  Vector halves;
  double weight = 0;  // In the regression, in calls. 0 outside its region.

  [[nodiscard]] bool possible() const { return count > 0; }

  template <class Self, class Visit>
  static void fields(Self& self, Visit& visit) {
    visit(self.position, self.count, self.calls, self.set_size, self.rows, self.halves,
          self.weight);
  }
};

struct SimulationRequest {
  std::vector<Vector> positions;
  size_t rows_per_state = 0;  // Rounded down to whole groups, and at least 2 kStateParts.
  Stream stream;
  // With a basis, only mean features come back. Otherwise only rows do.
  const FeatureBasis* basis = nullptr;
  // A state whose simulations are not finite comes back with no position, and ends nothing.
  bool tolerant = false;
};

// The rows that a request for this many a state gets.
size_t rounded_rows(size_t rows_per_state);

// Never spends more than the budget has left: states that redraws would take past it are left out.
std::vector<SimulatedState> simulate_states(const Target& target, const SimulationRequest& request,
                                            Work& work);

// For each of `parts` equal parts of a state's rows: the mean features, then the mean remainder.
Vector part_means(LossSession& session, const FeatureBasis& basis, const SimulatedState& state,
                  size_t parts);

// Unbiased for the loss, from the part means of two halves.
double loss_of_halves(const Vector& halves);

// Sets `halves` of each state that has rows.
void summarise_states(const Target& target, const FeatureBasis& basis,
                      std::span<SimulatedState> states, Executor& executor);

// What a row cost at the latest of these states.
double calls_per_row(std::span<const SimulatedState> states);

// Up to `most` rows, taken evenly from these states, from which to choose a basis.
Vector sample_rows(std::span<const SimulatedState> states, size_t width, size_t most);

}  // namespace scbd

// Simulations at chosen states, made through the loss and laid out as sdk/include/scbd/ext/rows.h
// says. The smoothed search, the surrogate, calibration and the check of fit all get theirs here.
#pragma once

#include <functional>
#include <optional>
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
  // Some statistics' means. A surrogate has, for each half of the rows, the features and then the
  // remainder.
  Vector means;
  double weight = 0;  // In the regression, in calls. 0 outside its region.

  [[nodiscard]] bool possible() const { return count > 0; }

  template <class Self, class Visit>
  static void fields(Self& self, Visit& visit) {
    visit(self.position, self.count, self.calls, self.set_size, self.rows, self.means, self.weight);
  }
};

struct SimulationRequest {
  std::vector<Vector> positions;
  size_t rows_per_state = 0;  // Rounded down to whole groups, and at least 2 kStateParts.
  Stream stream;
  // With this, a state's `means` come back in place of its rows.
  std::function<Vector(LossSession&, const SimulatedState&)> means_of{};
  bool tolerant = false;                 // Simulations that are not finite do not end the run.
  size_t states_per_stream = 1;          // So many neighbours share their random numbers.
  std::optional<uint64_t> most_calls{};  // Otherwise, what the budget has left.
};

// The rows that a request for this many a state gets.
size_t rounded_rows(size_t rows_per_state);

// A state has no position if redraws would have taken it past the calls allowed, or if its
// simulations were not finite.
std::vector<SimulatedState> simulate_states(const Target& target, const SimulationRequest& request,
                                            Work& work);

// For each of `parts` equal parts of a state's rows: the mean features, then the mean remainder.
Vector part_means(LossSession& session, const FeatureBasis& basis, const SimulatedState& state,
                  size_t parts);

// Unbiased for the loss, from the part means of two halves.
double loss_of_halves(const Vector& halves);

// Sets `means` of each state that has rows.
void summarise_states(const Target& target, const FeatureBasis& basis,
                      std::span<SimulatedState> states, Executor& executor);

// What a row cost at the latest of these states.
double calls_per_row(std::span<const SimulatedState> states);

// Up to `most` rows, taken evenly from these states, from which to choose a basis.
Vector sample_rows(std::span<const SimulatedState> states, size_t width, size_t most);

}  // namespace scbd

// Simulations near the posterior: new ones within an allowance of calls, or those that the run
// has stored.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "base/matrix.hpp"
#include "base/random.hpp"
#include "base/work.hpp"
#include "calibration/posterior_modes.hpp"
#include "problem/problem.hpp"
#include "simulations/bank.hpp"
#include "simulations/states.hpp"

namespace scbd {

class Surrogate;
struct SurrogateState;

// What calibration works with.
struct CalibrationTask {
  const Problem& problem;
  double beta = 0;
  const Surrogate* surrogate = nullptr;  // Null when the run has none, like the next.
  const SurrogateState* stored = nullptr;
  const Bank* bank = nullptr;  // Null unless it has learned a likelihood.
  uint64_t calls_so_far = 0;
  uint64_t calls_left = UINT64_MAX;  // Falls as simulations are made.
  Stream stream;
  Work& work;
  double call_share_for_scores = 0.05;
  // In place of the loss's own scores, when the method has them. Empty where theta is impossible.
  std::function<Vector(const Vector& theta)> known_scores{};

  [[nodiscard]] bool row_scores(LossSession& session, std::span<const double> position,
                                uint64_t seed, Vector& scores) const {
    if (!known_scores)
      return session.row_scores(problem.space.theta_at(position), seed, scores.data());
    Vector found = known_scores(problem.space.theta_at(position));
    if (found.empty()) return false;
    scores = std::move(found);
    return true;
  }

  [[nodiscard]] uint64_t share_of_calls(double share) const {
    return static_cast<uint64_t>(share * static_cast<double>(calls_so_far));
  }
  [[nodiscard]] size_t row_count() const { return problem.loss.row_count(); }
  // Rows that stand for several observations count as that many, unless rows depend on each other.
  [[nodiscard]] size_t sample_size() const {
    return problem.rows.dependence.independent() ? problem.loss.info().observation_count
                                                 : row_count();
  }
};

// At the problem's beta, with all that the budget has left, and no surrogate.
CalibrationTask calibration_task(const Problem& problem, const Stream& stream, Work& work);

// For the check of fit of so many observed rows.
size_t predictive_row_count(size_t rows);

// About `count` rows in all, at states spread evenly over `positions`.
std::vector<SimulatedState> simulate_at_draws(CalibrationTask& task,
                                              const std::vector<Vector>& positions, size_t count);

// About `most` of the rows that the run has kept, from the states nearest the mode.
std::vector<SimulatedState> stored_near(const CalibrationTask& task, const PosteriorMode& mode,
                                        size_t most);

// The rows of all states, without the failed ones.
Matrix successful_rows(const std::vector<SimulatedState>& states, size_t width);

// Two draws of a mode, which are compared under the same random numbers.
struct DrawPair {
  const Vector& first;
  const Vector& second;
};
std::vector<DrawPair> draw_pairs(const PosteriorMode& mode, size_t count, const Stream& stream);

// The means of some statistics of rows, at a pair of states in the mode's whitened coordinates.
struct PairedMeans {
  Vector first_state;
  Vector second_state;
  Vector first;
  Vector second;
  double rows = 0;  // At each state.
};

using RowStatistics = decltype(SimulationRequest::means_of);

// Spends about `calls`. `name` tells apart the statistics that one run takes.
std::vector<PairedMeans> simulate_pairs(CalibrationTask& task, const PosteriorMode& mode,
                                        uint64_t calls, const std::string& name,
                                        const RowStatistics& statistics);

}  // namespace scbd

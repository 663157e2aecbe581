// Small batches of a simulator, for the checks that come before any long work.
#pragma once

#include <string>
#include <vector>

#include "base/matrix.hpp"
#include "base/random.hpp"
#include "base/work.hpp"
#include "problem/problem.hpp"

namespace scbd {

struct TrialBatch {
  Vector theta;
  std::vector<size_t> table_rows;  // For each point, the row whose covariates it has.
  Stream stream;
};

// Empty when theta is impossible, or gave a value that will end the run once the search meets it.
using TrialRows = std::vector<Vector>;

// Row after row, and empty when theta is impossible. Where the host cannot call the simulator
// itself, the loss's values stand in for its rows.
Vector simulate_trial(const Loss& loss, const TrialBatch& batch, Cost& cost);

inline uint64_t calls_per_trial_point(const Loss& loss) {
  return loss.simulator() != nullptr ? 1 : loss.info().calls_per_point;
}

size_t random_table_row(const Loss& loss, Random& random);

// `count` times this row or, since a call returns a whole series, those of the first one.
std::vector<size_t> trial_rows(const Problem& problem, size_t count, size_t table_row);

class TrialRuns {
 public:
  TrialRuns(const Problem& problem, Work& work) : problem_(problem), work_(work) {}

  [[nodiscard]] const Problem& problem() const { return problem_; }
  [[nodiscard]] const Budget& budget() const { return work_.budget(); }

  std::vector<TrialRows> simulate(const std::vector<TrialBatch>& batches);

  // Each call gives an independent one.
  Stream next_stream() { return Stream(problem_.settings.seed, Purpose::kCheck).child(streams_++); }

  // Such as: the simulator "normal".
  [[nodiscard]] std::string subject() const;

 private:
  const Problem& problem_;
  Work& work_;
  uint64_t streams_ = 0;
  uint64_t maps_ = 0;
};

}  // namespace scbd

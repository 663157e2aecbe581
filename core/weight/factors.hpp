// The factor w = E Z exp(beta loss) by which finite blocks tilt the posterior.
//
// The audit need only bound it. These estimates resolve tilts that are thousands of times smaller,
// for they share one stream among the states, pair each block with its mirror image, and integrate
// over the blocks' law by a series wherever it converges.
#pragma once

#include <optional>

#include "base/matrix.hpp"
#include "base/random.hpp"
#include "base/signed_log.hpp"
#include "base/work.hpp"
#include "weight/block_plan.hpp"

namespace scbd {

// At each state, the factor is the mean over independent batches, raised to a power.
struct Factors {
  std::vector<std::vector<SignedLog>> batches;  // By state; zero at an impossible one.
  double power = 1;
};

struct FactorPair {
  Factors uncorrected;
  Factors corrected;  // Of no use when K = 1.
  Vector tau2;        // At each state.
};

inline constexpr size_t kFactorBatches = 16;

// From about `repeats` weights at each state.
FactorPair simulate_factors(const Target& target, const Candidate& candidate,
                            const std::vector<Vector>& states, size_t repeats, const Stream& stream,
                            Work& work);

// With independent points, the law of one point settles the factor at every block size.
class IidFactors {
 public:
  // `design` is for blocks of one point.
  IidFactors(const Target& target, const BlockDesign& design, const std::vector<Vector>& states,
             size_t points, const Stream& stream, Work& work);

  // Nothing when blocks are too small for the series of a point's moments to converge.
  [[nodiscard]] std::optional<FactorPair> at(size_t block_count, size_t block_size) const;

 private:
  std::vector<std::vector<Vector>> moments_;  // By state and batch; empty at an impossible state.
  Stream directions_;
};

// The uncorrected factor of M independent points, for each M, from the population extension.
std::vector<Factors> exact_iid_factors(const Target& target, const std::vector<size_t>& budgets,
                                       const std::vector<Vector>& states, Work& work);

}  // namespace scbd

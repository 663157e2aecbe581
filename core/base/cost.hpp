#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace scbd {

// The simulator's calls that gave NaN, where `loss.failures` allows them, and the thetas of those.
struct FailureTally {
  uint64_t calls = 0;
  uint64_t penalised = 0;  // Points that were left as failures.
  // One for each of the loss's parameters; empty until a call fails.
  std::vector<double> lowest;
  std::vector<double> highest;
  std::vector<double> mean;

  void add(std::span<const double> theta, uint64_t failed_calls, uint64_t left_failed);
  FailureTally& operator+=(const FailureTally& other);

  template <class Self, class Visit>
  static void fields(Self& self, Visit& visit) {
    visit(self.calls, self.penalised, self.lowest, self.highest, self.mean);
  }
};

// Work that was done, counted where the loss is called.
struct Cost {
  uint64_t evaluations = 0;
  uint64_t simulator_calls = 0;
  uint64_t weights = 0;     // Drawn by a chain.
  uint64_t impossible = 0;  // Of those, at a theta that the loss declared impossible.
  FailureTally failures = {};

  Cost& operator+=(const Cost& other) {
    evaluations += other.evaluations;
    simulator_calls += other.simulator_calls;
    weights += other.weights;
    impossible += other.impossible;
    if (other.failures.calls > 0) failures += other.failures;
    return *this;
  }

  template <class Self, class Visit>
  static void fields(Self& self, Visit& visit) {
    visit(self.evaluations, self.simulator_calls, self.weights, self.impossible, self.failures);
  }
};

}  // namespace scbd

#pragma once

#include <cstdint>

namespace scbd {

// Work that was done, counted where the loss is called.
struct Cost {
  uint64_t evaluations = 0;
  uint64_t simulator_calls = 0;
  uint64_t weights = 0;     // Drawn by a chain.
  uint64_t impossible = 0;  // Of those, at a theta that the loss declared impossible.

  Cost& operator+=(const Cost& other) {
    evaluations += other.evaluations;
    simulator_calls += other.simulator_calls;
    weights += other.weights;
    impossible += other.impossible;
    return *this;
  }
};

}  // namespace scbd

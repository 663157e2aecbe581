#pragma once

#include <cstddef>
#include <vector>

namespace scbd {

// All in nats: beta times a squared distance between mean features, averaged over fresh states.
struct FreshTest {
  size_t states = 0;
  double error = 0;           // Between the fit and the simulator. Unbiased, so it may be negative.
  double standard_error = 0;  // Of that.
  double expected = 0;        // What the fit's own variance accounts for.

  // Whether the error is clearly more than the fit admits.
  [[nodiscard]] bool contradicts() const;
};

// What the method `surrogate` knows of its own error.
struct SurrogateFigures {
  std::vector<double> errors;  // Of each parameter's mean, from the fit's noise.
  double largest_error = 0;    // In sds.
  size_t rounds = 0;
  bool settled = false;
  FreshTest test;

  // The draws are made at beta over this, so that their intervals allow for the error.
  [[nodiscard]] double temperature() const;
};

}  // namespace scbd

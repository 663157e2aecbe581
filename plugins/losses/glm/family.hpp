// The loss of one row, as a function of its linear predictor eta.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>

namespace scbd::plugins {

// A row's response, with what a count's probability needs of it.
struct Response {
  double y = 0;
  double log_count = 0;  // log max(y, 1).
  double log_peak = 0;
};

// With gamma = 0 the loss is -log f(y). Otherwise it is the density-power score
//   (integral of f^(1 + gamma)) / (1 + gamma) - f(y)^gamma / gamma.
struct Family {
  enum class Kind : uint8_t { kGaussian, kLogistic, kPoisson };

  Kind kind = Kind::kGaussian;
  double gamma = 0;
  double sigma = 1;                         // Gaussian only.
  std::function<double(double)> power_sum;  // Poisson with gamma > 0 only.
};

// Reads and writes whole vectors, so each array needs room for `count` rounded up to SCBD_LANES.
void row_losses(const Family& family, const Response* responses, const double* eta, size_t count,
                double* losses);

}  // namespace scbd::plugins

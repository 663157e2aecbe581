// The vector loops of a likelihood with outliers. Each `count` is a multiple of 16.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace scbd {

using Ratios = std::vector<float>;  // For each row, a density over the floor's.

// ratios = exp(logs - log_floors), kept within single precision.
void write_ratios(const double* logs, const double* log_floors, size_t count, float* ratios);

// Where `is_number` is 1, multiplies by the logistic density with this centre and rate.
void multiply_by_logistic(const float* values, const float* is_number, float centre, float rate,
                          size_t count, float* ratios);

struct WeightedRatios {
  const float* ratios;
  float weight;
};

// The sum over rows of log(1 + the weighted sum of the parts).
double sum_of_log_mixtures(std::span<const WeightedRatios> parts, size_t count);

}  // namespace scbd

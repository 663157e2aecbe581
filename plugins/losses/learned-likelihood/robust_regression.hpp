// The regression that takes out of a column what is linear in theta and the other cells.
#pragma once

#include "losses/learned-likelihood/column_density.hpp"

namespace scbd::plugins {

// The cases that the components start with, each spread evenly over its step.
struct NumberSample {
  size_t theta_terms = 1;
  size_t cell_terms = 1;
  Numbers inputs;  // Case after case: theta's terms, and then the cells'.
  Numbers values;
  std::array<Numbers, 2> edges;
  std::vector<std::span<const double>> thetas;

  [[nodiscard]] size_t term_count() const { return theta_terms * cell_terms; }
  void write_terms(size_t i, double factor, double* terms) const {
    const double* theta = &inputs[i * (theta_terms + cell_terms)];
    for (size_t c = 0; c < cell_terms; ++c) {
      for (size_t u = 0; u < theta_terms; ++u)
        *terms++ = factor * theta[theta_terms + c] * theta[u];
    }
  }
};

inline double median_of(const Numbers& values) { return ranked(values, values.size() / 2); }

// Three median absolute residuals, which are two sds of a normal law.
double residual_scale(const Numbers& values, const Numbers& fitted);

// Of `values`, which has one for each case. Sets `fitted`.
Regression fit_robustly(const NumberSample& sample, const Numbers& values, Numbers& fitted);

}  // namespace scbd::plugins

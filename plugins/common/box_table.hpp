// A function on the line, as one polynomial in each of a run of equal boxes.
#pragma once

#include <vector>

#include "common/gauss_boxes.hpp"

namespace scbd::plugins {

struct BoxTable {
  double origin = 0;  // x lies at u = (x - origin) * scale, in box round(u).
  double scale = 1;
  double first = 0;  // The first box.
  std::vector<BoxPolynomial> polynomials;

  [[nodiscard]] double last() const { return first + static_cast<double>(polynomials.size() - 1); }

  // Beyond the middles of the end boxes it is constant, and where x is not finite it is NaN. Both
  // arrays are aligned and padded.
  void evaluate(const double* x, size_t count, double* values) const;
};

}  // namespace scbd::plugins

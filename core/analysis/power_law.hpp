// The fit of y = scale * x^slope, by least squares on logarithms.
#pragma once

#include <vector>

namespace scbd {

struct Measured {
  double x = 0;
  double y = 0;
  double error = 0;  // The standard error of y, if known.
};

// The slope is NaN without two distinct x, and its 95% limits without three points.
struct PowerLaw {
  double slope = 0;
  double lower = 0;
  double upper = 0;
  double log_scale = 0;

  [[nodiscard]] double at(double x) const;
};

// The limits reflect the scatter about the line, or the points' own errors if those are larger.
PowerLaw fit_power_law(const std::vector<Measured>& points);

}  // namespace scbd

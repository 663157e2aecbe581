#include "analysis/power_law.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/distributions.hpp"

namespace scbd {

double PowerLaw::at(double x) const { return std::exp(log_scale + slope * std::log(x)); }

PowerLaw fit_power_law(const std::vector<Measured>& points) {
  const auto count = static_cast<double>(points.size());
  double mean_x = 0;
  double mean_y = 0;
  for (const Measured& point : points) {
    mean_x += std::log(point.x) / count;
    mean_y += std::log(point.y) / count;
  }
  double spread = 0;
  double covariation = 0;
  for (const Measured& point : points) {
    spread += std::pow(std::log(point.x) - mean_x, 2);
    covariation += (std::log(point.x) - mean_x) * (std::log(point.y) - mean_y);
  }
  const double slope = spread > 1e-20 ? covariation / spread : std::nan("");
  PowerLaw law{slope, std::nan(""), std::nan(""), mean_y - slope * mean_x};
  if (points.size() < 3) return law;

  double scatter = 0;
  double own_errors = 0;
  for (const Measured& point : points) {
    scatter += std::pow(std::log(point.y / law.at(point.x)), 2) / (count - 2);
    own_errors += std::pow((std::log(point.x) - mean_x) * point.error / point.y, 2) / spread;
  }
  const double margin =
      std::max(student_t_exceeded_with(0.025, count - 2) * std::sqrt(scatter / spread),
               1.96 * std::sqrt(own_errors / spread));
  law.lower = slope - margin;
  law.upper = slope + margin;
  return law;
}

}  // namespace scbd

#include "losses/learned-likelihood/starting_mixture.hpp"

#include <algorithm>
#include <cmath>

namespace scbd::plugins {
namespace {

// Normal components by EM. Each starts with the sorted values up to its end.
FittedMixture fit_normals(const Numbers& values, const std::vector<size_t>& ends) {
  constexpr size_t kPasses = 10;
  const size_t count = ends.size();
  const auto size = static_cast<double>(values.size());
  FittedMixture fit{Numbers(count), Numbers(count), Numbers(count)};
  Numbers parts(count);
  for (size_t pass = 0; pass < kPasses; ++pass) {
    std::vector<std::array<double, 3>> moments(count);
    fit.mean_log_density = 0;
    for (size_t i = 0; i < values.size(); ++i) {
      double sum = 1e-300;
      for (size_t k = 0; k < count; ++k) {
        const double z = pass == 0 ? 0 : (values[i] - fit.means[k]) / fit.sds[k];
        parts[k] = pass == 0     ? static_cast<double>(i < ends[k] && (k == 0 || i >= ends[k - 1]))
                   : z * z > 100 ? 0
                                 : fit.shares[k] / fit.sds[k] * std::exp(-z * z / 2);
        sum += parts[k];
      }
      fit.mean_log_density += std::log(sum) / size;
      for (size_t k = 0; k < count; ++k) {
        moments[k][0] += parts[k] / sum;
        moments[k][1] += parts[k] / sum * values[i];
        moments[k][2] += parts[k] / sum * values[i] * values[i];
      }
    }
    for (size_t k = 0; k < count; ++k) {
      const double weight = moments[k][0] + 1e-9;
      fit.shares[k] = weight / size;
      fit.means[k] = moments[k][1] / weight;
      fit.sds[k] =
          std::sqrt(std::max(0.0, moments[k][2] / weight - fit.means[k] * fit.means[k]) + 1e-8);
    }
  }
  return fit;
}

}  // namespace

// Parts of equal mass suit most laws. Those of equal width find the small teeth of a comb.
FittedMixture best_normals(Numbers values, size_t count) {
  constexpr double kLeastGain = 0.02;
  constexpr size_t kFewestValues = 4;
  std::ranges::sort(values);
  const size_t size = values.size();
  std::vector<size_t> by_mass(count, size);
  std::vector<size_t> by_width(count, size);
  for (size_t k = 1; k < count; ++k) {
    by_mass[k - 1] = k * size / count;
    const double edge = std::lerp(values[size / 200], values[size - 1 - size / 200],
                                  static_cast<double>(k) / static_cast<double>(count));
    by_width[k - 1] = std::clamp<size_t>(std::ranges::lower_bound(values, edge) - values.begin(),
                                         (k > 1 ? by_width[k - 2] : 0) + kFewestValues,
                                         size - (count - k) * kFewestValues);
  }
  const FittedMixture usual = fit_normals(values, by_mass);
  const FittedMixture other = fit_normals(values, by_width);
  return other.mean_log_density > usual.mean_log_density + kLeastGain ? other : usual;
}

// The units are a few times what one row of this mixture can tell about a shift or a stretch.
StartingMixture starting_mixture(const FittedMixture& fit) {
  constexpr double kWidening = 1.35;  // So that the components overlap, and share what they learn.
  StartingMixture start;
  double shift_information = 0;
  double stretch_information = 0;
  for (size_t k = 0; k < fit.shares.size(); ++k) {
    start.shares.push_back(static_cast<float>(fit.shares[k]));
    start.means.push_back(static_cast<float>(fit.means[k]));
    start.widths.push_back(static_cast<float>(kWidening * fit.sds[k]));
    shift_information += fit.shares[k] / std::pow(fit.sds[k], 2);
    stretch_information += fit.shares[k] * (1 + std::pow(fit.means[k] / fit.sds[k], 2));
  }
  start.shift_unit = static_cast<float>(std::min(0.5, 5 / std::sqrt(shift_information)));
  start.stretch_unit = static_cast<float>(std::min(1.0, 8 / std::sqrt(stretch_information)));
  return start;
}

}  // namespace scbd::plugins

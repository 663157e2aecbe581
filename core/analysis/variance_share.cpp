#include "analysis/variance_share.hpp"

#include <algorithm>

namespace scbd {

std::vector<double> variance_shares(const Draws& draws, const PointMasses& points,
                                    double farthest) {
  const size_t dimension = draws.names.size();
  const auto count = static_cast<double>(draws.size());
  std::vector<double> shares(dimension);
  for (size_t j = 0; j < dimension; ++j) {
    const auto average = [&](auto function) {
      double sum = 0;
      for (const ChainDraws& chain : draws.chains) {
        for (size_t i = j; i < chain.values.size(); i += dimension)
          sum += function(chain.values[i]);
      }
      return sum / count;
    };
    const double mean = average([](double x) { return x; });
    const double variance = average([&](double x) { return (x - mean) * (x - mean); });
    for (size_t i = 0; variance > 0 && i < points.masses.size(); ++i) {
      const double square = std::pow(points.values[i * dimension + j] - mean, 2) / variance;
      shares[j] += points.masses[i] * std::min(farthest * farthest, square);
    }
  }
  return shares;
}

}  // namespace scbd

#include "common/bandwidths.hpp"

#include <cmath>

#include "common/score.hpp"

namespace scbd::plugins {

std::vector<double> column_bandwidths(const ObservedTable& table) {
  const double share = 0.4 * std::pow(static_cast<double>(table.outputs().size()), 0.9);
  std::vector<double> bandwidths;
  for (const sdk::Column& column : table.outputs()) {
    bandwidths.push_back(share * median_bandwidth(Observations({column})));
  }
  return bandwidths;
}

}  // namespace scbd::plugins

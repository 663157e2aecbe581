#include "losses/ftir-dpd/group_total.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>

namespace scbd::plugins {
namespace {

// A bin is a double's exponent and the first five bits of its mantissa.
constexpr unsigned kBitsWithinBin = 52 - 5;

// Distances beyond these count as these, which matters only where |log sigma| exceeds 50.
constexpr double kNearest = 0x1p-192;
constexpr double kFarthest = 0x1p+160;

uint64_t bin_of(double distance) { return std::bit_cast<uint64_t>(distance) >> kBitsWithinBin; }

double centre_of(uint64_t bin) {
  return std::bit_cast<double>((2 * bin + 1) << (kBitsWithinBin - 1));
}

}  // namespace

GroupTotal::GroupTotal(const Pairs& pairs, size_t first, size_t end) {
  const uint64_t first_bin = bin_of(kNearest);
  std::vector<Moments> moments(bin_of(kFarthest) - first_bin + 1);
  for (size_t specimen = first; specimen < end; ++specimen) {
    const double* const row = &pairs.differences[specimen * pairs.channels];
    for (size_t lag = 1; lag < pairs.channels; ++lag) {
      const double r = pairs.correlations[lag];
      const double scale = pairs.gamma / (2 * (1 - r * r));
      for (size_t j = 0; j + lag < pairs.channels; ++j) {
        const double innovation = row[j + lag] - r * row[j];
        const double distance =
            std::clamp(pairs.gamma / 2 * row[j] * row[j] + scale * innovation * innovation,
                       kNearest, kFarthest);
        const uint64_t bin = bin_of(distance);
        const double deviation = distance / centre_of(bin) - 1;
        double term = pairs.heights[lag];
#pragma GCC unroll 8
        for (double& moment : moments[bin - first_bin]) {
          moment += term;
          term *= deviation;
        }
      }
    }
  }
  for (size_t i = 0; i < moments.size(); ++i) {
    if (moments[i][0] > 0) {
      Bin& bin = bins_.emplace_back(Bin{centre_of(first_bin + i), moments[i]});
      total_height_ += bin.series[0];
      double factorial = 1;
      for (size_t k = 1; k < kTerms; ++k) {
        factorial *= static_cast<double>(k);
        bin.series[k] /= factorial;
      }
    }
  }
}

double GroupTotal::at(const GroupScale& scale) const {
  double total = 0;
  for (const Bin& bin : bins_) {
    const double exponent = -scale.precision * bin.centre;
    if (exponent < -700) {
      break;
    }
    double series = 0;
    for (size_t k = kTerms; k-- > 0;) {
      series = series * exponent + bin.series[k];
    }
    total += std::exp(exponent) * series;
  }
  return scale.ceiling * total_height_ - scale.depth * total;
}

}  // namespace scbd::plugins

#include "common/whitening.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace scbd::plugins {

Whitening::Whitening(const PairKernel& kernel, const PointCloud& data, double ridge) {
  constexpr double kAimedTrace = 1e-5;  // In ridges. It makes the relative error 0.003 at most.
  constexpr double kLeastShare = 1e-5;  // A direction changes the loss by at most its share.
  constexpr size_t kMostLandmarks = 1024;
  const double row_count = std::accumulate(data.weights(), data.weights() + data.count(), 0.0);
  LowRank found =
      low_rank(kernel, data, std::max(kAimedTrace * ridge, 1e-12 * row_count), kMostLandmarks);
  landmarks = std::move(found.landmarks);
  const size_t rank = landmarks.count();

  Dense second_moments(rank, rank);
  landmarks.project(kernel, data.points(), [&](size_t first, Dense& psi) {
    for (size_t i = 0; i < psi.columns(); ++i) {
      const double root = std::sqrt(data.weights()[first + i]);
      std::for_each_n(psi.column(i), rank, [&](double& value) { value *= root; });
    }
    add_outer_products(psi, second_moments);
  });
  const Spectrum spectrum = spectrum_of(second_moments);
  for (const double lambda : spectrum.values) {
    if (shares.empty() || lambda > kLeastShare * ridge) {
      shares.push_back(lambda / (lambda + ridge));
    }
  }
  directions.reset(rank, shares.size());
  std::copy_n(spectrum.vectors.column(0), directions.stride() * shares.size(),
              directions.column(0));
  Dense scaled = directions.transposed();
  for (size_t j = 0; j < rank; ++j) {
    for (size_t k = 0; k < shares.size(); ++k) {
      scaled(k, j) *= std::sqrt(shares[k]);
    }
  }
  map = scaled * landmarks.inverse_factor;
  const Dense total = map * landmarks.kernel_sums(kernel, data.points());
  for (size_t k = 0; k < shares.size(); ++k) {
    data_mean.push_back(total(k, 0) / row_count);
  }
  relative_error = std::sqrt(found.norm / ridge) + found.norm / ridge + kLeastShare;
}

void Whitening::explain(sdk::Assumptions& assumed) const {
  constexpr double kWorthNoting = 5e-3;
  constexpr double kWorthWarning = 0.2;  // Of the loss, so a tenth of an sd.
  const std::string sentence =
      "The whitening rests on " + std::to_string(landmarks.count()) +
      " of the rows, which changes beta times the loss, above its least value, by at most " +
      sdk::rounded_text(std::ceil(1000 * relative_error) / 10) + "%.";
  if (relative_error > kWorthWarning) {
    assumed.warn("whitening-rank",
                 sentence +
                     " That adds no bias, but intervals may be of another width than the exact "
                     "loss gives. Wider bandwidths or fewer columns need fewer rows.");
  } else if (relative_error > kWorthNoting) {
    assumed.note(sentence);
  }
}

}  // namespace scbd::plugins

#include "analysis/autocorrelation.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <bit>
#include <cmath>
#include <complex>
#include <limits>
#include <numeric>
#include <unsupported/Eigen/FFT>
#include <utility>

namespace scbd {
namespace {

// About as many lags as one transform costs.
constexpr size_t kDirectLags = 128;

Eigen::Map<const Eigen::VectorXd> view(const double* values, size_t count) {
  return {values, static_cast<Eigen::Index>(count)};
}

// The mean autocovariance of centred chains. A chain that mixes well needs only a few lags.
class Autocovariance {
 public:
  Autocovariance(std::vector<double> centred, size_t length)
      : series_(std::move(centred)), length_(length) {}

  double at(size_t lag) {
    if (lag >= kDirectLags && sums_.empty()) transform();
    return (sums_.empty() ? direct_sum(lag) : sums_[lag]) / static_cast<double>(series_.size());
  }

 private:
  [[nodiscard]] double direct_sum(size_t lag) const {
    double sum = 0;
    for (size_t start = 0; start < series_.size(); start += length_) {
      sum += view(&series_[start], length_ - lag).dot(view(&series_[start + lag], length_ - lag));
    }
    return sum;
  }

  void transform() {
    Eigen::FFT<double> fft;
    fft.SetFlag(Eigen::FFT<double>::HalfSpectrum);
    std::vector<double> chain(std::bit_ceil(2 * length_));  // The zeros stop lags wrapping round.
    const auto size = static_cast<Eigen::Index>(chain.size());
    std::vector<std::complex<double>> spectrum(chain.size() / 2 + 1);
    std::vector<std::complex<double>> power(spectrum.size());
    for (size_t start = 0; start < series_.size(); start += length_) {
      std::copy_n(&series_[start], length_, chain.begin());
      fft.fwd(spectrum.data(), chain.data(), size);
      for (size_t i = 0; i < power.size(); ++i) power[i] += std::norm(spectrum[i]);
    }
    fft.inv(chain.data(), power.data(), size);
    sums_ = std::move(chain);
  }

  std::vector<double> series_;
  size_t length_;
  std::vector<double> sums_;  // Of products, at every lag.
};

// Subtracts each chain's mean, and returns the means.
std::vector<double> centre_chains(std::vector<double>& series, size_t length) {
  std::vector<double> means;
  for (size_t start = 0; start < series.size(); start += length) {
    const double mean = view(&series[start], length).mean();
    for (size_t i = start; i < start + length; ++i) series[i] -= mean;
    means.push_back(mean);
  }
  return means;
}

}  // namespace

double sample_variance(std::span<const double> values) {
  const auto sample = view(values.data(), values.size()).array();
  return (sample - sample.mean()).square().sum() / static_cast<double>(values.size() - 1);
}

double autocorrelation_time(std::vector<double> series, size_t length) {
  const auto total = static_cast<double>(series.size());
  const std::vector<double> means = centre_chains(series, length);
  Autocovariance autocovariance(std::move(series), length);

  const double variance = autocovariance.at(0);
  const double within = variance * static_cast<double>(length) / static_cast<double>(length - 1);
  const double pooled = variance + (means.size() > 1 ? sample_variance(means) : 0);
  if (!(pooled > 0)) return std::numeric_limits<double>::quiet_NaN();
  const auto rho = [&](size_t lag) { return 1 - (within - autocovariance.at(lag)) / pooled; };

  double even = 1;
  double pair = even + rho(1);
  double ceiling = pair;
  double sum = 0;
  for (size_t lag = 2; lag + 2 < length && pair > 0; lag += 2) {
    ceiling = std::min(ceiling, pair);
    sum += ceiling;
    even = rho(lag);
    pair = even + rho(lag + 1);
  }
  // The last even term and the floor are Stan's: they steady the estimate for antithetic chains.
  const double last = even > 0 || pair >= 0 ? even : 0;
  return std::max(2 * sum - 1 + last, 1 / std::log10(total));
}

}  // namespace scbd

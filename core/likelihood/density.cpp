#include "likelihood/density.hpp"

#include <algorithm>
#include <cmath>

#include "base/random.hpp"

namespace scbd {

bool DensitySession::write_mean_logs(const Density& density, const Vector& theta,
                                     const DensityRows& rows, AlignedDoubles& logs) {
  logs.resize(rows.stride());
  scratch_.resize(rows.stride());
  if (!session_.log_densities(density.fits.front(), theta, rows, logs.data())) return false;
  for (size_t k = 1; k < density.fits.size(); ++k) {
    if (!session_.log_densities(density.fits[k], theta, rows, scratch_.data())) return false;
    const double weight = 1 / static_cast<double>(k + 1);
    for (size_t i = 0; i < rows.count(); ++i)
      logs[i] = (1 - weight) * logs[i] + weight * scratch_[i];
  }
  std::fill(logs.data() + rows.count(), logs.data() + logs.size(), 0.0);
  return true;
}

// The chance of success stays outside the mixture with outliers, or else they would stand in for
// the model wherever it often fails.
double DensitySession::write_logs(const Density& density, const Vector& theta,
                                  const DensityRows& rows, AlignedDoubles& logs,
                                  std::span<const double> counts) {
  if (!write_mean_logs(density, theta, rows, logs)) return -HUGE_VAL;
  if (!density.penalises_failures) return 0;
  const AlignedDoubles successes = log_successes(density, theta, rows);
  if (successes.empty()) return -HUGE_VAL;
  double total = 0;
  for (size_t i = 0; i < rows.count(); ++i) {
    if (rows.column(0)[i] != DensityRows::kGap) logs[i] -= successes[i];
    total += successes[i] * (counts.empty() ? 1 : counts[i]);
  }
  return total;
}

AlignedDoubles DensitySession::log_successes(const Density& density, const Vector& theta,
                                             const DensityRows& rows) {
  constexpr double kLeastSuccess = 1e-6;
  DensityRows failed = rows;
  for (size_t j = 0; j < rows.output_count(); ++j) std::ranges::fill(failed.column(j), NAN);
  AlignedDoubles logs;
  if (!write_mean_logs(density, theta, failed, logs)) return {};
  logs.resize(rows.count());
  for (double& log : logs) log = std::log(std::max(-std::expm1(log), kLeastSuccess));
  return logs;
}

std::optional<DensityRows> DensitySession::ranks(const Density& density, const Vector& theta,
                                                 const DensityRows& rows, Random& random) {
  constexpr double kLeastTail = 1e-12;
  std::vector<DensityRows> below(density.fits.size());
  std::vector<DensityRows> through(density.fits.size());
  for (size_t k = 0; k < below.size(); ++k) {
    if (!session_.cell_ranks(density.fits[k], theta, rows, below[k], through[k]))
      return std::nullopt;
  }
  DensityRows found(rows.count(), rows.output_count(), 0);
  for (size_t j = 0; j < rows.output_count(); ++j) {
    for (size_t i = 0; i < rows.count(); ++i) {
      const double tie = random.uniform();
      double sum = 0;
      for (size_t k = 0; k < below.size(); ++k) {
        sum += below[k].column(j)[i] + tie * (through[k].column(j)[i] - below[k].column(j)[i]);
      }
      found.column(j)[i] =
          rows.column(j)[i] == DensityRows::kGap
              ? NAN
              : std::clamp(sum / static_cast<double>(below.size()), kLeastTail, 1 - kLeastTail);
    }
  }
  return found;
}

}  // namespace scbd

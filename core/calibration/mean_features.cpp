#include "calibration/mean_features.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <memory>

#include "locate/locate.hpp"
#include "surrogate/surrogate.hpp"

namespace scbd {
namespace {

// Statistics as linear functions of a mode's whitened coordinates, fitted to each half of the
// pairs.
struct PlanesByHalf {
  PosteriorMode mode;
  Vector centre;  // The mean of the states, at which the statistics are `level`.
  Vector level;
  std::array<RowValues, 2> slopes;

  [[nodiscard]] Vector at(std::span<const double> position, size_t half, size_t first,
                          size_t count) const {
    const Vector step = plus(mode.whitened(position), -1, centre);
    Vector values(count);
    for (size_t k = 0; k < count; ++k) {
      values[k] = level[first + k] + dot(slopes[half].row(first + k), step);
    }
    return values;
  }
};

std::shared_ptr<const PlanesByHalf> fit_planes(const PosteriorMode& mode,
                                               const std::vector<PairedMeans>& pairs) {
  if (pairs.empty()) return nullptr;
  const size_t dimension = mode.mean.size();
  const size_t count = pairs.front().first.size();
  PlanesByHalf planes{.mode = {.mean = mode.mean, .root = mode.root},
                      .centre = Vector(dimension),
                      .level = Vector(count)};
  const double share = 0.5 / static_cast<double>(pairs.size());
  for (size_t half = 0; half < 2; ++half) {
    SlopeFit fit(dimension, count);
    for (size_t p = half; p < pairs.size(); p += 2) {
      const PairedMeans& pair = pairs[p];
      fit.add(plus(pair.first_state, -1, pair.second_state), plus(pair.first, -1, pair.second));
      planes.centre = plus(planes.centre, share, plus(pair.first_state, 1, pair.second_state));
      planes.level = plus(planes.level, share, plus(pair.first, 1, pair.second));
    }
    std::optional<RowValues> slopes = std::move(fit).slopes();
    if (!slopes) return nullptr;
    planes.slopes[half] = std::move(*slopes);
  }
  return std::make_shared<const PlanesByHalf>(std::move(planes));
}

// The slopes' relative error is about sqrt(rows / calls) for a simulator that is not smooth in
// theta under fixed random numbers, and such runs have made many calls. Others need far fewer.
uint64_t calls_for_slopes(const CalibrationTask& task, const PosteriorMode& mode) {
  const uint64_t rows = task.row_count();
  const uint64_t wanted =
      std::clamp(task.share_of_calls(task.call_share_for_scores), 20 * rows, 4000 * rows);
  return static_cast<uint64_t>(std::max(mode.mass, 0.1) * static_cast<double>(wanted)) + 10'000;
}

std::vector<MeanFeatures> from_new_simulations(CalibrationTask& task, const PosteriorMode& mode,
                                               const RowValues& like,
                                               const std::vector<double>& smoothings) {
  constexpr size_t kRowsForBasis = 2000;
  const Loss& loss = task.problem.loss;
  RowValues sample{.width = like.width};
  for (size_t i = 0; i < like.count(); i += 1 + like.count() / kRowsForBasis) {
    sample.values.insert(sample.values.end(), like.row(i).begin(), like.row(i).end());
  }
  std::vector<FeatureBasis> bases;
  for (const double smoothing : smoothings) {
    bases.push_back(
        loss.feature_basis({.smoothing = smoothing, .beta = task.beta, .rows = sample.values}));
  }
  // Each basis's features, followed by its remainder.
  const auto statistics = [&](LossSession& session, std::span<const double> rows) {
    Vector means;
    for (const FeatureBasis& basis : bases) {
      const size_t first = means.size();
      means.resize(first + basis.feature_count() + 1);
      session.summarise(basis, rows.data(), 1, rows.size() / (2 * like.width), &means[first],
                        &means.back());
    }
    return means;
  };
  const auto planes = fit_planes(
      mode, simulate_pairs(task, mode, calls_for_slopes(task, mode),
                           fmt::format("features in {} bases", bases.size()), statistics));
  std::vector<MeanFeatures> fits;
  for (size_t b = 0, first = 0; planes && b < bases.size(); ++b) {
    const size_t count = bases[b].feature_count();
    const auto at = [planes, first, count](std::span<const double> position, size_t half) {
      return planes->at(position, half, first, count);
    };
    const auto loss_at = [planes, first, count](std::span<const double> position) {
      const Vector one = planes->at(position, 0, first, count + 1);
      const Vector other = planes->at(position, 1, first, count + 1);
      return dot({one.data(), count}, other) + (one.back() + other.back()) / 2;
    };
    fits.push_back({bases[b], at, loss_at, true});
    first += count + 1;
  }
  return fits;
}

}  // namespace

std::vector<MeanFeatures> mean_features(CalibrationTask& task, const PosteriorMode& mode,
                                        const RowValues& like,
                                        const std::vector<double>& smoothings) {
  if (task.surrogate == nullptr) return from_new_simulations(task, mode, like, smoothings);
  std::vector<MeanFeatures> fits;
  for (const double smoothing : smoothings) {
    const Surrogate fit = smoothing == 1
                              ? *task.surrogate
                              : refit_with_smoothing(plain_target(task.problem), *task.stored,
                                                     smoothing, task.work.executor());
    fits.push_back({fit.basis(),
                    [fit](std::span<const double> position, size_t /*half*/) {
                      return fit.mean_features(position);
                    },
                    [fit](std::span<const double> position) { return fit.loss(position); }});
  }
  return fits;
}

}  // namespace scbd

#include "calibration/mean_features.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <memory>

#include "calibration/feature_surface.hpp"
#include "locate/locate.hpp"
#include "surrogate/surrogate.hpp"

namespace scbd {
namespace {

// The slopes' relative error is about sqrt(rows / calls) for a simulator that is not smooth in
// theta under fixed random numbers, and such runs have made many calls. Others need far fewer.
uint64_t calls_for_slopes(const CalibrationTask& task, const PosteriorMode& mode) {
  const uint64_t rows = task.row_count();
  const uint64_t wanted =
      std::clamp(task.share_of_calls(task.call_share_for_scores), 20 * rows, 4000 * rows);
  return static_cast<uint64_t>(std::max(mode.mass, 0.1) * static_cast<double>(wanted)) + 10'000;
}

std::vector<MeanFeatures> from_new_simulations(CalibrationTask& task, const PosteriorMode& mode,
                                               const Matrix& like,
                                               const std::vector<double>& smoothings) {
  constexpr size_t kRowsForBasis = 2000;
  const Loss& loss = task.problem.loss;
  Matrix sample{.width = like.width};
  for (size_t i = 0; i < like.count(); i += 1 + like.count() / kRowsForBasis)
    sample.append(like.row(i));
  std::vector<FeatureBasis> bases;
  for (const double smoothing : smoothings) {
    bases.push_back(
        loss.feature_basis({.smoothing = smoothing, .beta = task.beta, .rows = sample.entries}));
  }
  // Each basis's features, followed by its remainder.
  const auto statistics = [&](LossSession& session, const SimulatedState& state) {
    Vector means;
    for (const FeatureBasis& basis : bases) {
      std::ranges::copy(part_means(session, basis, state, 1), std::back_inserter(means));
    }
    return means;
  };
  const std::vector<PairedMeans> pairs =
      simulate_pairs(task, mode, calls_for_slopes(task, mode),
                     fmt::format("features in {} bases", bases.size()), statistics);
  const auto planes = std::make_shared<const std::array<std::optional<FeatureSurface>, 2>>(
      std::array{FeatureSurface::plane_through(std::span(pairs).first(pairs.size() / 2)),
                 FeatureSurface::plane_through(std::span(pairs).subspan(pairs.size() / 2))});
  std::vector<MeanFeatures> fits;
  for (size_t b = 0, first = 0; planes->front() && planes->back() && b < bases.size(); ++b) {
    const size_t count = bases[b].feature_count();
    const auto with_remainder = [planes, &mode, first, count](std::span<const double> position,
                                                              size_t half) {
      const Vector means = (*planes)[half]->means_at(mode.whitened(position));
      return Vector(&means[first], &means[first] + count + 1);
    };
    const auto at = [with_remainder](std::span<const double> position, size_t half) {
      Vector features = with_remainder(position, half);
      features.pop_back();
      return features;
    };
    const auto loss_at = [with_remainder, count](std::span<const double> position) {
      const Vector one = with_remainder(position, 0);
      const Vector other = with_remainder(position, 1);
      return dot({one.data(), count}, other) + (one.back() + other.back()) / 2;
    };
    fits.push_back({bases[b], at, loss_at, true});
    first += count + 1;
  }
  return fits;
}

}  // namespace

std::vector<MeanFeatures> mean_features(CalibrationTask& task, const PosteriorMode& mode,
                                        const Matrix& like, const std::vector<double>& smoothings) {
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

#include "locate/starts.hpp"

#include <algorithm>

#include "base/errors.hpp"
#include "base/packing.hpp"
#include "locate/loss_evaluator.hpp"

namespace scbd {
namespace {

// The position of a state whose proper parameters lie at `levels` of their priors.
Vector position_at(const ParameterSpace& space, const Vector& levels) {
  Vector state = space.state(Vector(space.dimension()));
  for (size_t j = 0; j < state.size(); ++j) {
    if (space.prior(j).proper()) state[j] = space.prior(j).quantile(levels[j]);
  }
  return space.position(state);
}

// With no start to go on, the loss's own error says the most.
[[noreturn]] void fail_to_start(const Target& target, const BlockPlan& plan, const Vector& position,
                                const Stream& stream) {
  Cost cost;
  LossSession session = target.loss.open(cost);
  double estimate = 0;
  const Vector theta = target.space->theta(target.space->state(position));
  static_cast<void>(
      BlockEstimator(target, plan, 1).estimate(session, theta, stream, 0, {&estimate, 1}));
  throw RunFailed(
      "the loss is impossible or infinite at every start that was tried. Give a possible theta as "
      "sampler.initial, or narrow the prior.");
}

}  // namespace

Vector prior_centre(const ParameterSpace& space) {
  return position_at(space, Vector(space.dimension(), 0.5));
}

Vector prior_sds(const ParameterSpace& space) {
  constexpr double kBelowOneSd = 0.1587;
  const Vector low = position_at(space, Vector(space.dimension(), kBelowOneSd));
  Vector sds = position_at(space, Vector(space.dimension(), 1 - kBelowOneSd));
  for (size_t j = 0; j < sds.size(); ++j) {
    // In an ordering, a coordinate is the log or logit of a gap, whose sd is near 1.
    sds[j] = space.ordered(j) ? 1 : (sds[j] - low[j]) / 2;
    if (!space.prior(j).proper()) sds[j] = HUGE_VAL;
  }
  return sds;
}

Vector random_position(const ParameterSpace& space, const Vector& anchor, bool hinted,
                       Random& random) {
  // An improper prior has no scale, so starts lie at distances that are uniform in log10 over these
  // decades: from the origin, or more closely about a suggested start.
  constexpr double kLowestDecade = -1;
  constexpr double kDecades = 4;
  constexpr double kLowestDecadeAboutHint = -2;
  constexpr double kDecadesAboutHint = 3;
  if (space.proper()) return space.position(space.draw(random));
  Vector levels(space.dimension());
  std::ranges::generate(levels, [&] { return random.uniform(); });
  Vector position = position_at(space, levels);
  const double scale =
      std::pow(10, hinted ? kDecadesAboutHint * random.uniform() + kLowestDecadeAboutHint
                          : kDecades * random.uniform() + kLowestDecade);
  for (size_t j = 0; j < position.size(); ++j) {
    const Prior& prior = space.prior(j);
    if (!prior.proper()) {
      const bool logarithmic = std::isfinite(prior.lower()) || std::isfinite(prior.upper());
      position[j] = anchor[j] + (logarithmic ? std::log1p(scale) : scale) * random.normal();
    }
  }
  return position;
}

std::vector<Vector> prior_axes(const ParameterSpace& space) {
  // The first axes are half the gap between these prior quantiles: a quarter of a normal prior's
  // sd.
  constexpr double kLowerAxisQuantile = 0.4;
  constexpr double kUpperAxisQuantile = 0.6;
  const size_t dimension = space.dimension();
  const Vector low = position_at(space, Vector(dimension, kLowerAxisQuantile));
  const Vector high = position_at(space, Vector(dimension, kUpperAxisQuantile));
  std::vector<Vector> axes(dimension, Vector(dimension));
  for (size_t j = 0; j < dimension; ++j) axes[j][j] = high[j] > low[j] ? (high[j] - low[j]) / 2 : 1;
  return axes;
}

Starts choose_starts(const Target& target, const BlockDesign& design,
                     const std::vector<Vector>& hints, const Stream& stream, Work& work) {
  // Starts. This many positions are tried, and more with each dimension; twice as many in each
  // further round, while the loss is impossible at all of them.
  constexpr size_t kStartPositions = 32;
  constexpr size_t kStartPositionsPerDimension = 16;
  constexpr size_t kMostStartRounds = 8;
  // The first careful descents begin at this many of the best.
  constexpr size_t kBestStarts = 2;
  const ParameterSpace& space = *target.space;
  const size_t dimension = space.dimension();
  const BlockPlan plan(target, design);
  const bool proper = space.proper();

  std::vector<Vector> positions;
  for (const Vector& hint : hints) positions.push_back(space.position(hint));
  positions.push_back(prior_centre(space));
  Random random(stream.child(0));
  Starts starts;
  std::vector<std::pair<double, Vector>> ranked;
  for (size_t round = 0, first = 0; round < kMostStartRounds && ranked.empty(); ++round) {
    while (positions.size() < (kStartPositions + kStartPositionsPerDimension * dimension)
                                  << round) {
      positions.push_back(random_position(space, positions.front(), !hints.empty(), random));
    }
    const auto results =
        work.map(target.fingerprint("starts").integer(round), positions.size() - first,
                 [&](size_t index, Cost& cost) {
                   LossEvaluator evaluator(target, plan, 1, stream.child(1), cost, work.executor());
                   return pack(evaluator.at(positions[first + index]));
                 });
    for (const Vector& packed : results) {
      const auto estimate = unpack<LossEstimate>(packed);
      // Where a proper prior puts its mass, NaN is the model's fault and not the search's.
      if (proper && !estimate.nan_message.empty()) throw RunFailed(estimate.nan_message);
      if (starts.nan_message.empty()) starts.nan_message = estimate.nan_message;
      const double potential = estimate.potential(target.beta);
      if (std::isfinite(potential)) ranked.emplace_back(potential, positions[first]);
      ++first;
    }
  }
  if (ranked.empty()) fail_to_start(target, plan, positions.front(), stream.child(1));

  std::ranges::sort(ranked);
  starts.potential_range = ranked[ranked.size() / 2].first - ranked.front().first;
  const std::vector<Vector> axes = prior_axes(space);
  for (size_t rank = 0; rank < std::min(ranked.size(), kBestStarts); ++rank) {
    starts.frames.push_back({ranked[rank].second, axes});
  }
  return starts;
}

}  // namespace scbd

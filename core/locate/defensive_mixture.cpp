#include "locate/defensive_mixture.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>

#include "analysis/tail_index.hpp"
#include "base/policy.hpp"
#include "locate/peak.hpp"

namespace scbd {
namespace {

// The peaks of the search keep this share of the proposal. Within it each has at least the first
// weight, or the second when it is light.
constexpr double kPeakShare = 0.2;
constexpr double kLeastPeakWeight = 0.05;
constexpr double kLeastLightPeakWeight = 0.01;

// The proposal then gets components that grow by this ratio up to this scale, beyond which a
// Cauchy law has one draw in 25,000. Their weights fall as this power of the scale, to this sum.
constexpr double kTailRatio = 2;
constexpr double kWidestTail = 16384;
constexpr double kTailWeightPower = 0.6;
constexpr double kPilotTailShare = 0.2;

void scale_weights_to(std::vector<Component>& components, double sum) {
  double total = 0;
  for (const Component& component : components) total += component.weight;
  for (Component& component : components) component.weight *= sum / total;
}

// The centre and shape of the draws' bulk: Tyler's (1987) iteration, which weighs each draw by the
// inverse of its squared distance, and so needs no moments. Half the draws then lie within the
// distance that holds half of a normal.
Component bulk_of(const Positions& draws) {
  constexpr int kIterations = 12;
  const size_t dimension = draws.front().size();
  Component bulk{1, Vector(dimension), Matrix::zero(dimension)};
  Vector values(draws.size());
  const auto median = [&] {
    const auto middle = values.begin() + std::ssize(values) / 2;
    std::ranges::nth_element(values, middle);
    return *middle;
  };
  for (size_t j = 0; j < dimension; ++j) {
    for (size_t i = 0; i < draws.size(); ++i) values[i] = draws[i][j];
    bulk.centre[j] = median();
    for (double& value : values) value = std::abs(value - bulk.centre[j]);
    bulk.scale(j, j) = median();
  }
  Vector scratch(dimension);
  const double normal_median = static_cast<double>(dimension) - 0.55;
  for (int iteration = 0; iteration < kIterations; ++iteration) {
    Matrix scatter = Matrix::zero(dimension);
    for (const Vector& draw : draws) {
      const double distance = bulk.squared_distance(draw, scratch);
      if (distance > 0) scatter.add_outer(plus(draw, -1, bulk.centre), 1 / distance);
    }
    bulk.scale = cholesky(scatter).value_or(bulk.scale);
    for (size_t i = 0; i < draws.size(); ++i) values[i] = bulk.squared_distance(draws[i], scratch);
    const double factor = std::sqrt(median() / normal_median);
    for (double& entry : bulk.scale.entries) entry *= factor;
  }
  return bulk;
}

// How the other parameters move with this one in its tail: the median ratio among the far draws.
Vector tail_direction(const Positions& draws, const Component& bulk, size_t parameter) {
  // Another parameter follows such a tail when it moves by this many of its sds there.
  constexpr double kClearTailMove = 2;
  std::vector<const Vector*> far;
  for (const Vector& draw : draws) far.push_back(&draw);
  const auto offset = [&](const Vector* draw, size_t j) { return (*draw)[j] - bulk.centre[j]; };
  std::ranges::stable_sort(far, std::greater{},
                           [&](const Vector* draw) { return std::abs(offset(draw, parameter)); });
  far.resize(1 + far.size() / 50);
  const double typical = std::abs(offset(far.back(), parameter));
  Vector direction;
  for (size_t j = 0; j < bulk.centre.size(); ++j) {
    Vector ratios;
    for (const Vector* draw : far) ratios.push_back(offset(draw, j) / offset(draw, parameter));
    std::ranges::sort(ratios);
    // A slope that chance explains would, far out, lead the proposals away from the tail.
    const double move = typical * ratios[ratios.size() / 2];
    const bool clear = std::abs(move) > kClearTailMove * bulk.marginal_scale(j);
    direction.push_back(j == parameter || clear ? move : 0);
  }
  return direction;
}

// A t law is a mixture of normals of growing scale, so a ladder of scales gives the proposal a tail
// that falls like a power. The weights fall more slowly than the mass of Cauchy's tail does.
std::vector<Component> scale_mixture_for_tails(const Positions& draws,
                                               const std::vector<size_t>& heavy) {
  // So many parameters get components of their own, which grow along their tails alone.
  constexpr size_t kMostTailDirections = 4;
  const Component bulk = bulk_of(draws);
  const size_t dimension = bulk.centre.size();
  std::vector<Component> ladder;
  for (double scale = kTailRatio; scale <= kWidestTail; scale *= kTailRatio) {
    Component& wider = ladder.emplace_back(bulk);
    wider.weight = std::pow(scale, -kTailWeightPower);
    for (double& entry : wider.scale.entries) entry *= scale;
  }
  // Under independent heavy priors, parameters go far out one at a time.
  for (size_t k = 0; dimension > 1 && k < std::min(heavy.size(), kMostTailDirections); ++k) {
    const Vector direction = tail_direction(draws, bulk, heavy[k]);
    for (double scale = 1; scale <= kWidestTail; scale *= kTailRatio * kTailRatio) {
      Matrix covariance = Matrix::zero(dimension);
      for (const Vector& axis : axes_of(bulk)) covariance.add_outer(axis, 1);
      covariance.add_outer(direction, scale * scale);
      if (const std::optional<Matrix> factor = cholesky(covariance)) {
        ladder.push_back({std::pow(2 * scale, -kTailWeightPower), bulk.centre, *factor});
      }
    }
  }
  std::erase_if(
      ladder, [](const Component& one) { return !std::isfinite(log_diagonal_product(one.scale)); });
  scale_weights_to(ladder, kPilotTailShare);
  return ladder;
}

}  // namespace

std::vector<Component> with_least_weights(std::vector<Component> peaks) {
  for (Component& peak : peaks) {
    peak.weight =
        std::max(peak.weight, peak.weight > PilotPolicy::kLightPeakMass ? kLeastPeakWeight
                                                                        : kLeastLightPeakWeight);
  }
  scale_weights_to(peaks, 1);
  return peaks;
}

// The ratio of these widths is 2.4 for a normal, 4 for an exponential and 84 for a t law with three
// degrees of freedom.
bool has_power_tail(const Prior& prior) {
  if (!prior.proper() || (std::isfinite(prior.lower()) && std::isfinite(prior.upper())))
    return false;
  const auto width = [&](double tail) { return prior.quantile(1 - tail) - prior.quantile(tail); };
  return width(1e-8) > 10 * width(1e-2);
}

DefensiveMixture::DefensiveMixture(const std::vector<Component>& peaks) {
  if (peaks.size() < 2) return;
  std::ranges::copy_if(peaks, std::back_inserter(heavy_peaks_), [](const Component& peak) {
    return peak.weight > PilotPolicy::kLightPeakMass;
  });
  peaks_ = with_least_weights(peaks);
  scale_weights_to(peaks_, kPeakShare);
}

// Other peaks would pass for a tail. Distances are in the first peak's own metric, since a wider
// peak's would claim that tail.
Positions DefensiveMixture::about_first_peak(Positions draws) const {
  if (heavy_peaks_.size() < 2) return draws;
  Component metric = heavy_peaks_.front();
  Vector scratch(metric.centre.size());
  for (const Component& other : std::span(heavy_peaks_).subspan(1)) {
    metric.centre = other.centre;
    std::erase_if(draws, [&](const Vector& draw) {
      return metric.squared_distance(draw, scratch) <
             heavy_peaks_.front().squared_distance(draw, scratch);
    });
  }
  return draws;
}

void DefensiveMixture::observe(const ParameterSpace& space, const Positions& all_draws) {
  // Heavy tails. The farthest tenth of the draws show one when their Pareto shape passes that of a
  // t law with 3 degrees of freedom, and the very farthest lies where an exponential's seldom does.
  constexpr double kShareInTail = 0.1;
  constexpr double kLeastParetoK = 0.3;
  constexpr double kHeavyDistance = 9;
  // Under a prior with a power tail, it is enough that the farthest lies where a normal's does not.
  constexpr double kHeavyDistanceUnderPowerPrior = 4.5;
  const Positions draws = about_first_peak(all_draws);
  if (draws.empty()) return;
  for (size_t j = 0; j < draws.front().size(); ++j) {
    Vector values;
    for (const Vector& draw : draws) values.push_back(draw[j]);
    const TailShape tail = tail_shape(std::move(values), kShareInTail);
    const Prior& prior = space.prior(j);
    const bool power_prior = has_power_tail(prior);
    // Beside a bound the position is a logarithm, in which such a tail is only exponential.
    const bool expected = power_prior && std::isinf(prior.lower()) && std::isinf(prior.upper());
    if (!(tail.farthest > (expected ? kHeavyDistanceUnderPowerPrior : kHeavyDistance))) continue;
    // A chain that sticks far out makes the tail look bounded there, so the prior is asked too.
    const bool no_moments = tail.pareto_k > 0.5 || power_prior;
    lacks_moments_ = lacks_moments_ || no_moments;
    if ((no_moments || tail.pareto_k > kLeastParetoK) && std::ranges::count(heavy_, j) == 0) {
      heavy_.push_back(j);
    }
  }
  if (!heavy_.empty()) tails_ = scale_mixture_for_tails(draws, heavy_);
}

std::vector<Component> DefensiveMixture::under(std::vector<Component> fitted) const {
  if (peaks_.empty() && tails_.empty()) return fitted;
  scale_weights_to(fitted,
                   1 - (peaks_.empty() ? 0 : kPeakShare) - (tails_.empty() ? 0 : kPilotTailShare));
  fitted.insert(fitted.end(), peaks_.begin(), peaks_.end());
  fitted.insert(fitted.end(), tails_.begin(), tails_.end());
  return fitted;
}

}  // namespace scbd

#include "likelihood/region.hpp"

#include <algorithm>

#include "base/errors.hpp"
#include "base/sorting.hpp"
#include "sampler/population.hpp"

namespace scbd {
namespace {

constexpr size_t kDrawsForEdges = 2000;

double squared_gap(const Vector& a, const Vector& b) {
  double sum = 0;
  for (size_t j = 0; j < a.size(); ++j) sum += (a[j] - b[j]) * (a[j] - b[j]);
  return sum;
}

}  // namespace

Region whole_prior(const ParameterSpace& space, const Stream& stream) {
  Random random(stream);
  Positions draws(kDrawsForEdges / 4);
  for (Vector& position : draws) position = space.position(space.draw(random));
  const Region fitted = region_about(space, draws, stream.child(0));
  return {.spread = fitted.spread, .entropy = fitted.entropy};
}

Region region_about(const ParameterSpace& space, const Positions& draws, const Stream& stream) {
  constexpr double kNatsBeyondDraws = 3;
  Random random(stream);
  Region region{.spread = spread_of(draws), .least_log_prior = HUGE_VAL};
  const size_t components = std::clamp<size_t>(draws.size() / (12 * (space.dimension() + 2)), 1, 5);
  region.mixture = fit_mixture_of(components, draws, region.spread, random);
  Mixture mixture(region.mixture);
  Vector state(space.dimension());
  for (const Vector& position : draws) {
    region.entropy -= mixture.log_density(position) / static_cast<double>(draws.size());
    region.least_log_prior =
        std::min(region.least_log_prior, space.constrain(position, state) - kNatsBeyondDraws);
  }
  Vector logs(kDrawsForEdges);
  for (double& log : logs) log = mixture.log_density(mixture.draw(random));
  sort_values(logs);
  region.inner_edge = logs[kDrawsForEdges * 3 / 100];
  region.outer_edge = logs[kDrawsForEdges / 500];
  return region;
}

Region joined(const std::vector<Region>& regions) {
  const auto count = static_cast<double>(regions.size());
  Region all = regions.front();
  all.mixture.clear();
  all.inner_edge -= std::log(count);
  all.outer_edge -= std::log(count);
  for (const Region& one : regions) {
    all.least_log_prior = std::min(all.least_log_prior, one.least_log_prior);
    for (Component component : one.mixture) {
      component.weight /= count;
      all.mixture.push_back(std::move(component));
    }
  }
  return all;
}

RegionDensity::RegionDensity(const ParameterSpace& space, const Region& region)
    : space_(space), region_(region) {
  if (!region.mixture.empty()) mixture_.emplace(region.mixture);
}

Vector RegionDensity::draw(Random& random) {
  constexpr size_t kMostDraws = 100'000;
  Vector state(space_.dimension());
  for (size_t tries = 0; tries < kMostDraws; ++tries) {
    Vector position = mixture_ ? mixture_->draw(random) : space_.position(space_.draw(random));
    if (space_.constrain(position, state) > region_.least_log_prior &&
        log_density(position) >= region_.outer_edge) {
      return position;
    }
  }
  throw RunFailed("the search for the posterior has left the prior. Check the prior's bounds.");
}

// One impossible batch settles the matter. Rows may all fail by chance, so it takes several of
// those.
Border::Border(const Problem& problem, std::span<const BankedBatch> bank, const Region& region)
    : spread_(region.spread) {
  constexpr size_t kMostBatches = 2000;
  constexpr double kEvidenceOfFailures = 0.2;
  constexpr size_t kLeastTellingBatch = 4;
  const bool redraws = problem.loss.record().failures == Failures::kRedraw;
  RegionDensity density(problem.space, region);
  for (auto batch = bank.rbegin();
       batch != bank.rend() && succeeded_.size() + refused_.size() < kMostBatches; ++batch) {
    if (density.log_density(batch->position()) < region.outer_edge) continue;
    const bool refused = !batch->possible() || (redraws && batch->failures() == batch->size() &&
                                                batch->size() >= kLeastTellingBatch);
    (refused ? refused_ : succeeded_).push_back(spread_.whitened(batch->position()));
    if (refused) evidence_.push_back(batch->possible() ? kEvidenceOfFailures : 1);
  }
}

bool Border::excludes(const Vector& position) const {
  if (!exists()) return false;
  const Vector z = spread_.whitened(position);
  double nearest = HUGE_VAL;
  for (const Vector& other : succeeded_) nearest = std::min(nearest, squared_gap(z, other));
  double evidence = 0;
  for (size_t k = 0; k < refused_.size(); ++k)
    evidence += squared_gap(z, refused_[k]) < nearest ? evidence_[k] : 0;
  return evidence > 0.99;
}

SimulatedCloud::SimulatedCloud(const ParameterSpace& space, std::span<const BankedBatch> batches)
    : space_(space) {
  constexpr size_t kMostPoints = 20'000;
  for (size_t b = 0; b < batches.size(); b += 1 + batches.size() / kMostPoints) {
    points_.push_back(coordinates(batches[b].position()));
  }
  std::ranges::sort(points_);
  points_.erase(std::unique(points_.begin(), points_.end()), points_.end());
  if (points_.size() <= space.dimension() + 1) {
    points_.clear();
    return;
  }
  spread_ = spread_of(points_);
  for (Vector& point : points_) point = spread_.whitened(point);
}

// Not the position, which puts a prior's bound infinitely far from the last simulation.
Vector SimulatedCloud::coordinates(const Vector& position) const {
  Vector state = space_.state(position);
  for (size_t j = 0; j < state.size(); ++j) {
    if (space_.prior(j).log_uniform()) state[j] = std::log(state[j]);
  }
  return state;
}

// A point on the face of a cloud lies up to 1.7 sds from the mean of its nearest neighbours, and
// one in a corner a little further.
bool SimulatedCloud::surrounds(const Vector& point) const {
  const size_t dimension = point.size();
  const size_t count = std::min(points_.size(), 30 + 10 * dimension);
  std::vector<std::pair<double, const Vector*>> nearest;
  nearest.reserve(points_.size());
  for (const Vector& other : points_) nearest.emplace_back(squared_gap(point, other), &other);
  std::ranges::nth_element(nearest, nearest.begin() + std::ptrdiff_t(count - 1));
  Positions neighbours;
  for (size_t k = 0; k < count; ++k) neighbours.push_back(*nearest[k].second);
  Vector scratch(dimension);
  return spread_of(neighbours).squared_distance(point, scratch) <
         6 + 3 * static_cast<double>(dimension);
}

double SimulatedCloud::share_beyond(const Positions& positions, size_t most_tried) const {
  if (points_.empty()) return 1;
  const size_t tried = std::min(positions.size(), most_tried);
  double beyond = 0;
  for (size_t k = 0; k < tried; ++k) {
    const Vector& position = positions[k * positions.size() / tried];
    beyond += surrounds(spread_.whitened(coordinates(position))) ? 0 : 1;
  }
  return beyond / static_cast<double>(tried);
}

}  // namespace scbd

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
Border::Border(const Problem& problem, std::span<const BankRound> bank, const Region& region)
    : spread_(region.spread) {
  constexpr size_t kMostBatches = 2000;
  constexpr double kEvidenceOfFailures = 0.2;
  const bool redraws = problem.loss.record().failures == Failures::kRedraw;
  RegionDensity density(problem.space, region);
  for (auto round = bank.rbegin(); round != bank.rend(); ++round) {
    for (size_t b = 0;
         b < round->positions.size() && fruitful_.size() + barren_.size() < kMostBatches; ++b) {
      if (density.log_density(round->positions[b]) < region.outer_edge) continue;
      const bool possible = round->possible[b] != 0;
      const bool barren = !possible || (redraws && round->failures_in(b) == round->batch_size);
      (barren ? barren_ : fruitful_).push_back(whitened(round->positions[b]));
      if (barren) evidence_.push_back(possible ? kEvidenceOfFailures : 1);
    }
  }
}

Vector Border::whitened(const Vector& position) const {
  Vector z = plus(position, -1, spread_.centre);
  solve_lower(spread_.scale, z);
  return z;
}

bool Border::excludes(const Vector& position) const {
  if (!exists()) return false;
  const Vector z = whitened(position);
  double nearest = HUGE_VAL;
  for (const Vector& other : fruitful_) nearest = std::min(nearest, squared_gap(z, other));
  double evidence = 0;
  for (size_t k = 0; k < barren_.size(); ++k)
    evidence += squared_gap(z, barren_[k]) < nearest ? evidence_[k] : 0;
  return evidence > 0.99;
}

}  // namespace scbd

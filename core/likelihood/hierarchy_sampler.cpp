#include "likelihood/hierarchy_sampler.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/sorting.hpp"
#include "likelihood/posterior.hpp"
#include "likelihood/reports.hpp"
#include "sampler/mixture.hpp"
#include "sampler/population.hpp"

namespace scbd {
namespace {

// The vectors d with d_a' axes_b = 1 where a = b, and otherwise 0.
std::vector<Vector> dual_basis(const std::vector<Vector>& axes) {
  const Matrix factor = triangular_factor(axes);
  std::vector<Vector> units(axes.size(), Vector(axes.size()));
  for (size_t j = 0; j < axes.size(); ++j) {
    units[j][j] = 1;
    solve_lower(factor, units[j]);
  }
  std::vector<Vector> duals;
  for (Vector axis : axes) {
    solve_lower(factor, axis);
    Vector& dual = duals.emplace_back();
    for (const Vector& unit : units) dual.push_back(dot(unit, axis));
  }
  return duals;
}

// By central differences over whole axes, which smooth a learned density's ripples. Nothing when a
// point has no mass.
template <class LogLikelihood>
std::optional<GroupQuadratic> quadratic_through(const LogLikelihood& log_at, const Vector& scores,
                                                const std::vector<Vector>& axes,
                                                const Vector& common, const Vector& common_steps) {
  const size_t count = axes.size();
  const double middle = log_at(scores, common);
  const auto slope = [&](size_t a, const Vector& at) {
    return (log_at(plus(scores, 1, axes[a]), at) - log_at(plus(scores, -1, axes[a]), at)) / 2;
  };
  const auto curvature = [&](const Vector& along) {
    return 2 * middle - log_at(plus(scores, 1, along), common) -
           log_at(plus(scores, -1, along), common);
  };
  const std::vector<Vector> duals = dual_basis(axes);
  GroupQuadratic found{Vector(count), Matrix::zero(count),
                       std::vector(common.size(), Vector(count))};
  Matrix curvatures = Matrix::zero(count);
  for (size_t a = 0; a < count; ++a) {
    curvatures(a, a) = curvature(axes[a]);
    for (size_t b = 0; b < a; ++b) {
      curvatures(a, b) = curvatures(b, a) =
          (curvature(plus(axes[a], 1, axes[b])) - curvature(plus(axes[a], -1, axes[b]))) / 4;
    }
    const double own = slope(a, common);
    found.linear = plus(std::move(found.linear), own, duals[a]);
    for (size_t c = 0; c < common.size(); ++c) {
      Vector moved = common;
      moved[c] += common_steps[c];
      found.cross[c] =
          plus(std::move(found.cross[c]), (own - slope(a, moved)) / common_steps[c], duals[a]);
    }
  }
  if (!std::isfinite(dot(curvatures.entries, curvatures.entries))) return std::nullopt;
  for (const Vector& root : root_of(curvatures)) {
    Vector direction(count);
    for (size_t a = 0; a < count; ++a) direction = plus(std::move(direction), root[a], duals[a]);
    found.precision.add_outer(direction, 1);
    found.linear = plus(std::move(found.linear), dot(direction, scores), direction);
  }
  for (size_t c = 0; c < common.size(); ++c) {
    found.linear = plus(std::move(found.linear), common[c], found.cross[c]);
  }
  return std::isfinite(dot(found.linear, found.linear)) ? std::optional(found) : std::nullopt;
}

double median_among(Vector values) {
  sort_values(values);
  return values[values.size() / 2];
}

}  // namespace

HierarchySampler::HierarchySampler(const Hierarchy& model, const Stream& stream, Work& work)
    : model_(model),
      stream_(stream),
      work_(work),
      tuning_{.power = model.fitted().power(),
              .part_count = model.likelihood(0).law() ? size_t{kOutlierKinds} : 0} {
  start_from_separate_fits();
  for (const size_t sweeps : {40, 40, 80, 200}) warm_up(sweeps);
  if (tuning_.part_count > 0) weigh_evidence_for_outliers();
}

// Moved rows and bumps can stand in for what the model lacks, and then bend every group to suit.
// Where they take more rows than outliers would, only the even part stays, which has no shape.
void HierarchySampler::weigh_evidence_for_outliers() {
  const double prior_odds = std::pow(1 - OutlierPart::kChance, -double{kOutlierKinds}) - 1;
  evidence_ = {
      static_cast<double>(std::ranges::count(recent_, OutlierParts{}, &HierarchyState::parts)),
      static_cast<double>(recent_.size()), prior_odds};
  Vector shares;
  for (const HierarchyState& state : recent_) {
    shares.push_back(model_.likelihood(0).law()->share(state.parts));
  }
  sort_values(shares);
  if (!evidence_.evident) {
    tuning_.part_count = 0;
  } else if (const double share = shares[shares.size() / 4]; share > OutlierReport::kFew) {
    evidence_.misfit_share = share;
    tuning_.part_count = kUniformRows + 1;
    for (const size_t sweeps : {80, 200}) warm_up(sweeps);
  }
}

// Each group is first fitted alone, by tempering, which finds its mode from anywhere in the region.
void HierarchySampler::start_from_separate_fits() {
  const FittedDensity& fitted = model_.fitted();
  const Groups& groups = model_.groups();
  const auto count = static_cast<double>(groups.count());
  Particles from_prior(fitted.setup(work_.executor(), stream_.child(0)),
                       std::max<size_t>(64, 24 * fitted.problem.space.dimension()));
  if (!std::isfinite(fitted.edge)) from_prior.remove_edge();
  std::vector<Positions> alone(groups.count());
  work_.executor().for_each(groups.count(), [&](size_t g) {
    if (!work_.executor().distributed()) work_.executor().check_cancelled();
    Particles particles = from_prior.copy_for_task(stream_.child(1).child(g));
    particles.set_likelihood(model_.likelihood(g));
    particles.move_to({.power = tuning_.power});
    alone[g] = particles.positions();
  });

  HierarchyState centre{Vector(model_.first_common())};
  Vector scales(centre.population.size(), 1 / std::sqrt(count));
  std::vector<Component> spreads;
  for (const Positions& draws : alone) spreads.push_back(spread_of(draws));
  for (const size_t j : groups.common) {
    Vector means;
    Vector sds;
    for (const Component& spread : spreads) {
      means.push_back(spread.centre[j]);
      sds.push_back(spread.marginal_scale(j));
    }
    centre.population.push_back(median_among(means));
    scales.push_back(median_among(sds) / std::sqrt(count));
  }
  std::vector<HierarchyState> starts(fitted.problem.settings.sampler.chains, centre);
  std::vector<std::vector<Vector>> axes;
  for (const Positions& draws : alone) {
    Positions scores;
    for (const Vector& position : draws) scores.push_back(model_.scores_at(position));
    const Component spread = spread_of(scores);
    centre.scores.push_back(spread.centre);
    axes.push_back(axes_of(spread));
    for (size_t c = 0; c < starts.size(); ++c)
      starts[c].scores.push_back(scores[c % scores.size()]);
  }
  tuning_.population = {1, centre.population, Matrix::zero(scales.size())};
  for (size_t j = 0; j < scales.size(); ++j) tuning_.population.scale(j, j) = scales[j];
  for (HierarchyState& start : starts) {
    for (size_t k = 0; k < groups.taus.size(); ++k) {
      const double tau = groups.taus[k].quantile(0.7);
      start.population[groups.taus.size() + k] = std::log(tau / (1 - tau));
    }
    chains_.push_back(std::make_unique<HierarchyChain>(model_, tuning_, std::move(start),
                                                       stream_.child(2).child(chains_.size())));
  }
  fit_quadratics(axes, centre);
}

void HierarchySampler::fit_quadratics(const std::vector<std::vector<Vector>>& axes,
                                      const HierarchyState& centre) {
  constexpr size_t kTries = 4;
  const size_t count = model_.varying_count();
  const auto first_common = centre.population.begin() + std::ptrdiff_t(model_.first_common());
  const Vector common(first_common, centre.population.end());
  Vector steps;
  for (size_t j = model_.first_common(); j < centre.population.size(); ++j) {
    steps.push_back(tuning_.population.marginal_scale(j));
  }
  tuning_.quadratics.resize(
      axes.size(), {Vector(count), Matrix::zero(count), std::vector(common.size(), Vector(count))});
  work_.executor().for_each(chains_.size(), [&](size_t c) {
    for (size_t g = c; g < axes.size(); g += chains_.size()) {
      const auto log_at = [&](const Vector& scores, const Vector& at) {
        Vector population(centre.population.begin(), first_common);
        population.insert(population.end(), at.begin(), at.end());
        return chains_[c]->likelihoods().log_likelihood(g, scores, population,
                                                        chains_[c]->state().parts);
      };
      std::vector<Vector> own = axes[g];
      for (size_t tries = 0; tries < kTries; ++tries) {
        if (auto found = quadratic_through(log_at, centre.scores[g], own, common, steps)) {
          tuning_.quadratics[g] = std::move(*found);
          break;
        }
        for (Vector& axis : own) axis = plus(axis, -0.6, axis);
      }
    }
  });
}

void HierarchySampler::warm_up(size_t sweeps) {
  constexpr double kSweepsPerDraw = 5;
  constexpr size_t kMostKept = 50;
  for (const auto& chain : chains_) chain->restart();
  std::ignore = draw(1, sweeps / 2);
  recent_.clear();
  Positions populations;
  const size_t thin = 1 + (sweeps / 2 - 1) / kMostKept;
  for (std::vector<HierarchyState>& chain : draw(sweeps / 2 / thin, thin)) {
    for (HierarchyState& state : chain) {
      populations.push_back(state.population);
      recent_.push_back(std::move(state));
    }
  }
  const auto kept = static_cast<double>(recent_.size());
  tuning_.population = fit_spread(populations, kept * static_cast<double>(thin) / kSweepsPerDraw,
                                  tuning_.population);
  HierarchyState centre{tuning_.population.centre = spread_of(populations).centre};
  std::vector<std::vector<Vector>> axes;
  for (size_t g = 0; g < model_.groups().count(); ++g) {
    Positions scores;
    for (const HierarchyState& state : recent_) scores.push_back(state.scores[g]);
    const Component spread = spread_of(scores);
    centre.scores.push_back(spread.centre);
    axes.push_back(axes_of(spread));
  }
  fit_quadratics(axes, centre);
}

FreshDesign HierarchySampler::design() const {
  constexpr size_t kEntries = 256;
  constexpr size_t kDrawsOfEntry = 64;
  constexpr double kWidening = 1.7;
  const FittedDensity& fitted = model_.fitted();
  const std::vector<std::vector<size_t>>& rows = model_.groups().rows;
  std::vector<size_t> group_of(fitted.coding.observed().count());
  for (size_t g = 0; g < rows.size(); ++g) {
    for (const size_t place : rows[g]) group_of[place] = g;
  }
  RegionDensity region(fitted.problem.space, fitted.region);
  Random random(stream_.child(3));
  FreshDesign found;
  while (found.size() < kEntries) {
    auto& [group, draws] = found.emplace_back(group_of[random.below(group_of.size())], Positions());
    while (draws.size() < kDrawsOfEntry) {
      const HierarchyState& state = recent_[random.below(recent_.size())];
      draws.push_back(model_.position(state.scores[group], state.population));
    }
    const Vector centre = spread_of(draws).centre;
    for (Vector& draw : draws) {
      const Vector wider = plus(centre, kWidening, plus(draw, -1, centre));
      if (region.log_density(wider) >= fitted.edge) draw = wider;
    }
  }
  return found;
}

void HierarchySampler::settle(const FreshCheck* check) {
  if (check != nullptr) {
    tuning_.correction = check->correction;
    tuning_.power *= trusted_share(*check);
  }
  warm_up(model_.fitted().problem.settings.sampler.warmup.value_or(400) + 2);
  tuning_.adapts_step = false;
  for (const auto& chain : chains_) chain->restart();
}

std::vector<std::vector<HierarchyState>> HierarchySampler::draw(size_t length, size_t thin) {
  constexpr size_t kStretches = 10;
  Executor& executor = work_.executor();
  std::vector<std::vector<HierarchyState>> states(chains_.size());
  for (size_t stretch = 1; stretch <= kStretches; ++stretch) {
    executor.for_each(chains_.size(), [&](size_t c) {
      while (states[c].size() < length * stretch / kStretches) {
        for (size_t sweep = 0; sweep < thin; ++sweep) {
          if (!executor.distributed()) executor.check_cancelled();
          chains_[c]->sweep();
        }
        states[c].push_back(chains_[c]->state());
      }
    });
    work_.progress(tuning_.adapts_step ? 0.6
                                       : 0.7 + 0.25 * static_cast<double>(stretch) / kStretches);
  }
  return states;
}

double HierarchySampler::acceptance() const {
  double sum = 0;
  for (const auto& chain : chains_) sum += chain->acceptance();
  return sum / static_cast<double>(chains_.size());
}

}  // namespace scbd

#include "likelihood/hierarchy_chain.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace scbd {

GroupLaw::GroupLaw(const Hierarchy& model, const GroupQuadratic& quadratic,
                   const Vector& population)
    : mean_(quadratic.linear) {
  Matrix precision = quadratic.precision;
  for (size_t k = 0; k < mean_.size(); ++k) {
    const double own = std::pow(model.tau(population, k), -2);
    precision(k, k) += own + 1e-12 * precision(k, k);
    mean_[k] += own * model.mu(population, k);
  }
  for (size_t c = 0; c < quadratic.cross.size(); ++c) {
    mean_ = plus(std::move(mean_), -population[model.first_common() + c], quadratic.cross[c]);
  }
  factor_ =
      cholesky(precision).value_or(Matrix{mean_.size(), Vector(precision.entries.size(), NAN)});
  solve_lower(factor_, mean_);
  mean_ = solve_upper(std::move(mean_));
}

Vector GroupLaw::solve_upper(Vector v) const {
  for (size_t j = v.size(); j-- > 0;) {
    for (size_t k = j + 1; k < v.size(); ++k) v[j] -= factor_(k, j) * v[k];
    v[j] /= factor_(j, j);
  }
  return v;
}

Vector GroupLaw::whitened(const Vector& scores) const {
  Vector found(scores.size());
  for (size_t j = 0; j < found.size(); ++j) {
    for (size_t k = j; k < found.size(); ++k) found[j] += factor_(k, j) * (scores[k] - mean_[k]);
  }
  return found;
}

Vector GroupLaw::scores(const Vector& whitened) const {
  return plus(solve_upper(whitened), 1, mean_);
}

GroupLikelihoods::GroupLikelihoods(const Hierarchy& model, const HierarchyTuning& tuning)
    : model_(model),
      tuning_(tuning),
      region_(model.fitted().problem.space, model.fitted().region),
      state_(model.fitted().problem.space.dimension()),
      theta_(model.fitted().problem.space.theta(state_)) {
  const auto session = std::make_shared<DensitySession>(model.fitted().problem.loss);
  for (size_t g = 0; g < model.groups().count(); ++g) {
    evaluators_.emplace_back(model.likelihood(g), session);
  }
}

double GroupLikelihoods::log_likelihood(size_t group, const Vector& scores,
                                        const Vector& population, const OutlierParts& parts) {
  const FittedDensity& fitted = model_.fitted();
  const Vector position = model_.position(scores, population);
  if (!std::isfinite(fitted.problem.space.constrain(position, state_)) ||
      region_.log_density(position) < fitted.edge || fitted.border.excludes(position)) {
    return -HUGE_VAL;
  }
  fitted.problem.space.update_theta(state_, theta_);
  const auto rows = static_cast<double>(model_.groups().rows[group].size());
  return tuning_.power * (evaluators_[group].log_likelihood(theta_, parts) -
                          (tuning_.correction ? rows * tuning_.correction->at(position) : 0));
}

HierarchyChain::HierarchyChain(const Hierarchy& model, const HierarchyTuning& tuning,
                               HierarchyState start, const Stream& stream)
    : model_(model),
      tuning_(tuning),
      likelihoods_(model, tuning),
      random_(stream),
      state_(std::move(start)),
      step_(2 / std::sqrt(static_cast<double>(state_.population.size()))) {}

// A group that starts where there is no mass gets a finite value, so that the others can move.
void HierarchyChain::restart() {
  constexpr double kLeastLog = -1e12;
  std::fill(state_.parts.begin() + tuning_.part_count, state_.parts.end(), OutlierPart{});
  logs_.clear();
  for (const Vector& scores : state_.scores) {
    logs_.push_back(std::max(
        kLeastLog,
        likelihoods_.log_likelihood(logs_.size(), scores, state_.population, state_.parts)));
  }
  sweeps_ = jumps_ = 0;
}

Vector HierarchyChain::normals(size_t count, double factor) {
  Vector found(count);
  for (double& one : found) one = factor * random_.normal();
  return found;
}

void HierarchyChain::try_scores(size_t group, const Vector& scores, double log_ratio) {
  log_ratio += model_.log_prior(scores, state_.population) -
               model_.log_prior(state_.scores[group], state_.population);
  if (!std::isfinite(log_ratio)) return;
  const double log = likelihoods_.log_likelihood(group, scores, state_.population, state_.parts);
  if (!accepts(log_ratio + log - logs_[group])) return;
  state_.scores[group] = scores;
  logs_[group] = log;
}

// A draw of a t law about the group's normal one. Then a step, or a draw from the population, which
// can reach another mode.
void HierarchyChain::move_group(size_t group) {
  constexpr double kFreedom = 6;
  constexpr double kShareFromPopulation = 0.2;
  const size_t count = model_.varying_count();
  const auto size = static_cast<double>(count);
  const GroupLaw law(model_, tuning_.quadratics[group], state_.population);
  const auto log_t = [&](const Vector& w) {
    return -(kFreedom + size) / 2 * std::log1p(dot(w, w) / kFreedom);
  };
  const double chi_square =
      -2 * std::log(random_.uniform() * random_.uniform() * random_.uniform());
  const Vector drawn = normals(count, std::sqrt(kFreedom / chi_square));
  try_scores(group, law.scores(drawn), log_t(law.whitened(state_.scores[group])) - log_t(drawn));

  if (random_.uniform() < kShareFromPopulation) {
    Vector scores = normals(count, 1);
    for (size_t k = 0; k < count; ++k) {
      scores[k] = model_.mu(state_.population, k) + model_.tau(state_.population, k) * scores[k];
    }
    try_scores(group, scores,
               model_.log_prior(state_.scores[group], state_.population) -
                   model_.log_prior(scores, state_.population));
  } else {
    const double step = 2.4 / std::sqrt(size) * std::exp(0.5 - 2 * random_.uniform());
    try_scores(group, law.scores(plus(law.whitened(state_.scores[group]), 1, normals(count, step))),
               0);
  }
}

// Given the scores, mu and tau need no likelihood.
void HierarchyChain::move_population_alone() {
  constexpr size_t kSteps = 4;
  const size_t count = model_.groups().taus.size();
  const auto groups = static_cast<double>(state_.scores.size());
  for (size_t k = 0; k < count; ++k) {
    double mean = 0;
    double squares = 0;
    for (const Vector& scores : state_.scores) mean += scores[k] / groups;
    for (const Vector& scores : state_.scores) squares += std::pow(scores[k] - mean, 2);
    const auto log_target = [&](const Vector& population) {
      const double tau = model_.tau(population, k);
      return model_.log_prior(population) - groups * std::log(tau) -
             (squares + groups * std::pow(mean - population[k], 2)) / (2 * tau * tau);
    };
    double now = log_target(state_.population);
    for (size_t step = 0; step < kSteps; ++step) {
      Vector moved = state_.population;
      moved[count + k] += std::exp(2 * random_.uniform()) * random_.normal() / std::sqrt(groups);
      if (const double then = log_target(moved); accepts(then - now)) {
        state_.population = moved;
        now = then;
      }
    }
    const double variance = std::pow(model_.tau(state_.population, k), 2);
    const double precision = groups / variance + 1 / (1 - variance);
    state_.population[k] =
        groups * mean / variance / precision + random_.normal() / std::sqrt(precision);
  }
}

bool HierarchyChain::carry_groups_to(const Vector& population, double log_ratio) {
  log_ratio += model_.log_prior(population) - model_.log_prior(state_.population);
  std::vector<Vector> scores;
  Vector logs;
  for (size_t g = 0; g < logs_.size() && std::isfinite(log_ratio); ++g) {
    const GroupLaw before(model_, tuning_.quadratics[g], state_.population);
    const GroupLaw after(model_, tuning_.quadratics[g], population);
    scores.push_back(after.scores(before.whitened(state_.scores[g])));
    logs.push_back(likelihoods_.log_likelihood(g, scores.back(), population, state_.parts));
    log_ratio += logs.back() - logs_[g] + model_.log_prior(scores.back(), population) -
                 model_.log_prior(state_.scores[g], state_.population) + before.log_height() -
                 after.log_height();
  }
  if (!std::isfinite(log_ratio) || !accepts(log_ratio)) return false;
  state_.population = population;
  state_.scores = std::move(scores);
  logs_ = std::move(logs);
  return true;
}

void HierarchyChain::move_parts() {
  Vector logs(logs_.size());
  for (size_t kind = 0; kind < tuning_.part_count; ++kind) {
    for (size_t k = 0; k < moves_of_part(kind); ++k) {
      const std::optional<ProposedPart> proposed = propose_part(state_.parts[kind], random_);
      if (!proposed) continue;
      OutlierParts parts = state_.parts;
      parts[kind] = proposed->part;
      double log_ratio = proposed->log_ratio;
      for (size_t g = 0; g < logs.size(); ++g) {
        logs[g] = likelihoods_.log_likelihood(g, state_.scores[g], state_.population, parts);
        log_ratio += logs[g] - logs_[g];
      }
      if (!accepts(log_ratio)) continue;
      state_.parts = parts;
      logs_ = logs;
    }
  }
}

void HierarchyChain::sweep() {
  constexpr double kAimedAcceptance = 0.25;
  for (size_t g = 0; g < logs_.size() && model_.varying_count() > 0; ++g) move_group(g);
  move_population_alone();

  Mixture proposal({tuning_.population});
  const Vector drawn = proposal.draw(random_);
  const double log_ratio = proposal.log_density(state_.population) - proposal.log_density(drawn);
  jumps_ += carry_groups_to(drawn, log_ratio) ? 1 : 0;
  ++sweeps_;

  Vector moved = state_.population;
  add_lower_product(tuning_.population.scale, normals(moved.size(), 1), step_, moved);
  const double accepted = carry_groups_to(moved, 0) ? 1 : 0;
  if (tuning_.adapts_step) step_ *= std::exp((accepted - kAimedAcceptance) / std::sqrt(sweeps_));

  move_parts();
  state_.log_density = std::reduce(logs_.begin(), logs_.end(), model_.log_prior(state_.population));
  for (const Vector& scores : state_.scores) {
    state_.log_density += model_.log_prior(scores, state_.population);
  }
}

}  // namespace scbd

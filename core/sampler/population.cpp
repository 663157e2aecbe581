#include "sampler/population.hpp"

#include <algorithm>
#include <cmath>

#include "base/errors.hpp"

namespace scbd {
namespace {

// Energies are computed in pieces of a fixed size, so that rounding ignores the threads.
constexpr size_t kParticlesPerPiece = 128;
// Each step of cooling keeps this share of the particles effective.
constexpr double kKeptParticleShare = 0.45;
constexpr size_t kSweepsWhileCooling = 3;
constexpr size_t kMostCoolingSteps = 60;
// Refreshed: the chance of never having jumped, or the like for walks, is down to exp(-this).
constexpr double kForgottenNats = 1.5;
constexpr double kParticleWalkAcceptance = 0.3;

double effective_share(const Vector& energies, double change) {
  const double least = std::ranges::min(energies);
  double sum = 0;
  double squares = 0;
  for (const double energy : energies) {
    const double weight = std::exp(-change * (energy - least));
    sum += weight;
    squares += weight * weight;
  }
  return sum * sum / squares / static_cast<double>(energies.size());
}

double first_walk_step(size_t dimension) { return 2 / std::sqrt(static_cast<double>(dimension)); }

}  // namespace

Component spread_of(const Positions& positions) {
  const size_t dimension = positions.front().size();
  const auto count = static_cast<double>(positions.size());
  Component axes{1, positions.front(), Matrix::zero(dimension)};
  for (size_t j = 0; j < dimension; ++j) {
    double shift = 0;
    for (const Vector& position : positions) shift += (position[j] - axes.centre[j]) / count;
    axes.centre[j] += shift;
    double variance = 0;
    for (const Vector& position : positions) {
      variance += (position[j] - axes.centre[j]) * (position[j] - axes.centre[j]) / count;
    }
    axes.scale(j, j) = std::max(std::sqrt(variance), 1e-14 * (1e-100 + std::abs(axes.centre[j])));
  }
  // Shrinkage towards the axes would thicken a thin ridge, so it is shrunk towards itself.
  for (int pass = 0; pass < 3; ++pass) axes = fit_spread(positions, count, axes);
  return axes;
}

std::vector<size_t> resampled_indices(const Vector& log_weights, size_t count, Random& random) {
  const double largest = std::ranges::max(log_weights);
  Vector totals;
  double total = 0;
  for (const double log_weight : log_weights) {
    totals.push_back(total += std::exp(log_weight - largest));
  }
  const double shift = random.uniform();
  std::vector<size_t> indices;
  for (size_t i = 0, chosen = 0; i < count; ++i) {
    const double level = total * (static_cast<double>(i) + shift) / static_cast<double>(count);
    while (totals[chosen] < level && chosen + 1 < totals.size()) ++chosen;
    indices.push_back(chosen);
  }
  return indices;
}

void shuffle_positions(Positions& positions, Random& random) {
  for (size_t i = 1; i < positions.size(); ++i)
    std::swap(positions[i], positions[random.below(i + 1)]);
}

void clip_log_weights(Vector& log_weights) {
  Vector finite = log_weights;
  std::erase(finite, -HUGE_VAL);
  if (finite.empty()) return;
  std::ranges::sort(finite, std::greater<>());
  const double cap = finite[static_cast<size_t>(std::sqrt(static_cast<double>(finite.size() - 1)))];
  for (double& log_weight : log_weights) log_weight = std::min(log_weight, cap);
}

Population::Population(Setup setup, const Positions& guide, size_t size, double temperature)
    : setup_(std::move(setup)),
      random_(setup_.stream),
      temperature_(temperature),
      walk_step_(first_walk_step(guide.front().size())),
      positions_(guide) {
  fit_proposal();
  Mixture mixture(mixture_);
  positions_.resize(3 * size);
  for (Vector& position : positions_) position = mixture.draw(random_);
  evaluate(positions_, log_priors_, energies_);
  Vector log_weights;
  for (size_t i = 0; i < positions_.size(); ++i) {
    log_weights.push_back(log_priors_[i] - energies_[i] / temperature -
                          mixture.log_density(positions_[i]));
  }
  if (!std::isfinite(std::ranges::max(log_weights))) {
    throw RunFailed("the surrogate has no mass near its own simulations");
  }
  clip_log_weights(log_weights);
  resample(log_weights, size);
  refresh(1);
  fit_proposal();
  refresh(kSweepsWhileCooling);
}

Population::Population(Setup setup, Positions positions, std::vector<Component> mixture)
    : setup_(std::move(setup)),
      random_(setup_.stream),
      walk_step_(first_walk_step(positions.front().size())),
      mixture_(std::move(mixture)),
      positions_(std::move(positions)) {
  evaluate(positions_, log_priors_, energies_);
}

void Population::evaluate(const Positions& positions, Vector& log_priors, Vector& energies) const {
  log_priors.resize(positions.size());
  energies.resize(positions.size());
  const auto piece = [&](size_t index) {
    const size_t first = index * kParticlesPerPiece;
    const auto part =
        std::span(positions).subspan(first, std::min(kParticlesPerPiece, positions.size() - first));
    std::ranges::copy(setup_.energy(part), &energies[first]);
    Vector state(part.front().size());
    for (size_t i = first; i < first + part.size(); ++i) {
      log_priors[i] = setup_.space->constrain(positions[i], state);
      if (!std::isfinite(log_priors[i]) || !std::isfinite(energies[i])) {
        log_priors[i] = -HUGE_VAL;
        energies[i] = HUGE_VAL;
      }
    }
  };
  const size_t pieces = (positions.size() + kParticlesPerPiece - 1) / kParticlesPerPiece;
  if (setup_.executor != nullptr) {
    setup_.executor->for_each(pieces, piece);
  } else {
    for (size_t index = 0; index < pieces; ++index) piece(index);
  }
}

void Population::resample(const Vector& log_weights, size_t size) {
  Positions positions;
  Vector log_priors;
  Vector energies;
  for (const size_t i : resampled_indices(log_weights, size, random_)) {
    positions.push_back(positions_[i]);
    log_priors.push_back(log_priors_[i]);
    energies.push_back(energies_[i]);
  }
  positions_ = std::move(positions);
  log_priors_ = std::move(log_priors);
  energies_ = std::move(energies);
}

void Population::fit_proposal() {
  const size_t per_component = 10 * (positions_.front().size() + 2);
  const size_t count = std::clamp<size_t>(positions_.size() / per_component, 1, 8);
  mixture_ = fit_mixture_of(count, positions_, spread_of(positions_), random_);
}

void Population::cool_to(double temperature) {
  for (size_t steps = 0; temperature_ > temperature; ++steps) {
    const double whole = 1 / temperature - 1 / temperature_;
    double change = whole;
    while (steps < kMostCoolingSteps && effective_share(energies_, change) < kKeptParticleShare) {
      change *= 0.8;
    }
    Vector log_weights;
    for (const double energy : energies_) log_weights.push_back(-change * energy);
    temperature_ = change == whole ? temperature : 1 / (1 / temperature_ + change);
    resample(log_weights, positions_.size());
    fit_proposal();
    refresh(kSweepsWhileCooling);
  }
}

// Returns the share that was accepted. `log_ratios` are those of the proposal's densities.
double Population::step(const Positions& proposed, const Vector& log_ratios) {
  Vector log_priors;
  Vector energies;
  evaluate(proposed, log_priors, energies);
  double accepted = 0;
  for (size_t i = 0; i < proposed.size(); ++i) {
    const double log_acceptance = log_priors[i] - log_priors_[i] + log_ratios[i] -
                                  (energies[i] - energies_[i]) / temperature_;
    if (random_.uniform() < std::exp(log_acceptance)) {
      positions_[i] = proposed[i];
      log_priors_[i] = log_priors[i];
      energies_[i] = energies[i];
      ++accepted;
    }
  }
  return accepted / static_cast<double>(proposed.size());
}

void Population::refresh(size_t most_sweeps) {
  const size_t dimension = positions_.front().size();
  Mixture mixture(mixture_);
  Positions proposed = positions_;
  Vector log_ratios(proposed.size());
  Vector normals(dimension);
  double forgotten = 0;
  for (size_t sweep = 0; sweep < most_sweeps && forgotten < kForgottenNats; ++sweep) {
    for (size_t i = 0; i < proposed.size(); ++i) {
      proposed[i] = mixture.draw(random_);
      log_ratios[i] = mixture.log_density(positions_[i]) - mixture.log_density(proposed[i]);
    }
    forgotten -= std::log1p(-step(proposed, log_ratios));

    // The shape is chosen without regard to the particle, so the walk is symmetric.
    for (size_t i = 0; i < proposed.size(); ++i) {
      std::ranges::generate(normals, [&] { return random_.normal(); });
      proposed[i] = positions_[i];
      add_lower_product(mixture_[random_.below(mixture_.size())].scale, normals, walk_step_,
                        proposed[i]);
    }
    const double rate = step(proposed, Vector(proposed.size()));
    forgotten += rate * walk_step_ * walk_step_ / 4;
    walk_step_ *= std::exp(2 * (rate - kParticleWalkAcceptance));
  }
}

}  // namespace scbd

#include "likelihood/particles.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/errors.hpp"
#include "sampler/population.hpp"

namespace scbd {
namespace {

constexpr size_t kParticlesInPiece = 16;
constexpr size_t kSweepsInStep = 6;

}  // namespace

double kept_share(const Vector& log_weights, double factor) {
  const double largest = std::ranges::max(log_weights);
  double sum = 0;
  double squares = 0;
  double count = 0;
  for (const double log_weight : log_weights) {
    const double weight = std::exp(factor * (log_weight - largest));
    sum += weight;
    squares += weight * weight;
    count += std::isfinite(log_weight) ? 1 : 0;
  }
  return sum * sum / squares / count;
}

// One thread's Metropolis moves.
class Particles::Mover {
 public:
  Mover(const Particles& owner, const Stream& stream)
      : owner_(owner),
        setup_(owner.setup_),
        random_(stream),
        region_(owner.region_),
        proposals_(owner.proposals_),
        state_(setup_.space->dimension()),
        theta_(setup_.space->theta(state_)) {
    if (owner.likelihood_ != nullptr) likelihood_.emplace(*owner.likelihood_);
  }

  Random& random() { return random_; }
  Mixture& proposal_for(size_t index) { return proposals_[1 - index % 2]; }
  Vector draw_from_region() { return region_.draw(random_); }

  // False where there is no mass.
  bool evaluate(Particle& particle) {
    particle.log_prior = setup_.space->constrain(particle.position, state_);
    if (!std::isfinite(particle.log_prior)) return false;
    particle.log_guide = region_.log_density(particle.position);
    if (particle.log_guide < setup_.edge || setup_.border->excludes(particle.position))
      return false;
    if (owner_.log_correction_) particle.log_correction = owner_.log_correction_(particle.position);
    if (likelihood_) particle.log_likelihood = log_likelihood(particle.parts);
    return true;
  }

  bool jump(Particle& particle, Mixture& proposal) {
    const double before = proposal.log_density(particle.position);
    return try_position(particle, proposal.draw(random_), proposal, before);
  }

  // A part of a jump, on any of several scales. Returns about how many nats the particle forgot.
  double slide(Particle& particle, Mixture& proposal) {
    const double renewed = 0.7 * std::exp(-2.5 * random_.uniform());
    const double before = proposal.log_density(particle.position);
    const Vector near = proposal.draw_near(particle.position, renewed, random_);
    return try_position(particle, near, proposal, before) ? renewed / 2 : 0;
  }

  // Differential evolution (ter Braak 2006). Returns the same.
  double walk(Particle& particle, const std::vector<Particle>& others) {
    const Particle& first = others[random_.below(others.size())];
    const Particle& second = others[random_.below(others.size())];
    const double step = std::min(1.0, 1.7 / std::sqrt(static_cast<double>(state_.size()))) *
                        std::exp(0.2 - 2 * random_.uniform());
    trial_ = particle;
    for (size_t j = 0; j < state_.size(); ++j)
      trial_.position[j] += step * (first.position[j] - second.position[j]);
    const bool with_parts = owner_.moves_parts_ && random_.uniform() < 0.5;
    for (size_t k = 0; k < kOutlierKinds && with_parts; ++k) {
      OutlierPart& part = trial_.parts[k];
      if (!part.present || !first.parts[k].present || !second.parts[k].present) continue;
      for (size_t j = 0; j < part.units.size(); ++j)
        part.units[j] += step * (first.parts[k].units[j] - second.parts[k].units[j]);
      if (!part.has_mass()) return 0;
    }
    return evaluate(trial_) && accept(particle, 0) ? step * step : 0;
  }

  void move_parts(Particle& particle) {
    setup_.space->constrain(particle.position, state_);
    for (size_t kind = 0; kind < kOutlierKinds; ++kind) {
      for (size_t k = 0; k < moves_of_part(kind); ++k) {
        const std::optional<ProposedPart> proposed = propose_part(particle.parts[kind], random_);
        if (!proposed) continue;
        trial_ = particle;
        trial_.parts[kind] = proposed->part;
        trial_.log_likelihood = log_likelihood(trial_.parts);
        accept(particle, proposed->log_ratio);
      }
    }
  }

 private:
  bool try_position(Particle& particle, const Vector& position, Mixture& proposal,
                    double log_proposal_before) {
    trial_ = particle;
    trial_.position = position;
    return evaluate(trial_) &&
           accept(particle, log_proposal_before - proposal.log_density(position));
  }

  // At `state_`.
  double log_likelihood(const OutlierParts& parts) {
    const double log_weight =
        parts == OutlierParts{}
            ? 0
            : owner_.log_factor_of_parts_ + owner_.likelihood_->law()->log_weight(parts);
    if (log_weight == -HUGE_VAL) return log_weight;
    setup_.space->update_theta(state_, theta_);
    return likelihood_->log_likelihood(theta_, parts) + log_weight;
  }

  bool accept(Particle& particle, double log_ratio) {
    log_ratio += owner_.log_target(trial_) - owner_.log_target(particle);
    if (!particle.tilt.empty() && trial_.position != particle.position) {
      const Vector step = plus(owner_.z_of_(trial_.position), -1, owner_.z_of_(particle.position));
      log_ratio += dot(step, particle.tilt);
    }
    if (!(std::log(random_.uniform()) < log_ratio)) return false;
    std::swap(particle, trial_);
    return true;
  }

  const Particles& owner_;
  const Setup& setup_;
  Random random_;
  RegionDensity region_;
  std::vector<Mixture> proposals_;
  std::optional<TableLikelihood::Evaluator> likelihood_;
  Vector state_;
  Vector theta_;
  Particle trial_;
};

Particles::Particles(const Setup& setup, size_t count)
    : setup_(setup), region_(*setup.space, *setup.region), particles_(count) {
  for_each_piece([&](Mover& mover, size_t i) {
    constexpr size_t kMostDraws = 10'000;
    for (size_t tries = 0; tries < kMostDraws; ++tries) {
      particles_[i].position = mover.draw_from_region();
      if (mover.evaluate(particles_[i])) return;
    }
    throw RunFailed(
        "the simulator gives no rows at nearly every theta that was tried. Narrow the prior to "
        "where it can run.");
  });
  now_.guide = setup.region->mixture.empty() ? 0 : 1;
  move_to({});
}

Particles Particles::copy_for_task(const Stream& stream) const {
  Particles copy = *this;
  copy.setup_.executor = nullptr;
  copy.setup_.stream = stream;
  return copy;
}

// The pieces have a fixed size and their own streams, so the threads change nothing.
void Particles::for_each_piece(const std::function<void(Mover&, size_t)>& body) {
  const Stream stream = setup_.stream.child(streams_++);
  if (setup_.executor == nullptr) {
    Mover mover(*this, stream);
    for (size_t i = 0; i < particles_.size(); ++i) body(mover, i);
    return;
  }
  setup_.executor->for_each(
      (particles_.size() + kParticlesInPiece - 1) / kParticlesInPiece, [&](size_t piece) {
        if (!setup_.executor->distributed()) setup_.executor->check_cancelled();
        Mover mover(*this, stream.child(piece));
        for (size_t i = piece * kParticlesInPiece;
             i < std::min(particles_.size(), (piece + 1) * kParticlesInPiece); ++i) {
          body(mover, i);
        }
      });
}

double Particles::log_target(const Particle& particle, const Tempering& tempering) {
  const double log_likelihood =
      particle.log_likelihood - tempering.corrected * particle.log_correction;
  return tempering.guide * particle.log_guide + (1 - tempering.guide) * particle.log_prior +
         (tempering.power > 0 ? tempering.power * log_likelihood : 0);
}

Positions Particles::positions() const {
  Positions positions;
  for (const Particle& particle : particles_) positions.push_back(particle.position);
  return positions;
}

void Particles::set_likelihood(const TableLikelihood& likelihood, double log_factor_of_parts) {
  log_factor_of_parts_ = log_factor_of_parts;
  likelihood_ = &likelihood;
  for_each_piece([&](Mover& mover, size_t i) { mover.evaluate(particles_[i]); });
}

void Particles::add_outlier_parts() {
  Random random(setup_.stream.child(streams_++));
  for (Particle& particle : particles_) {
    for (OutlierPart& part : particle.parts) part = draw_outlier_part(OutlierPart::kChance, random);
  }
  moves_parts_ = true;
}

void Particles::discount_outlier_parts(double factor) {
  log_factor_of_parts_ += std::log(factor);
  Vector log_weights;
  for (Particle& particle : particles_) {
    const double change = particle.parts == OutlierParts{} ? 0 : std::log(factor);
    particle.log_likelihood += change;
    log_weights.push_back(now_.power * change);
  }
  moves_parts_ = factor > 0;
  resample(log_weights);
  refresh(2, 12);
  fit_proposal();
}

void Particles::set_correction(std::function<double(const Vector&)> log_correction) {
  log_correction_ = std::move(log_correction);
  for (Particle& particle : particles_)
    particle.log_correction = log_correction_(particle.position);
}

// In pairs of opposite sign, so that the tilts move no mean by chance.
void Particles::tilt(const std::vector<Vector>& root, std::function<Vector(const Vector&)> z_of) {
  z_of_ = std::move(z_of);
  Random random(setup_.stream.child(streams_++));
  for (size_t i = 0; i < particles_.size(); ++i) {
    Vector tilt(particles_[i].position.size());
    for (const Vector& direction : root) tilt = plus(std::move(tilt), random.normal(), direction);
    particles_[i].tilt = i % 2 == 0 ? tilt : plus(Vector(tilt.size()), -1, particles_[i - 1].tilt);
  }
}

void Particles::resample(const Vector& log_weights) {
  if (!std::isfinite(std::ranges::max(log_weights))) {
    throw RunFailed(
        "the data have no likelihood at any theta that was tried. Check the model and the prior.");
  }
  Random random(setup_.stream.child(streams_++));
  // A particle's copies stay in one half, in random places.
  const std::vector<size_t> ancestors = resampled_indices(log_weights, particles_.size(), random);
  std::vector<Particle> chosen(particles_.size());
  for (size_t half = 0, next = 0; half < 2; ++half) {
    for (size_t i = half; i < chosen.size(); i += 2) {
      chosen[i] = particles_[ancestors[next++]];
      std::swap(chosen[i], chosen[half + 2 * random.below(i / 2 + 1)]);
    }
  }
  particles_ = std::move(chosen);
}

bool Particles::step_towards(const Tempering& goal) {
  constexpr double kKeptShare = 0.6;
  if (now_ == goal) return true;
  // Only one exponent changes at a time, so the log weights are linear in the step.
  Vector log_weights;
  for (const Particle& particle : particles_) {
    const double next = log_target(particle, goal);
    log_weights.push_back(next == -HUGE_VAL ? next : next - log_target(particle));
  }
  double step = 1;
  while (kept_share(log_weights, step) < kKeptShare && step > 1e-200) step *= 0.8;
  for (double& log_weight : log_weights) log_weight *= step;
  now_ = {std::lerp(now_.guide, goal.guide, step), std::lerp(now_.power, goal.power, step),
          std::lerp(now_.corrected, goal.corrected, step)};
  resample(log_weights);
  fit_proposal();
  refresh(1, kSweepsInStep);
  return now_ == goal;
}

void Particles::move_to(const Tempering& goal) {
  constexpr size_t kMostSteps = 2000;
  for (size_t steps = 0; !step_towards(goal); ++steps) {
    if (steps == kMostSteps)
      throw RunFailed("the sampler cannot reach the posterior: its likelihood may be unbounded.");
  }
  constexpr double kMostDrift = 3;
  constexpr size_t kMostRefreshes = 50;
  for (size_t k = 0; k < kMostRefreshes && std::abs(drift_) > kMostDrift; ++k) {
    fit_proposal();
    refresh(1, kSweepsInStep);
  }
}

void Particles::heat_to(double power) {
  while (now_.power > power) {
    now_.power = std::max(power, now_.power / 2);
    refresh(1, 4);
    fit_proposal();
  }
  refresh(1, 4);
}

void Particles::fit_proposal() {
  const size_t dimension = setup_.space->dimension();
  const size_t components = std::clamp<size_t>(particles_.size() / (20 * (dimension + 2)), 1, 6);
  const Stream stream = setup_.stream.child(streams_++);
  for_each_on(setup_.executor, 2, [&](size_t half) {
    Positions own;
    for (size_t i = half; i < particles_.size(); i += 2) own.push_back(particles_[i].position);
    Random random(stream.child(half));
    fits_[half] = fit_mixture_of(components, own, spread_of(own), random, std::move(fits_[half]));
  });
  proposals_ = {Mixture(fits_[0]), Mixture(fits_[1])};
}

void Particles::refresh(double nats, size_t most_sweeps) {
  // Where jumps are often accepted, a walk doubles the cost and adds little.
  constexpr double kAmpleAcceptance = 0.5;
  constexpr double kLeastWalkShare = 0.25;
  // A walk forgets about 0.35 nats over the dimension, and a slide about 0.07 in any.
  const double slide_share = 1 - 5 / static_cast<double>(setup_.space->dimension());
  const auto count = static_cast<double>(particles_.size());
  Vector jumps(particles_.size());
  Vector walks(particles_.size());
  Vector rises;
  for (const Particle& particle : particles_) rises.push_back(-log_target(particle));
  double forgotten = 0;
  for (size_t sweep = 0; sweep < most_sweeps && forgotten < nats; ++sweep) {
    const std::vector<Particle> others = particles_;
    for_each_piece([&](Mover& mover, size_t i) {
      Particle& particle = particles_[i];
      jumps[i] = mover.jump(particle, mover.proposal_for(i)) ? 1 : 0;
      const bool walking = acceptance_ < kAmpleAcceptance || particle.parts != OutlierParts{} ||
                           mover.random().uniform() < kLeastWalkShare;
      walks[i] = !walking ? 0
                 : mover.random().uniform() < slide_share
                     ? mover.slide(particle, mover.proposal_for(i))
                     : mover.walk(particle, others);
      if (moves_parts_) mover.move_parts(particle);
    });
    acceptance_ = std::reduce(jumps.begin(), jumps.end()) / count;
    forgotten += std::reduce(walks.begin(), walks.end()) / count - std::log1p(-acceptance_);
  }
  for (size_t i = 0; i < rises.size(); ++i) rises[i] += log_target(particles_[i]);
  drift_ = std::reduce(rises.begin(), rises.end()) / std::sqrt(dot(rises, rises));
}

}  // namespace scbd

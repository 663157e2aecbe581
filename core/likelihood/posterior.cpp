#include "likelihood/posterior.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "sampler/population.hpp"

namespace scbd {
namespace {

constexpr size_t kParticlesForError = 256;

// Sums `add(particle, evaluator, sums)` over the first particles, in an order that ignores the
// threads.
template <class Add>
Vector sum_over_particles(const Particles& particles, size_t count,
                          const TableLikelihood& likelihood, size_t size, const Add& add) {
  constexpr size_t kPieces = 4;
  std::vector<Vector> sums(kPieces, Vector(size));
  for_each_on(particles.executor(), kPieces, [&](size_t piece) {
    TableLikelihood::Evaluator evaluator(likelihood);
    for (size_t k = piece; k < count; k += kPieces) add(particles.all()[k], evaluator, sums[piece]);
  });
  for (size_t piece = 1; piece < kPieces; ++piece)
    sums[0] = plus(std::move(sums[0]), 1, sums[piece]);
  return sums[0];
}

// A part can take over a mixture's small component, whose parameters are then free to roam. Its
// evidence comes more from the volume that it frees than from a better fit, both in nats.
bool stand_in_for_model(const ParameterSpace& space, const OutlierLaw& law,
                        std::span<const Particle> with, std::span<const Particle> without) {
  constexpr size_t kFewestDraws = 30;
  const size_t count = std::min(with.size(), without.size());
  if (count < kFewestDraws) return false;
  const auto entropy_less_fit = [&](std::span<const Particle> draws) {
    Positions positions;
    double fit = 0;
    for (size_t k = 0; k < count; ++k) {
      const Particle& one = draws[k * draws.size() / count];
      positions.push_back(one.position);
      fit += one.log_likelihood - (one.parts == OutlierParts{} ? 0 : law.log_weight(one.parts));
    }
    return region_about(space, positions, Stream(count, Purpose::kLikelihood)).entropy -
           fit / static_cast<double>(count);
  };
  return entropy_less_fit(with) > entropy_less_fit(without);
}

}  // namespace

double trusted_share(const FreshCheck& check) {
  return std::pow(std::clamp(check.lambda + check.lambda_error, 0.5, 1.0), 2);
}

TablePosterior::TablePosterior(const FittedDensity& fitted, DensityRows rows, Particles start)
    : space_(fitted.problem.space),
      shares_correction_(fitted.problem.groups.exist()),
      particles_(std::move(start)),
      error_{Vector(space_.dimension())} {
  std::optional<OutlierLaw> law = outlier_law_for(fitted.density, rows);
  likelihood_ =
      std::make_shared<const TableLikelihood>(fitted.density, std::move(rows), std::move(law));
  if (!std::isfinite(fitted.edge)) particles_.remove_edge();
  if (likelihood_->law()) particles_.add_outlier_parts();
  temper_on_growing_subsets(fitted.power());
  if (likelihood_->law()) weigh_evidence_for_outliers();
}

// A tall table's early steps need only some of its rows. Each subset is tempered until it counts as
// a quarter of its rows, so that the next one's centre lies well within the particles.
//
// A learned density's own error, summed over a tall table, would pass for outliers. So the parts
// pay that error for each row, as the last subset showed it. With its many inputs, the density of a
// series errs more, and so a far shorter one counts as tall.
void TablePosterior::temper_on_growing_subsets(double power) {
  const size_t rows_at_once = likelihood_->density().loss.is_series() ? 256 : 4096;
  constexpr size_t kGrowth = 8;
  constexpr double kSubsetPower = 0.25;
  const size_t count = likelihood_->rows().count();
  const std::optional<OutlierLaw>& law = likelihood_->law();
  double error_of_row = 0;
  const auto adopt = [&](const TableLikelihood& next) {
    const double error = error_of_row * static_cast<double>(next.rows().count());
    particles_.set_likelihood(next, -error);
  };
  size_t stride = 1;
  while (count / stride > rows_at_once) stride *= kGrowth;
  for (Random random(Stream(count, Purpose::kLikelihood)); stride > 1; stride /= kGrowth) {
    std::vector<size_t> places(count / stride);
    for (size_t k = 0; k < places.size(); ++k) places[k] = k * stride + random.below(stride);
    const TableLikelihood subset(likelihood_->density(), likelihood_->rows().pick(places),
                                 law ? std::optional(law->pick(places)) : std::nullopt);
    adopt(subset);
    particles_.move_to({.power = kSubsetPower * power});
    particles_.divide_power(kGrowth);
    if (subset.density().fits.size() < 2) continue;
    const Particle& one = particles_.all().front();
    const Vector gains =
        TableLikelihood::Evaluator(subset).disagreement(space_.theta_at(one.position), one.parts);
    const auto of_rows = std::span(gains).first(std::min(gains.size(), places.size()));
    error_of_row = kAllErrorOverOwn * dot(of_rows, of_rows) / static_cast<double>(places.size());
  }
  adopt(*likelihood_);
  particles_.move_to({.power = power});
}

void TablePosterior::weigh_evidence_for_outliers() {
  constexpr size_t kLooks = 3;
  std::vector<Particle> with;
  std::vector<Particle> without;
  for (size_t look = 0; look < kLooks; ++look) {
    particles_.refresh(1, 1);
    for (const Particle& one : particles_.all())
      (one.parts == OutlierParts{} ? without : with).push_back(one);
  }
  evidence_ = {static_cast<double>(without.size()),
               static_cast<double>(with.size() + without.size()), likelihood_->law()->prior_odds()};
  if (evidence_.kept_share() > 0 && stand_in_for_model(space_, *likelihood_->law(), with, without))
    evidence_ = {};
  if (evidence_.kept_share() < 1) particles_.discount_outlier_parts(evidence_.kept_share());
}

Positions TablePosterior::widened_to(double rows) const {
  Particles heated = particles_;
  heated.fix_outlier_parts();
  heated.heat_to(rows / row_count());
  return heated.positions();
}

void TablePosterior::correct(const FreshCheck& check) {
  particles_.set_correction([rows = row_count(), correction = check.correction](
                                const Vector& position) { return rows * correction.at(position); });
  const double power = particles_.tempering().power;
  particles_.move_to({.power = power, .corrected = 1});
  if (trusted_share(check) < 1) particles_.heat_to(trusted_share(check) * power);
  widen(check);
}

// An error e(theta) in the log likelihood moves the mean of z by Cov(z, e). One such error is the
// correction's noise. The other is the fits' own, which is half their difference, row by row; what
// is common to all rows counts only where no fresh round was aimed at this table. Tilts with the
// covariance of both then widen the posterior.
void TablePosterior::widen(const FreshCheck& check) {
  const Correction& correction = check.correction;
  const ParameterSpace& space = space_;
  const size_t dimension = space.dimension();
  const DensityRows& rows = likelihood_->rows();
  const double power = particles_.tempering().power;
  Positions positions = particles_.positions();
  const Component axes = spread_of(positions);
  positions.resize(std::min(positions.size(), kParticlesForError));
  const auto count = static_cast<double>(positions.size());
  // Each is centred, and has z and then the state.
  const auto coordinates_of = [&](const Vector& position) {
    Vector z = axes.whitened(position);
    const Vector state = space.state(position);
    z.insert(z.end(), state.begin(), state.end());
    return z;
  };
  const size_t size = 2 * dimension;
  Vector centre(size);
  for (const Vector& position : positions)
    centre = plus(std::move(centre), 1 / count, coordinates_of(position));

  const size_t first_term = rows.count() + 1;
  const size_t terms = correction.coefficients.size();
  const Vector sums = sum_over_particles(
      particles_, positions.size(), *likelihood_, (first_term + terms + 1) * size,
      [&](const Particle& particle, TableLikelihood::Evaluator& evaluator, Vector& own) {
        const Vector gap = plus(coordinates_of(particle.position), -1, centre);
        Vector errors = evaluator.disagreement(space.theta_at(particle.position), particle.parts);
        errors.resize(first_term);
        for (const double term : correction.terms(particle.position))
          errors.push_back(row_count() * term);
        for (size_t j = 0; j < size; ++j) {
          for (size_t i = 0; i < errors.size(); ++i)
            own[i * size + j] += power * gap[j] * errors[i] / count;
          own[errors.size() * size + j] += gap[j] * gap[j] / count;
        }
      });
  const auto shift = [&](size_t i) { return std::span(sums).subspan(i * size, size); };
  Vector common(size);
  for (size_t i = 0; i < rows.count(); ++i)
    common = plus(std::move(common), 1 / row_count(), shift(i));
  Matrix covariance = Matrix::zero(size);
  for (size_t i = 0; i < rows.count(); ++i)
    covariance.add_outer(plus(common, -1, shift(i)), kAllErrorOverOwn);
  covariance.add_outer(shift(rows.count()), 1);
  if (!check.fresh || shares_correction_) covariance.add_outer(common, row_count() * row_count());
  for (const Vector& noise : correction.noises()) {
    Vector along(size);
    for (size_t t = 0; t < terms; ++t)
      along = plus(std::move(along), noise[t], shift(first_term + t));
    covariance.add_outer(along, 1);
  }
  error_.mean_errors.clear();
  Matrix of_z = Matrix::zero(dimension);
  for (size_t j = 0; j < dimension; ++j) {
    for (size_t k = 0; k < dimension; ++k) of_z(j, k) = covariance(j, k);
    const double variance = covariance(dimension + j, dimension + j);
    error_.mean_errors.push_back(std::sqrt(variance));
    error_.largest =
        std::fmax(error_.largest, std::sqrt(variance / shift(first_term + terms)[dimension + j]));
  }

  // A tilt without limit could outweigh an exponential tail, as there is towards every bound.
  particles_.tilt(root_of(of_z), [axes, reach = 2 + 3 * error_.largest](const Vector& position) {
    Vector z = axes.whitened(position);
    for (double& one : z) one = std::clamp(one, -reach, reach);
    return z;
  });
  for (size_t pass = 0; pass < static_cast<size_t>(std::min(4 * error_.largest, 12.0)); ++pass) {
    particles_.refresh(1, 4);
    particles_.fit_proposal();
  }
}

// Where the learning's error is as large as the sd, draws that are more independent gain nothing.
const Particles& TablePosterior::next_draws() {
  const auto sweeps = static_cast<size_t>(std::clamp(1 / std::pow(error_.largest, 2), 1.0, 8.0));
  if (!std::exchange(settled_, true)) {
    particles_.refresh(2, 2 * sweeps);
    particles_.fit_proposal();
  }
  particles_.refresh(1, sweeps);
  return particles_;
}

}  // namespace scbd

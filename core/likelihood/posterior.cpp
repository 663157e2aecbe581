#include "likelihood/posterior.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/sorting.hpp"
#include "sampler/population.hpp"

namespace scbd {
namespace {

// Of the particles, for figures that are taken row by row.
constexpr size_t kParticlesForRows = 256;

double observed_rows(const Problem& problem) {
  return static_cast<double>(problem.loss.density_rows().count());
}

std::shared_ptr<const TableLikelihood> whole_likelihood(const Problem& problem,
                                                        const LikelihoodRounds& rounds) {
  constexpr double kRowsOnFloor = 0.002;
  std::optional<double> log_floor;
  if (problem.loss.allows_outliers()) log_floor = std::log(kRowsOnFloor / observed_rows(problem));
  return std::make_shared<const TableLikelihood>(rounds.final_density(),
                                                 problem.loss.density_rows(), log_floor);
}

// Sums `add(particle, evaluator, sums)` over the first particles, in an order that ignores the
// threads.
template <class Add>
Vector sum_over_particles(const Particles& particles, const TableLikelihood& likelihood,
                          size_t size, Executor& executor, const Add& add) {
  constexpr size_t kPieces = 4;
  std::vector<Vector> sums(kPieces, Vector(size));
  executor.for_each(kPieces, [&](size_t piece) {
    TableLikelihood::Evaluator evaluator(likelihood);
    for (size_t k = piece; k < kParticlesForRows; k += kPieces)
      add(particles.all()[k], evaluator, sums[piece]);
  });
  for (size_t piece = 1; piece < kPieces; ++piece)
    sums[0] = plus(std::move(sums[0]), 1, sums[piece]);
  return sums[0];
}

}  // namespace

LikelihoodPosterior::LikelihoodPosterior(const Problem& problem, LikelihoodRounds& rounds,
                                         Work& work)
    : problem_(problem),
      work_(work),
      region_(rounds.region()),
      border_(rounds.border()),
      likelihood_(whole_likelihood(problem, rounds)),
      particles_({&problem.space, &region_, region_.outer_edge, &border_, &work.executor(),
                  rounds.stream().child(5)},
                 std::max<size_t>(512, 64 * problem.space.dimension())) {
  work.progress(0.6);
  // An exact density holds everywhere, so its region served only as a start.
  if (!rounds.learns()) particles_.remove_edge();
  if (likelihood_->law()) particles_.add_outlier_parts();
  particles_.set_likelihood(*likelihood_);
  particles_.move_to({.power = problem.beta / observed_rows(problem)});
  if (likelihood_->law()) weigh_evidence_for_outliers();
  work.progress(0.75);
  if (rounds.learns()) correct(rounds);
  particles_.refresh(2, 16);
  particles_.fit_proposal();
  work.progress(0.9);
}

// Averaging over outliers that the data do not show would blur a short table, and a yes-or-no
// column of any length, since there they cannot be told from the model. And they absorb a learned
// density's own error. So they need a Bayes factor of 10, and up to 20 on a short table.
void LikelihoodPosterior::weigh_evidence_for_outliers() {
  constexpr size_t kLooks = 3;
  double without = 0;
  for (size_t look = 0; look < kLooks; ++look) {
    particles_.refresh(1, 1);
    without +=
        static_cast<double>(std::ranges::count(particles_.all(), OutlierParts{}, &Particle::parts));
  }
  const double chance = (without + 0.5) / static_cast<double>(kLooks * particles_.all().size() + 1);
  const double prior_chance =
      std::pow(1 - OutlierPart::kChance, static_cast<double>(kOutlierKinds));
  bayes_factor_ = (1 - chance) / chance * prior_chance / (1 - prior_chance);
  outliers_are_evident_ = bayes_factor_ > std::clamp(2000 / observed_rows(problem_), 10.0, 20.0);
  if (!outliers_are_evident_) particles_.keep_only_those_without_outliers();
}

void LikelihoodPosterior::correct(LikelihoodRounds& rounds) {
  const double rows = observed_rows(problem_);
  const BankRound& fresh = rounds.fresh_round([&] {
    // Wider than the posterior, and than the correction's own noise.
    const double level =
        std::min(problem_.beta / 3, static_cast<double>(work_.budget().spent()) / 50);
    Particles heated = particles_;
    heated.fix_outlier_parts();
    heated.heat_to(std::max(level, rounds.widest_rows()) / rows);
    return heated.positions();
  });
  const FreshCheck check =
      check_on_fresh_rows(problem_, likelihood_->density(), fresh, work_.executor());
  error_ = {.lambda = check.lambda, .lambda_error = check.lambda_error};
  particles_.set_correction([rows, correction = check.correction](const Vector& position) {
    return rows * correction.at(position);
  });
  // If a share lambda of the scores' variance is signal, they carry lambda^2 of the information.
  const double trusted = std::pow(std::clamp(check.lambda + check.lambda_error, 0.5, 1.0), 2);
  const double power = particles_.tempering().power;
  particles_.move_to({.power = power, .corrected = 1});
  if (trusted < 1) particles_.heat_to(trusted * power);
  widen(check.correction);
}

// An error e(theta) in the log likelihood moves the mean of z by Cov(z, e). One such error is the
// correction's noise. The other is the fits' own, which is half their difference, row by row; what
// is common to all rows has been corrected. Tilts with the covariance of both then widen the
// posterior.
void LikelihoodPosterior::widen(const Correction& correction) {
  const ParameterSpace& space = problem_.space;
  const size_t dimension = space.dimension();
  const DensityRows& rows = likelihood_->rows();
  const double power = particles_.tempering().power;
  Positions positions = particles_.positions();
  const Component axes = spread_of(positions);
  positions.resize(kParticlesForRows);
  // Each is centred, and has z and then the state.
  const auto coordinates_of = [&](const Vector& position) {
    Vector z = position;
    solve_lower(axes.scale, z);
    const Vector state = space.state(position);
    z.insert(z.end(), state.begin(), state.end());
    return z;
  };
  const size_t size = 2 * dimension;
  Vector centre(size);
  for (const Vector& position : positions)
    centre = plus(std::move(centre), 1.0 / kParticlesForRows, coordinates_of(position));

  const size_t first_term = rows.count() + 1;
  const size_t terms = correction.coefficients.size();
  const Vector sums = sum_over_particles(
      particles_, *likelihood_, (first_term + terms + 1) * size, work_.executor(),
      [&](const Particle& particle, TableLikelihood::Evaluator& evaluator, Vector& own) {
        const Vector gap = plus(coordinates_of(particle.position), -1, centre);
        Vector errors =
            evaluator.disagreement(space.theta(space.state(particle.position)), particle.parts);
        errors.resize(first_term);
        for (const double term : correction.terms(particle.position))
          errors.push_back(observed_rows(problem_) * term);
        for (size_t j = 0; j < size; ++j) {
          for (size_t i = 0; i < errors.size(); ++i)
            own[i * size + j] += power * gap[j] * errors[i] / kParticlesForRows;
          own[errors.size() * size + j] += gap[j] * gap[j] / kParticlesForRows;
        }
      });
  const auto shift = [&](size_t i) { return std::span(sums).subspan(i * size, size); };
  Vector common(size);
  for (size_t i = 0; i < rows.count(); ++i)
    common = plus(std::move(common), 1 / observed_rows(problem_), shift(i));
  // Beside exact posteriors, the error that the fits share is about as large as their own.
  constexpr double kAllOverOwn = 2;
  Matrix covariance = Matrix::zero(size);
  for (size_t i = 0; i < rows.count(); ++i)
    covariance.add_outer(plus(common, -1, shift(i)), kAllOverOwn);
  covariance.add_outer(shift(rows.count()), 1);
  const Eigensystem noise = symmetric_eigensystem(correction.covariance);
  for (size_t k = 0; k < terms; ++k) {
    Vector along(size);
    for (size_t t = 0; t < terms; ++t)
      along = plus(std::move(along), noise.vectors[k][t], shift(first_term + t));
    covariance.add_outer(along, std::max(0.0, noise.values[k]));
  }
  Matrix of_z = Matrix::zero(dimension);
  for (size_t j = 0; j < dimension; ++j) {
    for (size_t k = 0; k < dimension; ++k) of_z(j, k) = covariance(j, k);
    const double variance = covariance(dimension + j, dimension + j);
    error_->mean_errors.push_back(std::sqrt(variance));
    error_->largest =
        std::fmax(error_->largest, std::sqrt(variance / shift(first_term + terms)[dimension + j]));
  }

  const Eigensystem system = symmetric_eigensystem(of_z);
  std::vector<Vector> root;
  for (size_t k = 0; k < dimension; ++k) {
    root.push_back(
        plus(Vector(dimension), std::sqrt(std::max(0.0, system.values[k])), system.vectors[k]));
  }
  // A tilt without limit could outweigh an exponential tail, as there is towards every bound.
  particles_.tilt(root, [axes, reach = 2 + 3 * error_->largest](const Vector& position) {
    Vector z = plus(position, -1, axes.centre);
    solve_lower(axes.scale, z);
    for (double& one : z) one = std::clamp(one, -reach, reach);
    return z;
  });
  for (size_t pass = 0; pass < static_cast<size_t>(std::min(4 * error_->largest, 12.0)); ++pass) {
    particles_.refresh(1, 4);
    particles_.fit_proposal();
  }
}

const Particles& LikelihoodPosterior::next_draws() {
  particles_.refresh(1, 8);
  return particles_;
}

double LikelihoodPosterior::share_at_edge() const {
  const auto beyond = std::ranges::count_if(
      particles_.all(), [&](const Particle& one) { return one.log_guide < region_.inner_edge; });
  return static_cast<double>(beyond) / static_cast<double>(particles_.all().size());
}

std::optional<OutlierReport> LikelihoodPosterior::outliers() const {
  if (!likelihood_->law()) return std::nullopt;
  OutlierReport report{outliers_are_evident_, bayes_factor_};
  Vector shares;
  for (const Particle& particle : particles_.all()) {
    shares.push_back(0);
    for (const OutlierPart& part : particle.parts) shares.back() += likelihood_->law()->share(part);
  }
  sort_values(shares);
  report.mean_share =
      std::reduce(shares.begin(), shares.end()) / static_cast<double>(shares.size());
  for (size_t k = 0; k < kQuantileLevels.size(); ++k) {
    report.share_quantiles[k] =
        shares[static_cast<size_t>(kQuantileLevels[k] * static_cast<double>(shares.size()))];
  }
  report.chances = sum_over_particles(
      particles_, *likelihood_, likelihood_->rows().count(), work_.executor(),
      [&](const Particle& particle, TableLikelihood::Evaluator& evaluator, Vector& sums) {
        const Vector theta = problem_.space.theta(problem_.space.state(particle.position));
        sums = plus(std::move(sums), 1.0 / kParticlesForRows,
                    evaluator.by_row(theta, particle.parts).outlier_chances);
      });
  for (double& chance : report.chances) chance = std::round(1e4 * chance) / 1e4;
  return report;
}

std::function<Vector(const Vector&)> LikelihoodPosterior::row_scores() const {
  constexpr size_t kLaws = 16;
  std::vector<OutlierParts> laws(outliers_are_evident_ ? kLaws : 1);
  for (size_t k = 0; k < laws.size(); ++k) laws[k] = particles_.all()[k].parts;
  return [likelihood = likelihood_, laws](const Vector& theta) {
    TableLikelihood::Evaluator evaluator(*likelihood);
    Vector scores(likelihood->rows().count());
    for (const OutlierParts& parts : laws) {
      const Vector logs = evaluator.by_row(theta, parts).log_likelihoods;
      if (logs.empty()) return Vector();
      scores = plus(std::move(scores), -1 / static_cast<double>(laws.size()), logs);
    }
    return scores;
  };
}

}  // namespace scbd

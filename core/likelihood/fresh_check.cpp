#include "likelihood/fresh_check.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "likelihood/series_check.hpp"
#include "sampler/population.hpp"

namespace scbd {
namespace {

// The slopes and curvatures of a block's log likelihood, at lambda = 1 and psi = 0.
struct BlockSums : CorrectionSums {
  double lambda_slope = 0;
  double lambda_curvature = 0;
};

class Block {
 public:
  Block(const Problem& problem, const RowCoding& coding, const Density& density,
        const Batches& batches) {
    const CodedBatches coded = coding.code(batches, false);
    DensitySession session(problem.loss);
    for (size_t b = 0; b < batches.size(); ++b) {
      sizes_.push_back(static_cast<double>(coded.ends[b] - makers_.size()));
      makers_.resize(coded.ends[b], b);
      positions_.push_back(batches[b].position());
    }
    for (const Vector& position : positions_) {
      if (makers_.empty() ||
          !std::isfinite(session.write_logs(density, problem.space.theta_at(position), coded.rows,
                                            logs_.emplace_back())))
        makers_.clear();
    }
  }

  [[nodiscard]] BlockSums sums(const Correction& correction, size_t term_count) const {
    // A row that q all but rules out for its own theta must not decide lambda alone.
    constexpr double kLeastRatio = 1e-3;
    const size_t size = positions_.size();
    BlockSums sums{{Vector(term_count), Matrix::zero(term_count)}};
    Vector surplus(size);  // Of the rows given to each batch, over those that it made.
    Matrix covariance = Matrix::zero(size);
    Vector chances(size);
    Vector logs(size);
    for (size_t i = 0; i < makers_.size(); ++i) {
      double largest = -HUGE_VAL;
      for (size_t g = 0; g < size; ++g) largest = std::max(largest, logs_[g][i]);
      if (!std::isfinite(largest)) continue;
      for (size_t g = 0; g < size; ++g) {
        const double ratio = std::exp(logs_[g][i] - largest) + kLeastRatio;
        logs[g] = std::log(ratio);
        chances[g] = sizes_[g] * ratio;
      }
      const double total = std::reduce(chances.begin(), chances.end());
      for (double& chance : chances) chance /= total;
      const double mean = std::inner_product(chances.begin(), chances.end(), logs.begin(), 0.0);
      sums.lambda_slope += logs[makers_[i]] - mean;
      surplus[makers_[i]] -= 1;
      for (size_t g = 0; g < size; ++g) {
        sums.lambda_curvature += chances[g] * std::pow(logs[g] - mean, 2);
        surplus[g] += chances[g];
        covariance(g, g) += chances[g];
      }
      covariance.add_outer(chances, -1);
    }
    std::vector<Vector> terms;
    for (const Vector& position : positions_) terms.push_back(correction.terms(position));
    for (size_t g = 0; g < size; ++g) {
      sums.slopes = plus(std::move(sums.slopes), surplus[g], terms[g]);
      Vector mixed(term_count);
      for (size_t h = 0; h < size; ++h) mixed = plus(std::move(mixed), covariance(g, h), terms[h]);
      for (size_t k = 0; k < term_count * term_count; ++k) {
        sums.curvatures.entries[k] += terms[g][k / term_count] * mixed[k % term_count];
      }
    }
    return sums;
  }

 private:
  Positions positions_;
  Vector sizes_;
  std::vector<size_t> makers_;        // For each row.
  std::vector<AlignedDoubles> logs_;  // For each batch's theta, at each row.
};

// As James and Stein would. A network is often right on average, and its correction is then noise.
void shrink_to_what_noise_cannot_explain(Correction& correction) {
  const Eigensystem noise = symmetric_eigensystem(correction.covariance);
  Vector& coefficients = correction.coefficients;
  double chi_squared = 0;
  for (size_t k = 0; k < coefficients.size(); ++k) {
    const double along =
        std::inner_product(coefficients.begin(), coefficients.end(), noise.vectors[k].begin(), 0.0);
    chi_squared += along * along / std::max(noise.values[k], 1e-300);
  }
  const double kept = std::fmax(0.0, 1 - static_cast<double>(coefficients.size()) / chi_squared);
  for (double& coefficient : coefficients) coefficient *= kept;
}

}  // namespace

Correction::Correction(const ParameterSpace& space, const Positions& round) : space_(&space) {
  Positions points;
  for (const Vector& position : round) points.push_back(coordinates(position));
  axes_ = spread_of(points);
}

// Not the position, in which a slope would pile the posterior against a prior's bound.
Vector Correction::coordinates(const Vector& position) const {
  Vector state = space_->state(position);
  for (size_t j = 0; j < state.size(); ++j) {
    if (space_->prior(j).lower() >= 0) state[j] = std::log(std::max(state[j], 1e-300));
  }
  return state;
}

// They level off beyond the round, where nothing is known of them.
Vector Correction::terms(const Vector& position) const {
  constexpr size_t kMostCurvedParameters = 6;
  constexpr double kReach = 3;
  Vector terms = axes_.whitened(coordinates(position));
  const size_t dimension = terms.size();
  for (size_t j = 0; j < dimension && dimension <= kMostCurvedParameters; ++j) {
    for (size_t k = 0; k <= j; ++k) {
      terms.push_back(std::clamp(terms[j], -kReach, kReach) *
                      std::clamp(terms[k], -kReach, kReach));
    }
  }
  for (size_t j = 0; j < dimension; ++j) terms[j] = std::clamp(terms[j], -2 * kReach, 2 * kReach);
  return terms;
}

double Correction::at(const Vector& position) const {
  const Vector own = terms(position);
  return std::inner_product(own.begin(), own.end(), coefficients.begin(), 0.0);
}

std::vector<Vector> Correction::noises() const { return root_of(covariance); }

// Psi is of the order of one over the observed rows, so one step of Newton's method finds it. Its
// covariance is the sandwich over the units.
void fit_correction(std::span<const CorrectionSums> units, Correction& correction) {
  const size_t term_count = units.front().slopes.size();
  Matrix curvatures = Matrix::zero(term_count);
  for (const CorrectionSums& unit : units) {
    curvatures.entries = plus(std::move(curvatures.entries), 1, unit.curvatures.entries);
  }
  const Eigensystem system = symmetric_eigensystem(curvatures);
  std::vector<Vector> steps;
  correction.coefficients.assign(term_count, 0);
  for (const CorrectionSums& unit : units) {
    Vector& step = steps.emplace_back(term_count);
    for (size_t k = 0; k < term_count; ++k) {
      const Vector& axis = system.vectors[k];
      const double along = std::inner_product(axis.begin(), axis.end(), unit.slopes.begin(), 0.0);
      step = plus(std::move(step), along / (std::abs(system.values[k]) + 1e-4), axis);
    }
    correction.coefficients = plus(std::move(correction.coefficients), 1, step);
  }
  correction.covariance = Matrix::zero(term_count);
  for (const Vector& step : steps) {
    correction.covariance.add_outer(
        plus(step, -1 / static_cast<double>(steps.size()), correction.coefficients), 1);
  }
  shrink_to_what_noise_cannot_explain(correction);
}

FreshCheck check_on_unseen_rows(const Problem& problem, const RowCoding& coding,
                                const Density& density, std::span<const UnseenBlock> blocks,
                                Executor& executor) {
  Positions positions;
  for (const UnseenBlock& block : blocks) {
    for (const BankedBatch& batch : block.batches) positions.push_back(batch.position());
  }
  const Component axes = spread_of(positions);
  FreshCheck check{Correction(problem.space, positions), !blocks.front().fit};
  if (problem.loss.is_series()) {
    check_on_unseen_series(problem, coding, density, blocks, axes, executor, check);
    return check;
  }
  const size_t term_count = check.correction.terms(positions.front()).size();
  std::vector<BlockSums> sums(blocks.size());
  executor.for_each(blocks.size(), [&](size_t k) {
    sums[k] = Block(problem, coding, blocks[k].tested(density), blocks[k].batches)
                  .sums(check.correction, term_count);
  });
  double lambda_slope = 0;
  double lambda_curvature = 1;
  for (size_t k = 0; k < blocks.size(); ++k) {
    // One fit alone is noisier than the mean of both.
    if (check.fresh && blocks[k].fit) continue;
    lambda_slope += sums[k].lambda_slope;
    lambda_curvature += sums[k].lambda_curvature;
  }
  check.lambda = 1 + lambda_slope / lambda_curvature;
  check.lambda_error = 1 / std::sqrt(lambda_curvature);
  fit_correction(std::vector<CorrectionSums>(sums.begin(), sums.end()), check.correction);
  return check;
}

}  // namespace scbd

#include "likelihood/fresh_check.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "sampler/population.hpp"

namespace scbd {
namespace {

// The slopes and curvatures of a block's log likelihood, at lambda = 1 and psi = 0.
struct BlockSums {
  Vector slopes;
  Matrix curvatures;
  double lambda_slope = 0;
  double lambda_curvature = 0;
};

class Block {
 public:
  Block(const Problem& problem, const Density& density, const BankRound& round, size_t first) {
    std::vector<BankedRow> rows;
    for (size_t b = first; b < std::min(round.positions.size(), first + kBatchesInBlock); ++b) {
      if (round.possible[b] == 0) continue;
      const size_t before = rows.size();
      for (size_t row = b * round.batch_size; row < (b + 1) * round.batch_size; ++row) {
        if (!round.failed(row)) rows.push_back({&round, row});
      }
      makers_.resize(rows.size(), positions_.size());
      sizes_.push_back(static_cast<double>(rows.size() - before));
      positions_.push_back(round.positions[b]);
    }
    const DensityRows table = density_rows_of(problem.loss, rows);
    Cost cost;
    LossSession session = problem.loss.open(cost);
    AlignedDoubles scratch;
    for (const Vector& position : positions_) {
      const Vector theta = problem.space.theta(problem.space.state(position));
      if (rows.empty() ||
          !std::isfinite(density.write_logs(session, theta, table, logs_.emplace_back(), scratch)))
        makers_.clear();
    }
  }

  [[nodiscard]] BlockSums sums(const Correction& correction, size_t term_count) const {
    // A row that q all but rules out for its own theta must not decide lambda alone.
    constexpr double kLeastRatio = 1e-3;
    const size_t size = positions_.size();
    BlockSums sums{Vector(term_count), Matrix::zero(term_count)};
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

}  // namespace

// The products level off beyond the round, where nothing is known of them.
Vector Correction::terms(const Vector& position) const {
  constexpr size_t kMostCurvedParameters = 6;
  constexpr double kReach = 3;
  Vector terms = plus(position, -1, axes_.centre);
  solve_lower(axes_.scale, terms);
  const size_t dimension = terms.size();
  for (size_t j = 0; j < dimension && dimension <= kMostCurvedParameters; ++j) {
    for (size_t k = 0; k <= j; ++k) {
      terms.push_back(std::clamp(terms[j], -kReach, kReach) *
                      std::clamp(terms[k], -kReach, kReach));
    }
  }
  return terms;
}

double Correction::at(const Vector& position) const {
  const Vector own = terms(position);
  return std::inner_product(own.begin(), own.end(), coefficients.begin(), 0.0);
}

// Psi is of the order of one over the observed rows, so one step of Newton's method finds it. Its
// covariance is the sandwich over the blocks.
FreshCheck check_on_fresh_rows(const Problem& problem, const Density& density,
                               const BankRound& round, Executor& executor) {
  FreshCheck check{Correction(spread_of(round.positions))};
  Correction& correction = check.correction;
  const size_t term_count = correction.terms(round.positions.front()).size();
  std::vector<BlockSums> blocks((round.positions.size() + kBatchesInBlock - 1) / kBatchesInBlock);
  executor.for_each(blocks.size(), [&](size_t k) {
    blocks[k] = Block(problem, density, round, k * kBatchesInBlock).sums(correction, term_count);
  });
  Matrix curvatures = Matrix::zero(term_count);
  double lambda_slope = 0;
  double lambda_curvature = 1;
  for (const BlockSums& block : blocks) {
    curvatures.entries = plus(std::move(curvatures.entries), 1, block.curvatures.entries);
    lambda_slope += block.lambda_slope;
    lambda_curvature += block.lambda_curvature;
  }
  check.lambda = 1 + lambda_slope / lambda_curvature;
  check.lambda_error = 1 / std::sqrt(lambda_curvature);

  const Eigensystem system = symmetric_eigensystem(curvatures);
  std::vector<Vector> steps;
  correction.coefficients.assign(term_count, 0);
  for (const BlockSums& block : blocks) {
    Vector& step = steps.emplace_back(term_count);
    for (size_t k = 0; k < term_count; ++k) {
      const Vector& axis = system.vectors[k];
      const double along = std::inner_product(axis.begin(), axis.end(), block.slopes.begin(), 0.0);
      step = plus(std::move(step), along / (std::abs(system.values[k]) + 1), axis);
    }
    correction.coefficients = plus(std::move(correction.coefficients), 1, step);
  }
  correction.covariance = Matrix::zero(term_count);
  for (const Vector& step : steps) {
    correction.covariance.add_outer(
        plus(step, -1 / static_cast<double>(steps.size()), correction.coefficients), 1);
  }
  return check;
}

}  // namespace scbd

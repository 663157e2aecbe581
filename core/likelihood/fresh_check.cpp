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

// What a block's rows say of the thetas that made them.
//
// The rows given to each batch, less those that it made, have the mean C T psi, where T holds the
// terms and C is the multinomial covariance. Their covariance is C S, where S is that of the rows'
// chances (Gill, Vardi and Wellner 1988), so the best weights are S^-1 T. Without them, the noise
// along what the rows can tell would leak into a ridge, along which they tell nothing. Each half of
// the rows takes S from the other, so that the weights do not depend on what they weigh.
class Block {
 public:
  Block(const Problem& problem, const RowCoding& coding, const Density& density,
        const Batches& batches) {
    const CodedBatches coded = coding.code(batches, false);
    DensitySession session(problem.loss);
    std::vector<size_t> makers;
    std::vector<AlignedDoubles> logs(batches.size());
    for (size_t b = 0; b < batches.size(); ++b) {
      makers.resize(coded.ends[b], b);
      positions_.push_back(batches[b].position());
      if (coded.rows.count() == 0 ||
          !std::isfinite(session.write_logs(density, problem.space.theta_at(positions_[b]),
                                            coded.rows, logs[b])))
        return;
    }
    // A row that q all but rules out for its own theta must not decide lambda alone.
    constexpr double kLeastRatio = 1e-3;
    for (size_t i = 0; i < makers.size(); ++i) {
      Vector ratios;
      for (const AlignedDoubles& own : logs) ratios.push_back(own[i]);
      const double largest = std::ranges::max(ratios);
      if (!std::isfinite(largest)) continue;
      for (double& ratio : ratios) ratio = std::exp(ratio - largest) + kLeastRatio;
      halves_[i % 2].push_back({makers[i], std::move(ratios)});
    }
  }

  // The mean of the eigenvalues of S.
  [[nodiscard]] double mean_variance() const {
    const Matrix covariance = chance_covariance(halves_[0], Vector(positions_.size(), 1));
    double sum = 0;
    for (size_t g = 0; g < covariance.width; ++g) sum += covariance(g, g);
    return sum / static_cast<double>(covariance.width);
  }

  // `least_variance` is added to S, so that no weight is much larger than the rest.
  [[nodiscard]] BlockSums sums(const Correction& correction, double least_variance) const {
    const size_t size = positions_.size();
    std::vector<Vector> terms(correction.terms(positions_.front()).size());
    for (const Vector& position : positions_) {
      const Vector own = correction.terms(position);
      for (size_t t = 0; t < terms.size(); ++t) terms[t].push_back(own[t]);
    }
    BlockSums sums{{Vector(terms.size()), Matrix::zero(terms.size())}};
    for (size_t half = 0; half < 2 && !halves_[half].empty(); ++half) {
      Vector sizes(size);
      for (const Row& row : halves_[half]) ++sizes[row.maker];
      Vector surplus = plus(Vector(size), -1, sizes);
      Matrix multinomial = Matrix::zero(size);
      for (const Row& row : halves_[half]) {
        const Vector chances = row.chances(sizes);
        surplus = plus(std::move(surplus), 1, chances);
        multinomial.add_outer(chances, -1);
        for (size_t g = 0; g < size; ++g) multinomial(g, g) += chances[g];
        add_to_lambda(row, chances, sums);
      }
      Matrix spread = chance_covariance(halves_[1 - half], sizes);
      for (size_t g = 0; g < size; ++g) spread(g, g) += least_variance;
      const Matrix factor = cholesky(spread).value();
      solve_lower(factor, surplus);
      std::vector<Vector> weights = terms;
      for (Vector& weight : weights) solve_lower(factor, weight);
      for (size_t t = 0; t < terms.size(); ++t) {
        sums.slopes[t] += dot(weights[t], surplus);
        Vector effect = multinomial.times(terms[t]);
        solve_lower(factor, effect);
        for (size_t u = 0; u < terms.size(); ++u) {
          const double product = dot(weights[u], effect) / 2;
          sums.curvatures(t, u) += product;
          sums.curvatures(u, t) += product;
        }
      }
    }
    return sums;
  }

 private:
  struct Row {
    size_t maker;
    Vector ratios;  // Of q at each batch's theta, to the largest.

    // That each batch made it.
    [[nodiscard]] Vector chances(Vector sizes) const {
      const double total = dot(sizes, ratios);
      for (size_t g = 0; g < sizes.size(); ++g) sizes[g] *= ratios[g] / total;
      return sizes;
    }
  };

  static void add_to_lambda(const Row& row, const Vector& chances, BlockSums& sums) {
    Vector logs = row.ratios;
    for (double& log : logs) log = std::log(log);
    const double mean = dot(chances, logs);
    sums.lambda_slope += logs[row.maker] - mean;
    for (size_t g = 0; g < logs.size(); ++g)
      sums.lambda_curvature += chances[g] * std::pow(logs[g] - mean, 2);
  }

  // In units in which rows that tell their batch for certain give about 1 on the diagonal.
  static Matrix chance_covariance(const std::vector<Row>& rows, const Vector& sizes) {
    const auto size = static_cast<double>(sizes.size());
    const double total = std::reduce(sizes.begin(), sizes.end());
    Matrix covariance = Matrix::zero(sizes.size());
    for (const Row& row : rows) {
      covariance.add_outer(plus(row.chances(sizes), -1 / total, sizes),
                           size / static_cast<double>(rows.size()));
    }
    return covariance;
  }

  Positions positions_;
  std::array<std::vector<Row>, 2> halves_;
};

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
  return dot(own, coefficients);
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
      const double along = dot(axis, unit.slopes);
      step = plus(std::move(step), along / (std::abs(system.values[k]) + 1e-4), axis);
    }
    correction.coefficients = plus(std::move(correction.coefficients), 1, step);
  }
  correction.covariance = Matrix::zero(term_count);
  for (const Vector& step : steps) {
    correction.covariance.add_outer(
        plus(step, -1 / static_cast<double>(steps.size()), correction.coefficients), 1);
  }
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
  const auto block_at = [&](size_t k) {
    return Block(problem, coding, blocks[k].tested(density), blocks[k].batches);
  };
  constexpr size_t kPilotBlocks = 16;
  constexpr double kLeastVarianceShare = 0.3;
  const size_t stride = 1 + (blocks.size() - 1) / kPilotBlocks;
  std::vector<std::optional<Block>> pilots(1 + (blocks.size() - 1) / stride);
  executor.for_each(pilots.size(), [&](size_t k) { pilots[k] = block_at(k * stride); });
  double least_variance = 1e-9;
  for (const std::optional<Block>& pilot : pilots) {
    least_variance +=
        kLeastVarianceShare * pilot->mean_variance() / static_cast<double>(pilots.size());
  }
  std::vector<BlockSums> sums(blocks.size());
  executor.for_each(blocks.size(), [&](size_t k) {
    const Block block = k % stride == 0 ? std::move(*pilots[k / stride]) : block_at(k);
    sums[k] = block.sums(check.correction, least_variance);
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

#include "calibration/score_slopes.hpp"

#include <algorithm>
#include <cmath>

#include "calibration/covariate_groups.hpp"
#include "calibration/slope_fit.hpp"
#include "problem/first_beta.hpp"

namespace scbd {
namespace {

constexpr size_t kMostPairsInHalf = 256;

// Fits a quadratic to the log posterior. Where that is all but exact, its curvature gives the
// covariance better than thousands of draws do.
class QuadraticPosterior {
 public:
  static constexpr size_t kMostParameters = 20;

  QuadraticPosterior(const CalibrationTask& task, const PosteriorMode& mode)
      : task_(task), mode_(mode), dimension_(mode.mean.size()) {}

  // Pairs of draws that the fit needs: two draws for each coefficient.
  [[nodiscard]] size_t pairs_needed() const {
    return dimension_ <= kMostParameters ? term_count() + 16 : 0;
  }

  void add(const Vector& position, double loss) {
    if (dimension_ > kMostParameters) return;
    if (terms_.empty()) first_loss_ = loss;
    terms_.push_back(polynomial_terms(mode_.whitened(position), true));
    Vector state(dimension_);
    heights_.push_back(task_.beta * (loss - first_loss_) -
                       task_.problem.space.constrain(position, state));
  }

  [[nodiscard]] std::optional<Matrix> covariance() const {
    // A cubic term that leaves residuals of this size changes a variance by 2%.
    constexpr double kMostResidual = 0.08;
    if (terms_.size() < term_count() + 16) return std::nullopt;
    SlopeFit fit(term_count(), 1);
    for (size_t s = 0; s < terms_.size(); ++s) fit.add(terms_[s], {&heights_[s], 1});
    const std::optional<Matrix> coefficients = std::move(fit).slopes();
    if (!coefficients) return std::nullopt;
    double squares = 0;
    for (size_t s = 0; s < terms_.size(); ++s) {
      squares += std::pow(heights_[s] - dot(terms_[s], coefficients->entries), 2);
    }
    if (!(std::sqrt(squares / static_cast<double>(terms_.size() - term_count())) < kMostResidual)) {
      return std::nullopt;
    }
    Matrix curvature = Matrix::zero(dimension_);
    for (size_t j = 0, term = 1 + dimension_; j < dimension_; ++j) {
      for (size_t k = 0; k <= j; ++k) {
        curvature(j, k) = curvature(k, j) = (j == k ? 2 : 1) * coefficients->entries[term++];
      }
    }
    // The draws have unit covariance, so a curvature far from 1 is not theirs.
    const Vector spectrum = symmetric_eigensystem(curvature).values;
    if (spectrum.front() < 0.5 || spectrum.back() > 2) return std::nullopt;
    return matrix_power(curvature, -1);
  }

 private:
  [[nodiscard]] size_t term_count() const { return (dimension_ + 1) * (dimension_ + 2) / 2; }

  const CalibrationTask& task_;
  const PosteriorMode& mode_;
  size_t dimension_;
  double first_loss_ = 0;
  std::vector<Vector> terms_;
  Vector heights_;  // Minus the log posterior.
};

Vector step_between(const PosteriorMode& mode, const DrawPair& pair) {
  return plus(mode.whitened(pair.first), -1, mode.whitened(pair.second));
}

double mean_score(const Loss& loss, const Vector& scores) {
  const std::span<const double> counts = loss.row_counts();
  long double sum = 0;
  for (size_t i = 0; i < scores.size(); ++i) sum += (counts.empty() ? 1 : counts[i]) * scores[i];
  return static_cast<double>(sum / loss.info().observation_count);
}

// The observations of one row are independent with the rows, and otherwise depend on each other.
void centre_and_count(const Problem& problem, Matrix& slopes) {
  const std::span<const double> counts = problem.loss.row_counts();
  for (size_t j = 0; j < slopes.width; ++j) {
    const double mean = mean_score(problem.loss, slopes.column(j));
    for (size_t i = 0; i < slopes.count(); ++i) {
      const double count = counts.empty() ? 1 : counts[i];
      slopes.row(i)[j] = (slopes.row(i)[j] - mean) *
                         (problem.rows.dependence.independent() ? std::sqrt(count) : count);
    }
  }
}

// For each observed row, a few simulated ones with its covariates. The halves share none.
Vector matched_simulations(const RowLayout& layout, const CovariateGroups& groups,
                           const Matrix& simulated, size_t half, size_t each) {
  Vector rows(layout.observed_count() * each * layout.width);
  for (const CovariateGroups::Group& group : groups.all()) {
    size_t next = 0;
    for (const uint32_t place : group.observed) {
      for (size_t k = 0; k < each; ++k) {
        const size_t pick = 2 * (next++ % (group.simulated.size() / 2)) + half;
        std::ranges::copy(simulated.row(group.simulated[pick]),
                          &rows[(place * each + k) * layout.width]);
      }
    }
  }
  return rows;
}

// Adds factor * slopes' f to each target's row i, where f is the features of the i-th group of
// rows.
void add_projections(LossSession& session, const FeatureBasis& basis, const Vector& rows,
                     size_t set_size, double factor, std::span<const Matrix> slopes,
                     std::span<Matrix> targets) {
  constexpr size_t kGroupsAtOnce = 256;
  const size_t groups = targets.front().count();
  Matrix features = Matrix::zero(kGroupsAtOnce, basis.feature_count());
  Vector remainders(kGroupsAtOnce);
  for (size_t first = 0; first < groups; first += kGroupsAtOnce) {
    const size_t count = std::min(kGroupsAtOnce, groups - first);
    session.summarise(basis, &rows[first * (rows.size() / groups)], count, set_size,
                      features.entries.data(), remainders.data());
    for (size_t t = 0; t < targets.size(); ++t) {
      for (size_t i = 0; i < count; ++i) {
        const std::span<double> target = targets[t].row(first + i);
        for (size_t k = 0; k < features.width; ++k) {
          const double weight = factor * features.row(i)[k];
          for (size_t j = 0; j < target.size(); ++j) target[j] += weight * slopes[t].row(k)[j];
        }
      }
    }
  }
}

}  // namespace

std::optional<ScoreSlopes> slopes_of_scores(const CalibrationTask& task, const PosteriorMode& mode,
                                            Cost& cost) {
  constexpr size_t kScoresInHalf = 2'000'000;  // Short tables afford more pairs than they need.
  const size_t dimension = mode.mean.size();
  const size_t rows = task.row_count();
  QuadraticPosterior quadratic(task, mode);
  const size_t pair_count = std::max({2 * dimension + 8, quadratic.pairs_needed() / 2,
                                      std::min(kScoresInHalf / rows, kMostPairsInHalf)});
  LossSession session = task.problem.loss.open(cost);
  ScoreSlopes result;
  Vector first(rows);
  Vector second(rows);
  for (size_t half = 0; half < 2; ++half) {
    const Stream stream = task.stream.child(1).child(half);
    Random seeds(stream.child(0));
    SlopeFit fit(dimension, rows);
    for (const DrawPair& pair : draw_pairs(mode, pair_count, stream.child(1))) {
      task.work.executor().check_cancelled();
      const uint64_t seed = seeds.word();
      if (!task.row_scores(session, pair.first, seed, first) ||
          !task.row_scores(session, pair.second, seed, second)) {
        continue;
      }
      quadratic.add(pair.first, mean_score(task.problem.loss, first));
      quadratic.add(pair.second, mean_score(task.problem.loss, second));
      first = plus(std::move(first), -1, second);
      fit.add(step_between(mode, pair), first);
    }
    std::optional<Matrix> slopes = std::move(fit).slopes();
    if (!slopes) return std::nullopt;
    result.halves[half] = std::move(*slopes);
    centre_and_count(task.problem, result.halves[half]);
  }
  result.exact_covariance = quadratic.covariance();
  return result;
}

std::optional<ScoreSlopes> slopes_of_features(const CalibrationTask& task,
                                              const PosteriorMode& mode,
                                              const MeanFeatures& features,
                                              const Matrix& simulated) {
  constexpr size_t kMatchedSetSize = 2;
  const RowLayout& layout = task.problem.loss.row_layout();
  const size_t dimension = mode.mean.size();
  QuadraticPosterior quadratic(task, mode);
  std::array<Matrix, 2> tangents;
  ScoreSlopes result;
  for (size_t half = 0; half < 2; ++half) {
    SlopeFit fit(dimension, features.basis.feature_count());
    for (const DrawPair& pair : draw_pairs(mode, kMostPairsInHalf / 2 + 16 * dimension,
                                           task.stream.child(2).child(half))) {
      fit.add(step_between(mode, pair),
              plus(features.at(pair.first, half), -1, features.at(pair.second, half)));
      if (!features.linear && half == 0) quadratic.add(pair.first, features.loss(pair.first));
    }
    std::optional<Matrix> slopes = std::move(fit).slopes();
    if (!slopes) return std::nullopt;
    tangents[half] = std::move(*slopes);
    result.halves[half] = Matrix::zero(layout.observed_count(), dimension);
  }
  result.exact_covariance = quadratic.covariance();

  Cost no_calls;
  LossSession session = task.problem.loss.open(no_calls);
  add_projections(session, features.basis, each_row_twice(layout), 1, -2, tangents, result.halves);
  if (layout.covariate_count > 0) {
    if (simulated.count() < CovariateGroups::kLeastSimulations) return std::nullopt;
    const CovariateGroups groups(layout, simulated);
    for (size_t half = 0; half < 2; ++half) {
      add_projections(session, features.basis,
                      matched_simulations(layout, groups, simulated, half, 2 * kMatchedSetSize),
                      kMatchedSetSize, 2, {&tangents[half], 1}, {&result.halves[half], 1});
    }
  }
  for (Matrix& slopes : result.halves) slopes.centre();
  return result;
}

Matrix score_differences(const CalibrationTask& task, const PosteriorMode& mode, size_t rows,
                         Cost& cost) {
  constexpr size_t kMostDifferences = 12;
  rows = std::min(rows, task.row_count());
  Matrix differences = Matrix::zero(rows, std::min(mode.mean.size(), kMostDifferences));
  LossSession session = task.problem.loss.open(cost);
  const uint64_t seed = task.stream.child(3).word(0);
  Vector base(task.row_count());
  Vector scores(task.row_count());
  if (!task.row_scores(session, mode.positions.back(), seed, base)) return {};
  for (size_t j = 0; j < differences.width; ++j) {
    const Vector& position = mode.positions[j * mode.positions.size() / differences.width];
    if (!task.row_scores(session, position, seed, scores)) return {};
    for (size_t i = 0; i < rows; ++i) differences.row(i)[j] = scores[i] - base[i];
  }
  return differences;
}

}  // namespace scbd

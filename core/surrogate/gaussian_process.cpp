#include "surrogate/gaussian_process.hpp"

#include <algorithm>
#include <cmath>

#include "base/errors.hpp"
#include "base/policy.hpp"
#include "surrogate/padded_matrix.hpp"

namespace scbd {
namespace {

// Below this residual variance, a pivot would be mostly rounding.
constexpr double kLeastPivot = 1e-11;

double weighted_total(std::span<const double> weights, std::span<const double> values) {
  double sum = 0;
  for (size_t i = 0; i < weights.size(); ++i) sum += weights[i] * values[i];
  return sum;
}

// A row for each case, in units of the length scales.
PaddedMatrix scaled_cases(std::span<const double> inputs, const Vector& lengths) {
  PaddedMatrix cases(inputs.size() / lengths.size(), lengths.size());
  for (size_t i = 0; i < cases.rows; ++i) {
    for (size_t j = 0; j < cases.columns; ++j)
      cases(i, j) = inputs[i * cases.columns + j] / lengths[j];
  }
  return cases;
}

// The kernel matrix is about F F', where F has a row for each case.
struct LowRankKernel {
  PaddedMatrix factor;
  std::vector<size_t> pivots;
};

LowRankKernel choose_centres(const PaddedMatrix& cases, const Vector& weights, double amplitude) {
  // Kernel centres. A prediction's time grows with their square.
  constexpr size_t kBaseCentres = 60;
  constexpr size_t kCentresPerParameter = 35;
  // A centre is left out when it would add less than this share of the best possible variance.
  constexpr double kCentreTolerance = 0.5;
  const size_t most = std::min(cases.rows, kBaseCentres + kCentresPerParameter * cases.columns);
  LowRankKernel kernel{PaddedMatrix(cases.rows, most)};
  PaddedMatrix& factor = kernel.factor;
  Vector residuals(cases.rows, 1);
  Vector column(cases.stride);
  Vector spanned(cases.stride);
  Vector earlier;
  size_t rank = 0;
  // A coefficient is known at best to 1 / sum w, so a residual variance far below that is noise.
  for (; rank < most &&
         (rank == 0 || amplitude * weighted_total(weights, residuals) > kCentreTolerance);
       ++rank) {
    size_t pivot = 0;
    for (size_t i = 1; i < cases.rows; ++i) {
      if (residuals[i] * weights[i] > residuals[pivot] * weights[pivot]) pivot = i;
    }
    if (residuals[pivot] < kLeastPivot) break;
    gaussian_of_rows(cases.tall(), &cases.values[pivot], cases.stride, column.data());
    earlier.resize(rank);
    for (size_t m = 0; m < rank; ++m) earlier[m] = factor(pivot, m);
    multiply_tall({factor.values.data(), factor.stride, rank}, earlier.data(), 1, false,
                  spanned.data());
    const double scale = 1 / std::sqrt(residuals[pivot]);
    for (size_t i = 0; i < cases.rows; ++i) {
      const double entry = factor(i, rank) = scale * (column[i] - spanned[i]);
      residuals[i] = std::max(0.0, residuals[i] - entry * entry);
    }
    kernel.pivots.push_back(pivot);
  }
  factor.columns = rank;
  factor.values.resize(rank * factor.stride);
  return kernel;
}

// The first `count` outputs, less their weighted means.
struct CentredOutputs {
  CentredOutputs(const RegressionData& data, size_t count)
      : values(data.size(), count), means(count) {
    double total = 0;
    for (const double weight : data.weights) total += weight;
    for (size_t k = 0; k < count; ++k) {
      for (size_t i = 0; i < data.size(); ++i) {
        values(i, k) = data.outputs[i * data.output_count + k];
        means[k] += data.weights[i] / total * values(i, k);
      }
      for (size_t i = 0; i < data.size(); ++i) values(i, k) -= means[k];
    }
  }

  PaddedMatrix values;  // A row for each case.
  Vector means;
};

// The lower root of a matrix that is positive definite but for rounding.
Matrix root_with_ridge(Matrix matrix, double ridge) {
  for (double jitter = 1e-14;; jitter *= 100) {
    for (size_t m = 0; m < matrix.size; ++m) matrix(m, m) += ridge + jitter * matrix(m, m);
    if (std::optional<Matrix> root = cholesky(matrix)) return *std::move(root);
    if (jitter > 1) throw RunFailed("the simulations' features are too large to be fitted");
  }
}

struct NormalEquations {
  NormalEquations(const PaddedMatrix& factor, const Vector& weights, const PaddedMatrix& outputs) {
    const Vector weighted = factor.rows_times(weights).packed();
    gram = {factor.columns, times(factor.transposed(), weighted).packed()};
    moments = times(outputs.transposed(), weighted);
  }

  Matrix gram;           // F' W F. Adding I / a gives the coefficients' posterior precision, R R'.
  PaddedMatrix moments;  // Y' W F
};

// Minus twice the log marginal likelihood an output, with the scale of S profiled out:
//   cases log Q + log det(I + a F' W F),  Q = |Y|^2_W - |R^-1 F' W Y|^2.
// Moves the amplitude a step if that lowers it.
double score_smoothness(const RegressionData& data, const PaddedMatrix& outputs,
                        Smoothness& smoothness) {
  constexpr double kAmplitudeStep = 4;
  const double start = smoothness.amplitude;
  const NormalEquations equations(
      choose_centres(scaled_cases(data.inputs, smoothness.lengths), data.weights, start).factor,
      data.weights, outputs);
  const double total = weighted_total(data.weights, outputs.row_squares());
  double best = HUGE_VAL;
  for (const double step : {1.0, kAmplitudeStep, 1 / kAmplitudeStep}) {
    const double amplitude = std::clamp(start * step, 1e-8, 1e4);
    const Matrix root = root_with_ridge(equations.gram, 1 / amplitude);
    double unexplained = total;
    for (const double square : solve_rows(root, equations.moments).row_squares())
      unexplained -= square;
    const double score =
        static_cast<double>(data.size()) * std::log(std::max(unexplained, 1e-12 * total)) +
        2 * log_diagonal_product(root) + static_cast<double>(root.size) * std::log(amplitude);
    if (score < best) {
      best = score;
      smoothness.amplitude = amplitude;
    }
  }
  return best;
}

}  // namespace

Smoothness fit_smoothness(const RegressionData& data, Smoothness start, bool first) {
  // The first fit tries all lengths in steps of this factor, since the likelihood has plateaus.
  constexpr double kFirstLengthStep = 3.5;
  constexpr double kLengthStep = 1.6;
  const PaddedMatrix outputs = CentredOutputs(data, data.output_count - 1).values;
  if (outputs.columns == 0) return start;
  double best = score_smoothness(data, outputs, start);
  // Moves one length, or all of them for an index past the last.
  const auto improves = [&](size_t moved, double step) {
    Smoothness trial = start;
    for (size_t j = 0; j < data.input_count; ++j) {
      if (j != moved && moved < data.input_count) continue;
      trial.lengths[j] = std::clamp(trial.lengths[j] * step, SurrogatePolicy::kShortestLength,
                                    SurrogatePolicy::kLongestLength);
    }
    if (trial.lengths == start.lengths) return false;
    const double score = score_smoothness(data, outputs, trial);
    if (!(score < best - 0.1)) return false;
    best = score;
    start = trial;
    return true;
  };
  if (first) {
    double step = 1;
    for (int failures = 0; failures < 3;) {
      step /= kFirstLengthStep;
      if (improves(data.input_count, step)) {
        step = 1;
      } else {
        ++failures;
      }
    }
  }
  for (size_t sweep = 0; sweep < (first ? 3U : 1U); ++sweep) {
    const double before = best;
    for (size_t moved = data.input_count + 1; moved-- > 0;) {
      for (const double step : {kLengthStep, 1 / kLengthStep}) {
        if (!improves(moved, step)) continue;
        for (int more = 0; more < 3 && improves(moved, step);) ++more;
        break;
      }
    }
    if (best > before - 1) break;
  }
  return start;
}

struct GaussianProcess::Fit {
  Vector lengths;
  double amplitude = 1;
  Vector means;
  PaddedMatrix centres;  // A row each, in units of the length scales.
  // With L L' the centres' kernel matrix, k(x)' L^-T is a row of F.
  Vector kernel_inverse;     // L^-T
  Vector precision_inverse;  // R^-T
  PaddedMatrix
      coefficient_root;  // L^-T R^-T, a root of the covariance of the kernels' coefficients.
  Matrix noise;
  Matrix noise_root;
};

GaussianProcess::GaussianProcess(const RegressionData& data, const Smoothness& smoothness) {
  // The prior variance is this multiple of the likeliest. Less shrinkage trades a bias, which an
  // MCSE cannot see, for variance, which it can.
  constexpr double kUndersmoothing = 8;
  const CentredOutputs outputs(data, data.output_count);
  Fit fit{smoothness.lengths, kUndersmoothing * smoothness.amplitude, outputs.means};
  const PaddedMatrix cases = scaled_cases(data.inputs, fit.lengths);
  const LowRankKernel kernel = choose_centres(cases, data.weights, fit.amplitude);
  const size_t rank = kernel.pivots.size();
  fit.centres = PaddedMatrix(rank, cases.columns);
  Matrix kernel_root = Matrix::zero(rank);
  for (size_t m = 0; m < rank; ++m) {
    for (size_t j = 0; j < cases.columns; ++j) fit.centres(m, j) = cases(kernel.pivots[m], j);
    for (size_t j = 0; j <= m; ++j) kernel_root(m, j) = kernel.factor(kernel.pivots[m], j);
  }

  const NormalEquations equations(kernel.factor, data.weights, outputs.values);
  const Matrix precision_root = root_with_ridge(equations.gram, 1 / fit.amplitude);
  const PaddedMatrix kernel_inverse = inverse_transpose(kernel_root);
  const PaddedMatrix precision_inverse = inverse_transpose(precision_root);
  fit.kernel_inverse = kernel_inverse.packed();
  fit.precision_inverse = precision_inverse.packed();
  fit.coefficient_root = times(kernel_inverse, fit.precision_inverse, true);
  const Vector solution =
      times(precision_inverse, solve_rows(precision_root, equations.moments).transposed().packed())
          .packed();
  coefficients_ = times(kernel_inverse, solution).packed();

  // A case's squared residual estimates S over its count, and has the say w / count. The fit has
  // used up the trace of its hat matrix, rank - tr (R R')^-1 / a, of the cases.
  PaddedMatrix residuals = times(kernel.factor, solution);
  for (size_t i = 0; i < residuals.values.size(); ++i)
    residuals.values[i] -= outputs.values.values[i];
  auto used = static_cast<double>(rank);
  for (const double square : precision_inverse.row_squares()) used -= square / fit.amplitude;
  double say = 0;
  for (size_t i = 0; i < data.size(); ++i) say += data.weights[i] / data.counts[i];
  say *= std::max(0.1, 1 - used / static_cast<double>(data.size()));
  fit.noise = {data.output_count,
               times(residuals.transposed(), residuals.rows_times(data.weights).packed()).packed()};
  for (double& entry : fit.noise.entries) entry /= say;
  fit.noise_root = root_with_ridge(fit.noise, 1e-300);
  fit_ = std::make_shared<const Fit>(std::move(fit));
}

size_t GaussianProcess::scratch_size() const {
  return fit_->centres.stride + fit_->centres.columns;
}

const Matrix& GaussianProcess::noise() const { return fit_->noise; }

void GaussianProcess::predict(std::span<const double> inputs, double* means,
                              PredictionVariance* variances) const {
  const PaddedMatrix cases = scaled_cases(inputs, fit_->lengths);
  const PaddedMatrix& centres = fit_->centres;
  PaddedMatrix kernels(cases.rows, centres.rows);
  for (size_t m = 0; m < centres.rows; ++m) {
    gaussian_of_rows(cases.tall(), &centres.values[m], centres.stride, &kernels(0, m));
  }
  const PaddedMatrix predicted = times(kernels, coefficients_);
  for (size_t i = 0; i < cases.rows; ++i) {
    for (size_t k = 0; k < predicted.columns; ++k) *means++ = fit_->means[k] + predicted(i, k);
  }
  if (variances == nullptr) return;

  const PaddedMatrix spanned = times(kernels, fit_->kernel_inverse, true);
  const Vector spanned_squares = spanned.row_squares();
  const Vector noises = times(spanned, fit_->precision_inverse, true).row_squares();
  for (size_t i = 0; i < cases.rows; ++i) {
    variances[i] = {noises[i], fit_->amplitude * std::max(0.0, 1 - spanned_squares[i])};
  }
}

void GaussianProcess::predict_one(std::span<const double> input, std::span<double> scratch,
                                  std::span<double> means) const {
  const PaddedMatrix& centres = fit_->centres;
  const std::span<double> scaled = scratch.last(input.size());
  for (size_t j = 0; j < input.size(); ++j) scaled[j] = input[j] / fit_->lengths[j];
  gaussian_of_rows(centres.tall(), scaled.data(), 1, scratch.data());
  std::ranges::copy(fit_->means, means.begin());
  for (size_t m = 0; m < centres.rows; ++m) {
    for (size_t k = 0; k < means.size(); ++k)
      means[k] += coefficients_[k * centres.rows + m] * scratch[m];
  }
}

// The coefficients of F have the covariance (R R')^-1 between centres, and S between outputs.
GaussianProcess GaussianProcess::resampled(const Stream& stream, double sign) const {
  Random random(stream);
  Vector normals(coefficients_.size());
  for (double& normal : normals) normal = sign * random.normal();
  // Row after row, a lower triangle is its transpose column after column.
  const PaddedMatrix change =
      times(times(fit_->coefficient_root, normals), fit_->noise_root.entries, true);
  GaussianProcess other = *this;
  other.coefficients_ = plus(change.packed(), 1, coefficients_);
  return other;
}

}  // namespace scbd

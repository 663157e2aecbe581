// Sparse Gaussian-process regression of several outputs, which share one smoother.
//
// The model is y_i = h(x_i) + noise of covariance S / w_i, and h has the prior covariance
// a S exp(-|(x - x') / l|^2 / 2). Since S is common to signal and noise, a prediction is the same
// weighted mean of the y_i for every output. With long length scales this is a polynomial fit whose
// higher terms are shrunk; with short ones it is local. The kernel is cut to the span of a few
// centres, which pivoted Cholesky picks among the x_i (Rasmussen and Williams 2006, section 8.3.4).
#include "surrogate/regression.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/errors.hpp"
#include "base/matrix_kernels.hpp"
#include "base/policy.hpp"

namespace scbd {
namespace {

// Below this residual variance, a pivot would be mostly rounding.
constexpr double kLeastPivot = 1e-11;

// A column for each case, in units of the length scales.
Matrix scaled_cases(const Matrix& inputs, const Vector& lengths) {
  Matrix cases = inputs.transposed();
  for (size_t j = 0; j < lengths.size(); ++j) {
    for (double& input : cases.row(j)) input /= lengths[j];
  }
  return cases;
}

Matrix weighted_columns(Matrix matrix, const Vector& weights) {
  for (size_t i = 0, rows = matrix.count(); i < rows; ++i) {
    for (size_t j = 0; j < matrix.width; ++j) matrix(i, j) *= weights[j];
  }
  return matrix;
}

Vector column_squares(const Matrix& matrix) {
  Vector sums(matrix.width);
  for (size_t i = 0, rows = matrix.count(); i < rows; ++i) {
    for (size_t j = 0; j < matrix.width; ++j) sums[j] += matrix(i, j) * matrix(i, j);
  }
  return sums;
}

// The kernel matrix is about F' F, where F has a column for each case.
struct LowRankKernel {
  Matrix factor;
  std::vector<size_t> pivots{};
};

LowRankKernel choose_centres(const Matrix& cases, const Vector& weights, double amplitude) {
  // Kernel centres. A prediction's time grows with their square.
  constexpr size_t kBaseCentres = 60;
  constexpr size_t kCentresPerParameter = 35;
  // A centre is left out when it would add less than this share of the best possible variance.
  constexpr double kCentreTolerance = 0.5;
  const size_t most = std::min(cases.width, kBaseCentres + kCentresPerParameter * cases.count());
  LowRankKernel kernel{{cases.width}};
  Vector residuals(cases.width, 1);
  Vector row(cases.width);
  // A coefficient is known at best to 1 / sum w, so a residual variance far below that is noise.
  while (kernel.pivots.size() < most &&
         (kernel.pivots.empty() || amplitude * dot(weights, residuals) > kCentreTolerance)) {
    size_t pivot = 0;
    for (size_t i = 1; i < cases.width; ++i) {
      if (residuals[i] * weights[i] > residuals[pivot] * weights[pivot]) pivot = i;
    }
    if (residuals[pivot] < kLeastPivot) break;
    const Vector earlier = kernel.factor.column(pivot);
    Vector spanned(cases.width);
    multiply({earlier.data(), kernel.factor.entries.data(), 1, earlier.size(), cases.width},
             spanned.data());
    gaussian_kernels(cases.entries.data(), cases.count(), cases.width, &cases.entries[pivot],
                     cases.width, row.data());
    const double scale = 1 / std::sqrt(residuals[pivot]);
    for (size_t i = 0; i < cases.width; ++i) {
      row[i] = scale * (row[i] - spanned[i]);
      residuals[i] = std::max(0.0, residuals[i] - row[i] * row[i]);
    }
    kernel.factor.append(row);
    kernel.pivots.push_back(pivot);
  }
  return kernel;
}

// The first `count` outputs, less their weighted means.
struct CentredOutputs {
  CentredOutputs(const RegressionData& data, size_t count)
      : values(Matrix::zero(data.size(), count)), means(count) {
    const double total = std::reduce(data.weights.begin(), data.weights.end());
    for (size_t i = 0; i < data.size(); ++i) {
      means = plus(std::move(means), data.weights[i] / total, data.outputs.row(i));
    }
    for (size_t i = 0; i < data.size(); ++i) {
      for (size_t k = 0; k < count; ++k) values(i, k) = data.outputs(i, k) - means[k];
      squares += data.weights[i] * dot(values.row(i), values.row(i));
    }
  }

  Matrix values;  // A row for each case.
  Vector means;
  double squares = 0;  // Their weighted sum.
};

// The lower root of a matrix that is positive definite but for rounding.
Matrix root_with_ridge(Matrix matrix, double ridge) {
  for (double jitter = 1e-14;; jitter *= 100) {
    for (size_t m = 0; m < matrix.width; ++m) matrix(m, m) += ridge + jitter * matrix(m, m);
    if (std::optional<Matrix> root = cholesky(matrix)) return *std::move(root);
    if (jitter > 1) throw RunFailed("the simulations' features are too large to be fitted");
  }
}

struct NormalEquations {
  NormalEquations(const Matrix& factor, const Vector& weights, const Matrix& outputs) {
    const Matrix weighted = weighted_columns(factor, weights);
    gram = product(weighted, factor.transposed());
    moments = product(weighted, outputs);
  }

  Matrix gram;     // F W F'. Adding I / a gives the coefficients' posterior precision, R R'.
  Matrix moments;  // F W Y
};

// Minus twice the log marginal likelihood an output, with the scale of S profiled out:
//   cases log Q + log det(I + a F W F'),  Q = |Y|^2_W - |R^-1 F W Y|^2.
// Moves the amplitude a step if that lowers it.
double score_smoothness(const RegressionData& data, const CentredOutputs& outputs,
                        Smoothness& smoothness) {
  constexpr double kAmplitudeStep = 4;
  const double start = smoothness.amplitude;
  const NormalEquations equations(
      choose_centres(scaled_cases(data.inputs, smoothness.lengths), data.weights, start).factor,
      data.weights, outputs.values);
  const double total = outputs.squares;
  double best = HUGE_VAL;
  for (const double step : {1.0, kAmplitudeStep, 1 / kAmplitudeStep}) {
    const double amplitude = std::clamp(start * step, 1e-8, 1e4);
    const Matrix root = root_with_ridge(equations.gram, 1 / amplitude);
    const Vector explained = solve_lower(root, equations.moments).entries;
    const double unexplained = total - dot(explained, explained);
    const double score =
        static_cast<double>(data.size()) * std::log(std::max(unexplained, 1e-12 * total)) +
        2 * log_diagonal_product(root) + static_cast<double>(root.width) * std::log(amplitude);
    if (score < best) {
      best = score;
      smoothness.amplitude = amplitude;
    }
  }
  return best;
}

// By the marginal likelihood, with a search along each length in turn.
Smoothness fit_smoothness(const RegressionData& data, Smoothness start, bool first) {
  // The first fit tries all lengths in steps of this factor, since the likelihood has plateaus.
  constexpr double kFirstLengthStep = 3.5;
  constexpr double kLengthStep = 1.6;
  const CentredOutputs outputs(data, data.outputs.width - 1);
  if (outputs.means.empty()) return start;
  double best = score_smoothness(data, outputs, start);
  // Moves one length, or all of them for an index past the last.
  const auto improves = [&](size_t moved, double step) {
    Smoothness trial = start;
    for (size_t j = 0; j < data.inputs.width; ++j) {
      if (j != moved && moved < data.inputs.width) continue;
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
      if (improves(data.inputs.width, step)) {
        step = 1;
      } else {
        ++failures;
      }
    }
  }
  for (size_t sweep = 0; sweep < (first ? 3U : 1U); ++sweep) {
    const double before = best;
    for (size_t moved = data.inputs.width + 1; moved-- > 0;) {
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

struct KernelFit {
  Vector lengths;
  double amplitude = 1;
  Vector means;
  Matrix centres{};  // A column each, in units of the length scales.
  // With L L' the centres' kernel matrix, L^-1 k(x) is a column of F.
  Matrix kernel_inverse{};     // L^-1
  Matrix precision_inverse{};  // R^-1
  Matrix coefficient_root{};   // R^-1 L^-1, a root of the covariance of the kernels' coefficients.
  Matrix noise;
  Matrix noise_root;
};

class GaussianProcess final : public Regression {
 public:
  GaussianProcess(const RegressionData& data, const Smoothness& smoothness);

  Matrix predict(const Matrix& inputs, PredictionVariance* variances) const override;
  [[nodiscard]] size_t scratch_size() const override {
    return fit_->centres.width + fit_->centres.count();
  }
  void predict_one(std::span<const double> input, std::span<double> scratch,
                   std::span<double> means) const override;
  [[nodiscard]] const Matrix& noise() const override { return fit_->noise; }
  [[nodiscard]] std::shared_ptr<const Regression> resampled(const Stream& stream,
                                                            double sign) const override;

 private:
  std::shared_ptr<const KernelFit> fit_;
  Matrix coefficients_;  // Of each centre's kernel, with a row for each output.
};

GaussianProcess::GaussianProcess(const RegressionData& data, const Smoothness& smoothness) {
  // The prior variance is this multiple of the likeliest. Less shrinkage trades a bias, which an
  // MCSE cannot see, for variance, which it can.
  constexpr double kUndersmoothing = 8;
  const CentredOutputs outputs(data, data.outputs.width);
  KernelFit fit{smoothness.lengths, kUndersmoothing * smoothness.amplitude, outputs.means};
  const Matrix cases = scaled_cases(data.inputs, fit.lengths);
  const LowRankKernel kernel = choose_centres(cases, data.weights, fit.amplitude);
  const size_t rank = kernel.pivots.size();
  fit.centres = Matrix::zero(cases.count(), rank);
  Matrix kernel_root = Matrix::zero(rank);
  for (size_t m = 0; m < rank; ++m) {
    for (size_t j = 0; j < cases.count(); ++j) fit.centres(j, m) = cases(j, kernel.pivots[m]);
    for (size_t j = 0; j <= m; ++j) kernel_root(m, j) = kernel.factor(j, kernel.pivots[m]);
  }

  const NormalEquations equations(kernel.factor, data.weights, outputs.values);
  const Matrix precision_root = root_with_ridge(equations.gram, 1 / fit.amplitude);
  fit.kernel_inverse = solve_lower(kernel_root, Matrix::identity(rank));
  fit.precision_inverse = solve_lower(precision_root, Matrix::identity(rank));
  fit.coefficient_root = lower_product(fit.precision_inverse, fit.kernel_inverse);
  const Matrix solution =
      product(solve_lower(precision_root, equations.moments).transposed(), fit.precision_inverse);
  coefficients_ = product(solution, fit.kernel_inverse);

  // A case's squared residual estimates S over its count, and has the say w / count. The fit has
  // used up the trace of its hat matrix, rank - tr (R R')^-1 / a, of the cases.
  Matrix residuals = product(solution, kernel.factor).transposed();
  residuals.entries = plus(std::move(residuals.entries), -1, outputs.values.entries);
  const double used =
      static_cast<double>(rank) -
      dot(fit.precision_inverse.entries, fit.precision_inverse.entries) / fit.amplitude;
  double say = 0;
  for (size_t i = 0; i < data.size(); ++i) say += data.weights[i] / data.counts[i];
  say *= std::max(0.1, 1 - used / static_cast<double>(data.size()));
  fit.noise = product(weighted_columns(residuals.transposed(), data.weights), residuals);
  for (double& entry : fit.noise.entries) entry /= say;
  fit.noise_root = root_with_ridge(fit.noise, 1e-300);
  fit_ = std::make_shared<const KernelFit>(std::move(fit));
}

Matrix GaussianProcess::predict(const Matrix& inputs, PredictionVariance* variances) const {
  const Matrix cases = scaled_cases(inputs, fit_->lengths);
  const Matrix& centres = fit_->centres;
  Matrix kernels = Matrix::zero(centres.width, cases.width);
  for (size_t m = 0; m < centres.width; ++m) {
    gaussian_kernels(cases.entries.data(), inputs.width, cases.width, &centres.entries[m],
                     centres.width, &kernels(m, 0));
  }
  Matrix means = product(coefficients_, kernels).transposed();
  for (size_t i = 0; i < cases.width; ++i) {
    for (size_t k = 0; k < means.width; ++k) means(i, k) += fit_->means[k];
  }
  if (variances == nullptr) return means;

  const Matrix spanned = lower_product(fit_->kernel_inverse, kernels);
  const Vector spanned_squares = column_squares(spanned);
  const Vector noises = column_squares(lower_product(fit_->precision_inverse, spanned));
  for (size_t i = 0; i < cases.width; ++i) {
    variances[i] = {noises[i], fit_->amplitude * std::max(0.0, 1 - spanned_squares[i])};
  }
  return means;
}

void GaussianProcess::predict_one(std::span<const double> input, std::span<double> scratch,
                                  std::span<double> means) const {
  const Matrix& centres = fit_->centres;
  const std::span<double> scaled = scratch.last(input.size());
  for (size_t j = 0; j < input.size(); ++j) scaled[j] = input[j] / fit_->lengths[j];
  gaussian_kernels(centres.entries.data(), input.size(), centres.width, scaled.data(), 1,
                   scratch.data());
  multiply({coefficients_.entries.data(), scratch.data(), means.size(), centres.width, 1},
           means.data());
  for (size_t k = 0; k < means.size(); ++k) means[k] += fit_->means[k];
}

// The coefficients of F have the covariance (R R')^-1 between centres, and S between outputs.
std::shared_ptr<const Regression> GaussianProcess::resampled(const Stream& stream,
                                                             double sign) const {
  Random random(stream);
  Matrix normals = coefficients_;
  for (double& normal : normals.entries) normal = random.normal();
  const Matrix change = lower_product(fit_->noise_root, product(normals, fit_->coefficient_root));
  const auto other = std::make_shared<GaussianProcess>(*this);
  other->coefficients_.entries = plus(coefficients_.entries, sign, change.entries);
  return other;
}

std::shared_ptr<const Regression> fit_process(const RegressionData& data,
                                              const Smoothness& smoothness) {
  return std::make_shared<const GaussianProcess>(data, smoothness);
}

}  // namespace

RegressionKind gaussian_process() { return {"Gaussian process", fit_smoothness, fit_process}; }

}  // namespace scbd

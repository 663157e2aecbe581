#include "surrogate/gaussian_process.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <algorithm>
#include <cmath>

#include "tuning/policy/surrogate.hpp"

namespace scbd {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using CaseColumns = Eigen::Map<const MatrixXd>;

// Below this residual variance, a pivot would be mostly rounding.
constexpr double kLeastPivot = 1e-11;

Index as_index(size_t count) { return static_cast<Index>(count); }

VectorXd inverse_lengths(const Smoothness& smoothness) {
  return Eigen::Map<const VectorXd>(smoothness.lengths.data(), as_index(smoothness.lengths.size()))
      .cwiseInverse();
}

// A row for each case, in units of the length scales.
MatrixXd scaled_cases(std::span<const double> inputs, const VectorXd& inverses) {
  const CaseColumns cases(inputs.data(), inverses.size(),
                          as_index(inputs.size()) / inverses.size());
  MatrixXd scaled(cases.cols(), cases.rows());
  for (Index j = 0; j < cases.rows(); ++j) scaled.col(j) = cases.row(j).transpose() * inverses(j);
  return scaled;
}

void kernel_column(const MatrixXd& cases, const MatrixXd& centres, Index centre, double* values) {
  Eigen::Map<Eigen::ArrayXd> column(values, cases.rows());
  column.setZero();
  for (Index j = 0; j < cases.cols(); ++j) {
    column -= (cases.col(j).array() - centres(centre, j)).square();
  }
  column = (column.max(-400.0) / 2).exp();
}

// The kernel matrix is about F F', where F has a row for each case.
struct LowRankKernel {
  MatrixXd factor;
  std::vector<Index> pivots;
};

LowRankKernel pivoted_cholesky(const MatrixXd& cases, const VectorXd& weights, double amplitude) {
  const Index most =
      std::min(cases.rows(), as_index(RegressionPolicy::kBaseCentres) +
                                 as_index(RegressionPolicy::kCentresPerParameter) * cases.cols());
  LowRankKernel kernel{MatrixXd(cases.rows(), most)};
  VectorXd residuals = VectorXd::Ones(cases.rows());
  VectorXd column(cases.rows());
  Index rank = 0;
  // A coefficient is known at best to 1 / sum w, so a residual variance far below that is noise.
  for (; rank < most &&
         (rank == 0 || amplitude * weights.dot(residuals) > RegressionPolicy::kCentreTolerance);
       ++rank) {
    Index pivot = 0;
    residuals.cwiseProduct(weights).maxCoeff(&pivot);
    if (residuals(pivot) < kLeastPivot) break;
    kernel_column(cases, cases, pivot, column.data());
    const VectorXd earlier = kernel.factor.row(pivot).head(rank).transpose();
    column.noalias() -= kernel.factor.leftCols(rank) * earlier;
    kernel.factor.col(rank) = column / std::sqrt(residuals(pivot));
    residuals = (residuals - kernel.factor.col(rank).cwiseAbs2()).cwiseMax(0.0);
    kernel.pivots.push_back(pivot);
  }
  kernel.factor.conservativeResize(Eigen::NoChange, rank);
  return kernel;
}

struct CentredCases {
  explicit CentredCases(const RegressionData& data)
      : weights(Eigen::Map<const VectorXd>(data.weights.data(), as_index(data.size()))),
        outputs(CaseColumns(data.outputs.data(), as_index(data.output_count), weights.size())
                    .transpose()),
        mean(outputs.cols()) {
    for (Index k = 0; k < outputs.cols(); ++k) {
      mean(k) = outputs.col(k).dot(weights) / weights.sum();
      outputs.col(k).array() -= mean(k);
    }
  }

  VectorXd weights;
  MatrixXd outputs;  // A row for each case.
  VectorXd mean;
};

// F' W F, in its lower triangle, and F' W Y.
struct NormalEquations {
  NormalEquations(const MatrixXd& factor, const VectorXd& weights, const MatrixXd& outputs) {
    const MatrixXd weighted = (weights.asDiagonal() * factor).transpose();
    gram = MatrixXd::Zero(factor.cols(), factor.cols());
    gram.triangularView<Eigen::Lower>() += weighted * factor;
    moments = weighted * outputs;
  }

  // The lower R with R R' = F' W F + I / a: the coefficients' posterior precision.
  [[nodiscard]] MatrixXd precision_root(double amplitude) const {
    MatrixXd precision = gram;
    precision.diagonal().array() += 1 / amplitude + 1e-14 * gram(0, 0);
    return Eigen::LLT<MatrixXd>(precision).matrixL();
  }

  MatrixXd gram;
  MatrixXd moments;
};

MatrixXd lower_solve(const MatrixXd& lower, MatrixXd right) {
  lower.triangularView<Eigen::Lower>().solveInPlace(right);
  return right;
}

MatrixXd transposed_solve(const MatrixXd& lower, MatrixXd right) {
  lower.transpose().triangularView<Eigen::Upper>().solveInPlace(right);
  return right;
}

// Minus twice the log marginal likelihood an output, with the scale of S profiled out:
//   cases log Q + log det(I + a F' W F),  Q = |Y|^2_W - |R^-1 F' W Y|^2.
// Moves the amplitude a step if that lowers it.
double score_smoothness(const RegressionData& data, const CentredCases& cases,
                        const MatrixXd& outputs, Smoothness& smoothness) {
  constexpr double kAmplitudeStep = 4;
  const MatrixXd scaled = scaled_cases(data.inputs, inverse_lengths(smoothness));
  const NormalEquations equations(
      pivoted_cholesky(scaled, cases.weights, smoothness.amplitude).factor, cases.weights, outputs);
  const double total = cases.weights.dot(outputs.rowwise().squaredNorm());
  double best = HUGE_VAL;
  const double start = smoothness.amplitude;
  for (const double step : {1.0, kAmplitudeStep, 1 / kAmplitudeStep}) {
    const double amplitude = std::clamp(start * step, 1e-8, 1e4);
    const MatrixXd root = equations.precision_root(amplitude);
    const double unexplained = total - lower_solve(root, equations.moments).squaredNorm();
    const double score =
        static_cast<double>(data.size()) * std::log(std::max(unexplained, 1e-12 * total)) +
        2 * (root.diagonal().array() * std::sqrt(amplitude)).log().sum();
    if (score < best) {
      best = score;
      smoothness.amplitude = amplitude;
    }
  }
  return best;
}

Matrix as_matrix(const MatrixXd& symmetric) {
  return {static_cast<size_t>(symmetric.rows()),
          Vector(symmetric.data(), symmetric.data() + symmetric.size())};
}

}  // namespace

Smoothness fit_smoothness(const RegressionData& data, Smoothness start, size_t sweeps) {
  const CentredCases cases(data);
  const MatrixXd outputs = cases.outputs.leftCols(cases.outputs.cols() - 1);
  double best = score_smoothness(data, cases, outputs, start);
  // Moves one length, or all of them for an index past the last.
  const auto improves = [&](size_t moved, double step) {
    Smoothness trial = start;
    for (size_t j = 0; j < data.input_count; ++j) {
      if (j != moved && moved < data.input_count) continue;
      trial.lengths[j] = std::clamp(trial.lengths[j] * step, RegressionPolicy::kShortestLength,
                                    RegressionPolicy::kLongestLength);
    }
    if (trial.lengths == start.lengths) return false;
    const double score = score_smoothness(data, cases, outputs, trial);
    if (!(score < best - 0.1)) return false;
    best = score;
    start = trial;
    return true;
  };
  for (size_t sweep = 0; sweep < sweeps; ++sweep) {
    const double before = best;
    for (size_t moved = data.input_count + 1; moved-- > 0;) {
      for (const double step : {RegressionPolicy::kLengthStep, 1 / RegressionPolicy::kLengthStep}) {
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
  VectorXd inverses;  // Of the length scales.
  MatrixXd centres;   // A row each, in units of the length scales.
  double amplitude;
  VectorXd mean;
  MatrixXd kernel_root;     // L, with L L' the centres' kernel matrix. L^-1 k(x) is a row of F.
  MatrixXd precision_root;  // R
  Matrix noise;
  MatrixXd noise_root;  // Upper triangular.
};

GaussianProcess::GaussianProcess(const RegressionData& data, const Smoothness& smoothness) {
  const CentredCases cases(data);
  Fit fit{.inverses = inverse_lengths(smoothness),
          .amplitude = RegressionPolicy::kUndersmoothing * smoothness.amplitude,
          .mean = cases.mean};
  const MatrixXd scaled = scaled_cases(data.inputs, fit.inverses);
  const LowRankKernel kernel = pivoted_cholesky(scaled, cases.weights, fit.amplitude);
  const Index rank = kernel.factor.cols();
  fit.centres.resize(rank, scaled.cols());
  fit.kernel_root.resize(rank, rank);
  for (Index m = 0; m < rank; ++m) {
    fit.centres.row(m) = scaled.row(kernel.pivots[m]);
    fit.kernel_root.row(m) = kernel.factor.row(kernel.pivots[m]);
  }

  const NormalEquations equations(kernel.factor, cases.weights, cases.outputs);
  fit.precision_root = equations.precision_root(fit.amplitude);
  const MatrixXd solution =
      transposed_solve(fit.precision_root, lower_solve(fit.precision_root, equations.moments));
  const MatrixXd coefficients = transposed_solve(fit.kernel_root, solution);
  coefficients_.assign(coefficients.data(), coefficients.data() + coefficients.size());

  // A case's squared residual estimates S over its count, and has the say w / count. The fit has
  // used up the trace of its hat matrix, rank - tr (R R')^-1 / a, of the cases.
  const MatrixXd residuals = cases.outputs - kernel.factor * solution;
  const double used =
      static_cast<double>(rank) -
      lower_solve(fit.precision_root, MatrixXd::Identity(rank, rank)).squaredNorm() / fit.amplitude;
  double say = 0;
  for (size_t i = 0; i < data.size(); ++i) say += data.weights[i] / data.counts[i];
  say *= std::max(0.1, 1 - used / static_cast<double>(data.size()));
  const MatrixXd weighted = (cases.weights.asDiagonal() * residuals).transpose();
  MatrixXd noise = weighted * residuals / say;
  fit.noise = as_matrix(noise);
  noise.diagonal().array() = noise.diagonal().array() * (1 + 1e-9) + 1e-300;
  fit.noise_root = MatrixXd(Eigen::LLT<MatrixXd>(noise).matrixL()).transpose();
  fit_ = std::make_shared<const Fit>(std::move(fit));
}

size_t GaussianProcess::centre_count() const { return static_cast<size_t>(fit_->centres.rows()); }

const Matrix& GaussianProcess::noise() const { return fit_->noise; }

void GaussianProcess::predict(std::span<const double> inputs, double* means,
                              PredictionVariance* variances) const {
  const MatrixXd cases = scaled_cases(inputs, fit_->inverses);
  const Index rank = fit_->centres.rows();
  MatrixXd kernels(cases.rows(), rank);
  for (Index m = 0; m < rank; ++m) kernel_column(cases, fit_->centres, m, &kernels(0, m));
  const MatrixXd coefficients = CaseColumns(coefficients_.data(), rank, fit_->mean.size());
  const MatrixXd predicted = kernels * coefficients;
  Eigen::Map<MatrixXd>(means, predicted.cols(), predicted.rows()) =
      predicted.transpose().colwise() + fit_->mean;
  if (variances == nullptr) return;

  const MatrixXd spanned = lower_solve(fit_->kernel_root, kernels.transpose());
  const MatrixXd whitened = lower_solve(fit_->precision_root, spanned);
  for (Index i = 0; i < cases.rows(); ++i) {
    variances[i] = {whitened.col(i).squaredNorm(),
                    fit_->amplitude * std::max(0.0, 1 - spanned.col(i).squaredNorm())};
  }
}

void GaussianProcess::predict_one(std::span<const double> input, std::span<double> scratch,
                                  std::span<double> means) const {
  const Index rank = fit_->centres.rows();
  Eigen::Map<Eigen::ArrayXd> kernels(scratch.data(), rank);
  kernels.setZero();
  for (Index j = 0; j < fit_->centres.cols(); ++j) {
    kernels -= (fit_->centres.col(j).array() - input[j] * fit_->inverses(j)).square();
  }
  // Plain loops: Eigen's rounding here would depend on how the scratch is aligned.
  for (double& kernel : scratch) kernel = std::exp(kernel / 2);
  for (size_t k = 0; k < means.size(); ++k) {
    const double* coefficients = &coefficients_[k * scratch.size()];
    double sum = fit_->mean(as_index(k));
    for (size_t m = 0; m < scratch.size(); ++m) sum += coefficients[m] * scratch[m];
    means[k] = sum;
  }
}

// The coefficients of F have the covariance (R R')^-1 between centres, and S between outputs.
GaussianProcess GaussianProcess::resampled(const Stream& stream, double sign) const {
  Random random(stream);
  MatrixXd normals(fit_->centres.rows(), fit_->mean.size());
  for (Index i = 0; i < normals.size(); ++i) normals(i) = sign * random.normal();
  const MatrixXd change = transposed_solve(
      fit_->kernel_root, transposed_solve(fit_->precision_root, normals * fit_->noise_root));
  GaussianProcess other = *this;
  for (size_t i = 0; i < coefficients_.size(); ++i) other.coefficients_[i] += change(as_index(i));
  return other;
}

}  // namespace scbd

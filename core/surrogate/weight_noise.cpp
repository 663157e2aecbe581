#include "surrogate/weight_noise.hpp"

#include <algorithm>
#include <cmath>

#include "base/policy.hpp"

namespace scbd {
namespace {

// The noise grows with the loss, so blocks of one size are too large at the centre or too small in
// the tails. A block's size follows the rows that would give this variance.
constexpr double kSizingTau2 = 0.4;
constexpr double kSmallestSizeFactor = 0.25;

// With S one call's covariance and v = (2 g, 1), N calls in K blocks give beta times the loss the
// variance a / N + b / N^2, where a = beta^2 v' S v and b = 2 K beta^2 tr S^2 (Hoeffding).
class WeightNoise {
 public:
  WeightNoise(const Surrogate& surrogate, double beta)
      : evaluator_(surrogate), noise_(&surrogate.noise()), beta_(beta), slope_(noise_->width, 1) {
    constexpr double kBlocks = 4;
    for (size_t j = 0; j + 1 < noise_->width; ++j) {
      for (size_t k = 0; k + 1 < noise_->width; ++k) {
        pair_term_ += 2 * kBlocks * std::pow(beta * (*noise_)(j, k), 2);
      }
    }
  }

  // a, at a state. It allocates nothing.
  double linear_term(std::span<const double> state) {
    const std::span<const double> features = evaluator_.mean_features(state);
    for (size_t j = 0; j < features.size(); ++j) slope_[j] = 2 * features[j];
    double sum = 0;
    for (size_t j = 0; j < slope_.size(); ++j) {
      double row = (*noise_)(j, j) * slope_[j] / 2;
      for (size_t k = 0; k < j; ++k) row += (*noise_)(j, k) * slope_[k];
      sum += 2 * slope_[j] * row;
    }
    return beta_ * beta_ * sum;
  }

  [[nodiscard]] double rows(double linear_term, double tau2) const {
    return (linear_term + std::sqrt(linear_term * linear_term + 4 * tau2 * pair_term_)) /
           (2 * tau2);
  }

 private:
  Surrogate::Evaluator evaluator_;
  const Matrix* noise_;
  double beta_;
  double pair_term_ = 0;
  Vector slope_;
};

std::vector<Vector> some_states(const ParameterSpace& space, const std::vector<Vector>& draws) {
  constexpr size_t kMostDraws = 256;
  const size_t count = std::min(kMostDraws, draws.size());
  std::vector<Vector> states;
  for (size_t i = 0; i < count; ++i) states.push_back(space.state(draws[i * draws.size() / count]));
  return states;
}

class NoiseFollowingSize {
 public:
  NoiseFollowingSize(const ParameterSpace& space, const Surrogate& surrogate,
                     const std::vector<Vector>& draws, double beta)
      : space_(&space),
        surrogate_(std::make_shared<const Surrogate>(surrogate)),
        noise_(*surrogate_, beta),
        state_(space.dimension()) {
    const std::vector<Vector> states = some_states(space, draws);
    for (const Vector& state : states) mean_ += wanted(state) / static_cast<double>(states.size());
  }

  double operator()(std::span<const double> theta) {
    for (size_t j = 0; j < state_.size(); ++j) state_[j] = theta[space_->theta_index(j)];
    const double factor = wanted(state_) / mean_;
    return std::isnan(factor)
               ? 1
               : std::clamp(factor, kSmallestSizeFactor, SurrogatePolicy::kLargestSizeFactor);
  }

 private:
  double wanted(std::span<const double> state) {
    return noise_.rows(noise_.linear_term(state), kSizingTau2);
  }

  const ParameterSpace* space_;
  std::shared_ptr<const Surrogate> surrogate_;
  WeightNoise noise_;
  Vector state_;
  double mean_ = 0;
};

}  // namespace

double rows_for_variance(const Surrogate& surrogate, const std::vector<Vector>& draws, double beta,
                         double tau2) {
  WeightNoise noise(surrogate, beta);
  const std::vector<Vector> states = some_states(surrogate.space(), draws);
  double linear = 0;
  for (const Vector& state : states) linear += noise.linear_term(state);
  return noise.rows(linear / static_cast<double>(states.size()), tau2);
}

SizeFactor noise_following_sizes(const Surrogate& surrogate, const std::vector<Vector>& draws,
                                 double beta) {
  return NoiseFollowingSize(surrogate.space(), surrogate, draws, beta);
}

}  // namespace scbd

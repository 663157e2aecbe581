// The loss as a regression on theta: |g(theta)|^2 + s(theta), where g and s are fitted to the mean
// features and remainders of every simulation near the posterior (sdk/include/scbd/ext/features.h).
#pragma once

#include <memory>
#include <optional>

#include "simulations/states.hpp"
#include "surrogate/coordinates.hpp"
#include "surrogate/regression.hpp"

namespace scbd {

// The simulations, and all else from which the same surrogate is made again.
struct SurrogateState {
  std::vector<SimulatedState> states;
  size_t newest = 0;  // The first state of the last round.
  Vector basis_rows;
  double basis_beta = 0;
  Vector basis_check;  // The features of one row, which show whether a basis is still the same.
  Vector lengths;      // The length scales, in each parameter's own units at the states' median.
  double amplitude = 1;
};

FeatureBasis basis_of(const Target& target, const SurrogateState& state, double smoothing = 1);

// Fits the length scales to the weighted states, starting from the last ones.
void tune_surrogate(const Target& target, SurrogateState& state);

struct Prediction {
  double loss = 0;      // Infinite where theta seems impossible.
  double variance = 0;  // Of g, summed over the features.
  double noise = 0;  // The part of that which the simulations' noise causes, and adds to the loss.
};

// Immutable, thread-safe and cheap to copy. The target's parameter space must outlive it.
class Surrogate {
 public:
  // The states' `means` must be under `basis`.
  Surrogate(const Target& target, const SurrogateState& state, FeatureBasis basis);

  [[nodiscard]] const ParameterSpace& space() const { return *space_; }
  [[nodiscard]] const FeatureBasis& basis() const { return basis_; }

  [[nodiscard]] std::vector<Prediction> predict(std::span<const Vector> positions) const;
  [[nodiscard]] Vector losses(std::span<const Vector> positions) const;
  [[nodiscard]] double loss(std::span<const double> position) const;
  [[nodiscard]] Vector mean_features(std::span<const double> position) const;

  // The covariance of one call's features and remainder, near the posterior.
  [[nodiscard]] const Matrix& noise() const { return regression_->noise(); }

  // In nats: 0 among the simulations, and growing without limit where the fit extrapolates.
  [[nodiscard]] double distrust(const Prediction& prediction, double beta) const;

  // Resampling adds the fit's noise to the loss a second time, which would narrow the posterior.
  // This is what to take off beta times a resampled fit's loss.
  [[nodiscard]] double debiasing(const Prediction& prediction, double beta) const;

  // Another fit that the simulations support as well. See Regression::resampled.
  [[nodiscard]] Surrogate resampled(const Stream& stream, double sign) const;

  // The loss at one state after another, for one thread. Only the constructor allocates.
  class Evaluator {
   public:
    explicit Evaluator(const Surrogate& surrogate);
    double loss(std::span<const double> state);
    // Valid until the next call.
    std::span<const double> mean_features(std::span<const double> state);

   private:
    const Surrogate& surrogate_;
    Vector input_;
    Vector scratch_;
    Vector means_;
  };

 private:
  [[nodiscard]] std::vector<Prediction> evaluate(std::span<const Vector> positions,
                                                 bool with_variances) const;
  [[nodiscard]] bool seems_possible(std::span<const double> input) const;

  const ParameterSpace* space_;
  FeatureBasis basis_;
  Coordinates coordinates_;
  std::shared_ptr<const Regression> regression_;
  double noise_trace_ = 0;
  double typical_variance_ = 0;
  // Inputs of the states on either side of the simulator's border; none when it has no border.
  std::shared_ptr<const std::pair<Vector, Vector>> possible_and_not_;
};

// The surrogate of the loss at `factor` times its bandwidth, from the states that still have rows.
Surrogate refit_with_smoothing(const Target& target, const SurrogateState& state, double factor,
                               Executor& executor);

}  // namespace scbd

#include "surrogate/surrogate.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/policy.hpp"

namespace scbd {
namespace {

// The first length scale, in sds of the states.
constexpr double kFirstLength = 4;

// The fit's time grows in proportion to its states, and the heaviest hold nearly all the calls.
constexpr size_t kRegressionMostStates = 2400;
constexpr size_t kStatesForTuning = 700;

using StatePointers = std::vector<const SimulatedState*>;

// Among equals the newer, which lie nearer the posterior.
StatePointers heaviest_states(const SurrogateState& state, size_t most) {
  StatePointers chosen;
  for (size_t i = state.states.size(); i-- > 0;) {
    if (state.states[i].weight > 0) chosen.push_back(&state.states[i]);
  }
  std::ranges::stable_sort(chosen, std::greater<>(), &SimulatedState::weight);
  chosen.resize(std::min(most, chosen.size()));
  return chosen;
}

Coordinates coordinates_of(const ParameterSpace& space, const SurrogateState& state) {
  std::vector<Vector> states;
  for (const SimulatedState* one : heaviest_states(state, kStatesForTuning)) {
    states.push_back(space.state(one->position));
  }
  return {space, states};
}

void append_input(const ParameterSpace& space, const Coordinates& coordinates,
                  std::span<const double> position, Vector& inputs) {
  inputs.resize(inputs.size() + position.size());
  coordinates.of_state(space.state(position), std::span(inputs).last(position.size()));
}

RegressionData regression_data(const ParameterSpace& space, const Coordinates& coordinates,
                               const StatePointers& states) {
  RegressionData data{{space.dimension()}, {states.front()->means.size() / 2}};
  for (const SimulatedState* state : states) {
    append_input(space, coordinates, state->position, data.inputs.entries);
    for (size_t k = 0; k < data.outputs.width; ++k) {
      data.outputs.entries.push_back((state->means[k] + state->means[data.outputs.width + k]) / 2);
    }
    data.counts.push_back(static_cast<double>(state->count));
    data.weights.push_back(state->weight);
  }
  return data;
}

Smoothness smoothness_of(const SurrogateState& state, const Coordinates& coordinates,
                         size_t dimension) {
  Smoothness smoothness{Vector(dimension, kFirstLength), state.amplitude};
  for (size_t j = 0; j < state.lengths.size(); ++j) {
    smoothness.lengths[j] =
        std::clamp(state.lengths[j] / coordinates.unit(j), SurrogatePolicy::kShortestLength,
                   SurrogatePolicy::kLongestLength);
  }
  return smoothness;
}

double loss_of_means(std::span<const double> means) {
  return std::inner_product(means.begin(), means.end() - 1, means.begin(), means.back());
}

double nearest_squared_distance(std::span<const double> input, const Vector& others) {
  double nearest = HUGE_VAL;
  for (size_t first = 0; first < others.size(); first += input.size()) {
    double sum = 0;
    for (size_t j = 0; j < input.size(); ++j) {
      sum += (input[j] - others[first + j]) * (input[j] - others[first + j]);
    }
    nearest = std::min(nearest, sum);
  }
  return nearest;
}

}  // namespace

FeatureBasis basis_of(const Target& target, const SurrogateState& state, double smoothing) {
  // More features only shrink a remainder that is estimated without bias anyway.
  constexpr size_t kFeatures = 160;
  return target.loss.feature_basis({.most_features = kFeatures,
                                    .smoothing = smoothing,
                                    .beta = state.basis_beta,
                                    .rows = state.basis_rows});
}

void tune_surrogate(const Target& target, SurrogateState& state) {
  const ParameterSpace& space = *target.space;
  const Coordinates coordinates = coordinates_of(space, state);
  const Smoothness smoothness = regression_kinds().front().tune(
      regression_data(space, coordinates, heaviest_states(state, kStatesForTuning)),
      smoothness_of(state, coordinates, space.dimension()), state.lengths.empty());
  state.amplitude = smoothness.amplitude;
  state.lengths = smoothness.lengths;
  for (size_t j = 0; j < space.dimension(); ++j) state.lengths[j] *= coordinates.unit(j);
}

Surrogate::Surrogate(const Target& target, const SurrogateState& state, FeatureBasis basis)
    : space_(target.space),
      basis_(std::move(basis)),
      coordinates_(coordinates_of(*space_, state)),
      regression_(regression_kinds().front().fit(
          regression_data(*space_, coordinates_, heaviest_states(state, kRegressionMostStates)),
          smoothness_of(state, coordinates_, space_->dimension()))) {
  for (size_t k = 0; k < basis_.feature_count(); ++k) noise_trace_ += noise()(k, k);

  std::vector<Vector> newest;
  std::pair<Vector, Vector> sides;
  for (size_t i = 0; i < state.states.size(); ++i) {
    const SimulatedState& one = state.states[i];
    if (i >= state.newest && one.possible()) newest.push_back(one.position);
    append_input(*space_, coordinates_, one.position, one.possible() ? sides.first : sides.second);
  }
  Vector variances;
  for (const Prediction& prediction : predict(newest)) variances.push_back(prediction.variance);
  std::ranges::sort(variances);
  if (!variances.empty()) typical_variance_ = variances[variances.size() / 2];
  if (!sides.second.empty()) {
    possible_and_not_ = std::make_shared<const std::pair<Vector, Vector>>(std::move(sides));
  }
}

// As the nearest simulated state was.
bool Surrogate::seems_possible(std::span<const double> input) const {
  return !possible_and_not_ || nearest_squared_distance(input, possible_and_not_->first) <=
                                   nearest_squared_distance(input, possible_and_not_->second);
}

std::vector<Prediction> Surrogate::evaluate(std::span<const Vector> positions,
                                            bool with_variances) const {
  if (positions.empty()) return {};
  Matrix inputs{space_->dimension()};
  for (const Vector& position : positions)
    append_input(*space_, coordinates_, position, inputs.entries);
  std::vector<PredictionVariance> variances(positions.size());
  const Matrix means = regression_->predict(inputs, with_variances ? variances.data() : nullptr);
  std::vector<Prediction> predictions;
  for (size_t i = 0; i < positions.size(); ++i) {
    const double loss = loss_of_means(means.row(i));
    const bool possible = std::isfinite(loss) && seems_possible(inputs.row(i));
    predictions.push_back({possible ? loss : HUGE_VAL,
                           noise_trace_ * (variances[i].coefficients + variances[i].truncation),
                           noise_trace_ * variances[i].coefficients});
  }
  return predictions;
}

std::vector<Prediction> Surrogate::predict(std::span<const Vector> positions) const {
  return evaluate(positions, true);
}

Vector Surrogate::losses(std::span<const Vector> positions) const {
  Vector values;
  for (const Prediction& prediction : evaluate(positions, false)) values.push_back(prediction.loss);
  return values;
}

double Surrogate::loss(std::span<const double> position) const {
  return Evaluator(*this).loss(space_->state(position));
}

Vector Surrogate::mean_features(std::span<const double> position) const {
  Evaluator evaluator(*this);
  const std::span<const double> features = evaluator.mean_features(space_->state(position));
  return {features.begin(), features.end()};
}

// Far from its data the regression falls back to their mean, which resembles the observations: a
// false mode. There its variance is that of the prior, which outweighs the gain.
double Surrogate::distrust(const Prediction& prediction, double beta) const {
  // The fit is trusted where its own variance, times beta, is below this many nats, or below this
  // multiple of its median over the newest states.
  constexpr double kTrustedNats = 1;
  constexpr double kTrustedMultiple = 3;
  const double trusted = std::max(kTrustedNats, kTrustedMultiple * beta * typical_variance_);
  return std::max(0.0, beta * prediction.variance - trusted);
}

double Surrogate::debiasing(const Prediction& prediction, double beta) const {
  // The most that is taken off a resampled fit's loss for its noise. Taking off all of it would
  // invent mass where the fit is least sure.
  constexpr double kMostDebiasingNats = 1;
  constexpr double kMostDebiasingMultiple = 2;  // Of the typical variance.
  return std::min({beta * prediction.noise, kMostDebiasingMultiple * beta * typical_variance_,
                   kMostDebiasingNats});
}

Surrogate Surrogate::resampled(const Stream& stream, double sign) const {
  Surrogate other = *this;
  other.regression_ = regression_->resampled(stream, sign);
  return other;
}

Surrogate::Evaluator::Evaluator(const Surrogate& surrogate)
    : surrogate_(surrogate),
      input_(surrogate.space_->dimension()),
      scratch_(surrogate.regression_->scratch_size()),
      means_(surrogate.basis_.feature_count() + 1) {}

std::span<const double> Surrogate::Evaluator::mean_features(std::span<const double> state) {
  surrogate_.coordinates_.of_state(state, input_);
  surrogate_.regression_->predict_one(input_, scratch_, means_);
  return std::span(means_).first(means_.size() - 1);
}

double Surrogate::Evaluator::loss(std::span<const double> state) {
  mean_features(state);
  return loss_of_means(means_);
}

Surrogate refit_with_smoothing(const Target& target, const SurrogateState& state, double factor,
                               Executor& executor) {
  SurrogateState smoothed = state;
  for (SimulatedState& one : smoothed.states) {
    if (one.rows.empty()) one.weight = 0;
    if (one.weight == 0) one.rows = {};
  }
  FeatureBasis basis = basis_of(target, state, factor);
  summarise_states(target, basis, smoothed.states, executor);
  return {target, smoothed, std::move(basis)};
}

}  // namespace scbd

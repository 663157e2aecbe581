// A linear trend plus waves of random phase, under a quadratic loss. The loss does not depend on
// the frequency kappa, but the gradient of a single path grows with it.
#include <algorithm>
#include <cmath>
#include <numbers>
#include <scbd/plugin.hpp>
#include <string_view>

#include "common/scratch.hpp"
#include "losses/random-phase/kernel.hpp"

namespace scbd::plugins {
namespace {

constexpr double kTurn = 2 * std::numbers::pi;

// The waveform is 0 / 0 at eta = 0. Here it is within 1e-6 of its limit, with the same moments.
constexpr double kSmallestEta = 1e-6;

// The host flattens arrays, which would hide a transposed or ragged matrix. The schema has made
// sure that `key` holds rows of numbers, and that no option holds a string.
std::vector<size_t> row_lengths(std::string_view options, const std::string& key) {
  std::vector<size_t> lengths;
  int depth = 0;
  for (const char symbol : options.substr(options.find('[', options.find('"' + key + '"')))) {
    if (symbol == '[' && ++depth == 2) {
      lengths.push_back(1);
    } else if (symbol == ',' && depth == 2) {
      ++lengths.back();
    } else if (symbol == ']' && --depth == 0) {
      break;
    }
  }
  return lengths;
}

PhaseModel read_matrices(const sdk::Context& context) {
  PhaseModel model{.a = context.numbers("A"), .c = context.numbers("C"), .y = context.numbers("y")};
  model.outputs = model.y.size();
  model.parameters = row_lengths(context.raw().options, "A").front();
  for (const std::string key : {"A", "C"}) {
    if (row_lengths(context.raw().options, key) != std::vector(model.outputs, model.parameters)) {
      throw sdk::BadInput("option \"" + key + "\" needs one row for each of the " +
                          std::to_string(model.outputs) + " values of \"y\", and every row of " +
                          "\"A\" and \"C\" needs one number a parameter");
    }
  }
  return model;
}

// The mean and sd of expm1(eta cos t): I_0(eta) - 1 and the root of I_0(2 eta) - I_0(eta)^2.
// The trapezoid rule is exact to rounding here, and does not cancel at small eta as those do.
std::pair<double, double> wave_moments(double eta) {
  constexpr int kNodes = 256;
  double mean = 0;
  double square = 0;
  for (int node = 0; node < kNodes; ++node) {
    const double height = std::expm1(eta * std::cos(kTurn * node / kNodes));
    mean += height / kNodes;
    square += height * height / kNodes;
  }
  return {mean, std::sqrt(square - mean * mean)};
}

template <class Element>
double norm(size_t count, Element element) {
  double squares = 0;
  for (size_t i = 0; i < count; ++i) {
    const double value = element(i);
    squares += value * value;
  }
  return std::sqrt(squares);
}

class RandomPhase {
 public:
  static constexpr const char* kName = "random-phase";
  static constexpr const char* kSummary =
      "A linear trend plus waves of random phase, under a quadratic loss.";
  static constexpr const char* kOptionsSchema = R"({
    "type": "object",
    "additionalProperties": false,
    "properties": {
      "A": {"type": "array", "minItems": 1,
            "items": {"type": "array", "minItems": 1, "items": {"type": "number"}},
            "description": "The trend: one row an output, one column a parameter.",
            "default": [[1.0, 0.0], [0.9854, 0.5878], [0.5943, 0.9511], [-0.0237, 0.9511],
                        [-0.6327, 0.5878], [-1.0, 0.0], [-0.9854, -0.5878], [-0.5943, -0.9511],
                        [0.0237, -0.9511], [0.6327, -0.5878]]},
      "C": {"type": "array", "minItems": 1,
            "items": {"type": "array", "minItems": 1, "items": {"type": "number"}},
            "description": "The directions of the waves, in the shape of A.",
            "default": [[0.9211, 0.3894], [-0.655, 0.7556], [-0.5163, -0.8564], [0.974, -0.2263],
                        [-0.0857, 0.9963], [-0.9211, -0.3894], [0.655, -0.7556], [0.5163, 0.8564],
                        [-0.974, 0.2263], [0.0857, -0.9963]]},
      "y": {"type": "array", "minItems": 1, "items": {"type": "number"},
            "description": "The observed mean of each output.",
            "default": [0.6836, 0.226, -0.2276, -0.3548, -0.2889, -0.3164, -0.4067, -0.2512,
                        0.2396, 0.6965]},
      "kappa": {"type": "number", "minimum": 0, "default": 60,
                "description": "The frequency of the waves."},
      "epsilon": {"type": "number", "minimum": 0, "default": 0.04,
                  "description": "The standard deviation of the waves."},
      "eta": {"type": "number", "minimum": 0, "maximum": 100, "default": 0.8,
              "description": "How peaked the waves are; 0 is a cosine."},
      "coupling": {"type": "number", "default": 0.003,
                   "description": "The weight of neighbouring outputs in the loss."}
    }})";

  explicit RandomPhase(const sdk::Context& context) : model_(read_matrices(context)) {
    const double epsilon = context.number("epsilon");
    const double coupling = context.number("coupling");
    const double eta = std::max(context.number("eta"), kSmallestEta);
    const auto [excess, sd] = wave_moments(eta);
    model_.kappa = context.number("kappa");
    model_.eta = eta;
    model_.amplitude = epsilon / sd;
    model_.level = 1 + excess;
    model_.diagonal = 1 / std::sqrt(1 + coupling * coupling / 2);
    model_.neighbour = model_.diagonal * coupling / 2;

    const auto outputs = static_cast<double>(model_.outputs);
    double spectral_norm = 0;  // Of W'W.
    for (size_t k = 0; k < model_.outputs; ++k) {
      const double cosine = std::cos(kTurn * static_cast<double>(k) / outputs);
      const double eigenvalue = std::pow(model_.diagonal + 2 * model_.neighbour * cosine, 2);
      spectral_norm = std::max(spectral_norm, eigenvalue);
      noise_loss_ += epsilon * epsilon * eigenvalue / (2 * outputs);
    }

    // |w| is largest at t = 0, and |w'| where cos t = eta sin^2 t.
    wave_bound_ = model_.amplitude * (std::expm1(eta) - excess) * std::sqrt(outputs);
    const double cosine = 2 * eta / (1 + std::hypot(1, 2 * eta));
    const double steepest =
        model_.amplitude * eta * std::sqrt(1 - cosine * cosine) * std::exp(eta * cosine);
    for (size_t j = 0; j < model_.parameters; ++j) {
      const double d =
          column_norm(model_.a, j) + model_.kappa * steepest * column_norm(model_.c, j);
      bound_factors_.push_back(d * spectral_norm / outputs);
    }
  }

  [[nodiscard]] sdk::Description describe() const {
    sdk::Description description{.input_count = static_cast<uint32_t>(model_.outputs)};
    for (size_t j = 1; j <= model_.parameters; ++j) {
      description.parameters.push_back({"theta" + std::to_string(j)});
    }
    return description;
  }

  [[nodiscard]] static Scratch workspace() { return {}; }

  void evaluate(Scratch& scratch, const scbd_batch& batch, double* values) const {
    phase_losses(model_, batch, scratch.reserve(model_.scratch_size()), values);
  }

  void gradient(Scratch& scratch, const scbd_batch& batch, double* gradients) const {
    phase_gradients(model_, batch, scratch.reserve(model_.scratch_size()), gradients);
  }

  // (|W (A theta - y)|^2 + epsilon^2 tr(W'W)) / (2 outputs).
  [[nodiscard]] double reference(Scratch& /*scratch*/, const double* theta) const {
    const size_t n = model_.outputs;
    const double length = norm(n, [&](size_t i) {
      return model_.diagonal * misfit(i, theta) +
             model_.neighbour * (misfit((i + 1) % n, theta) + misfit((i + n - 1) % n, theta));
    });
    return length * length / static_cast<double>(2 * n) + noise_loss_;
  }

  // The paper's bound, D_j |W'W| (|A theta - y| + epsilon M_0 sqrt(d) + t |A v|) / d.
  void gradient_bound(Scratch& /*scratch*/, const double* theta, const double* velocity,
                      double* intercepts, double* slopes) const {
    const double distance = norm(model_.outputs, [&](size_t i) { return misfit(i, theta); });
    const double speed = norm(model_.outputs, [&](size_t i) { return model_.trend(i, velocity); });
    for (size_t j = 0; j < model_.parameters; ++j) {
      intercepts[j] = bound_factors_[j] * (distance + wave_bound_);
      slopes[j] = bound_factors_[j] * speed;
    }
  }

 private:
  [[nodiscard]] double misfit(size_t i, const double* theta) const {
    return model_.trend(i, theta) - model_.y[i];
  }
  [[nodiscard]] double column_norm(const std::vector<double>& matrix, size_t j) const {
    return norm(model_.outputs, [&](size_t i) { return matrix[i * model_.parameters + j]; });
  }

  PhaseModel model_;
  double noise_loss_ = 0;
  double wave_bound_ = 0;
  std::vector<double> bound_factors_;
};

}  // namespace
}  // namespace scbd::plugins

SCBD_PLUGIN("random-phase", SCBD_VERSION, scbd::plugins::RandomPhase)

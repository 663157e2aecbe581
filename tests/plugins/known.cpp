// The loss `known`: minus the log density of a mixture, plus noise with mean zero.
//
// Component k is a standard shape in the coordinates z = W_k (theta - c_k). The generator in
// tests/support/random_problems.py draws from the same laws, which gives the right answers.
#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <map>
#include <scbd/plugin.hpp>
#include <span>

namespace {

using namespace scbd::sdk;
using Point = std::span<const double>;

constexpr size_t kMostParameters = 32;

double half_norm(Point z) {
  double sum = 0;
  for (const double x : z) sum += x * x / 2;
  return sum;
}

// Minus a log density. `a` is the shape's own number.
using Shape = double (*)(Point z, double a);

double normal(Point z, double /*a*/) { return half_norm(z); }

double banana(Point z, double a) {
  const double across = z[1] - a * (z[0] * z[0] - 1);
  return (z[0] * z[0] + across * across) / 2 + half_norm(z.subspan(2));
}

// The next coordinates, three at most, have the variance exp(a z[0]).
double funnel(Point z, double a) {
  const size_t count = std::min<size_t>(3, z.size() - 1);
  const double log_variance = std::clamp(a * z[0], -200.0, 200.0);
  return z[0] * z[0] / 2 + half_norm(z.subspan(1, count)) * std::exp(-log_variance) +
         static_cast<double>(count) * log_variance / 2 + half_norm(z.subspan(1 + count));
}

double ring(Point z, double a) {
  const double across = std::hypot(z[0], z[1]) - a;
  return across * across / 2 + half_norm(z.subspan(2));
}

// Each coordinate is the log of a gamma variable with shape a and mean 1, times sqrt(a).
double skewed(Point z, double a) {
  double sum = 0;
  for (const double x : z) {
    const double y = x / std::sqrt(a);
    sum += a * ((y < 200 ? std::exp(y) : std::exp(200.0) * (y - 199)) - 1 - y);
  }
  return sum;
}

double student(Point z, double a) {
  return (a + static_cast<double>(z.size())) / 2 * std::log1p(2 * half_norm(z) / a);
}

// Bounded losses of depth a, with tails that vanish quickly and slowly.
double gauss_well(Point z, double a) { return -a * std::expm1(-half_norm(z) / a); }
double cauchy_well(Point z, double a) { return a - a / (1 + half_norm(z) / a); }

Shape shape_named(const std::string& name) {
  const std::map<std::string, Shape> shapes{
      {"normal", normal},         {"banana", banana},
      {"funnel", funnel},         {"ring", ring},
      {"skewed", skewed},         {"student", student},
      {"gauss-well", gauss_well}, {"cauchy-well", cauchy_well}};
  return shapes.at(name);
}

uint64_t mixed(uint64_t word) {
  word = (word ^ (word >> 31U)) * 0x9e3779b97f4a7c15U;
  word = (word ^ (word >> 29U)) * 0xbf58476d1ce4e5b9U;
  return word ^ (word >> 32U);
}

class Known {
 public:
  static constexpr const char* kName = "known";
  static constexpr const char* kSummary = "Mixtures of shapes that can be drawn from exactly";
  static constexpr const char* kOptionsSchema = R"({"type": "object", "properties": {
    "shape": {"type": "string", "default": "normal"},
    "a": {"type": "number", "default": 0},
    "centres": {"type": "array", "description": "One row a component."},
    "whiteners": {"type": "array", "description": "One matrix a component."},
    "log_heights": {"type": "array", "default": [0], "description": "log(mass det W)."},
    "noise": {"enum": ["skewed", "jumping", "rare", "seed"], "default": "skewed"},
    "noise_sd": {"type": "number", "default": 1}}})";

  explicit Known(const Context& context)
      : shape_(shape_named(context.string("shape"))),
        a_(context.number("a")),
        centres_(context.numbers("centres")),
        whiteners_(context.numbers("whiteners")),
        log_heights_(context.numbers("log_heights")),
        dimension_(centres_.size() / log_heights_.size()),
        noise_(context.string("noise")),
        noise_sd_(context.number("noise_sd")) {
    if (dimension_ > kMostParameters || whiteners_.size() != centres_.size() * dimension_) {
      throw BadInput("the sizes of the options disagree");
    }
  }

  [[nodiscard]] Description describe() const {
    Description description{
        .input_count = noise_ == "seed" ? 0U : 1U,
        .input_kind = noise_ == "skewed" ? SCBD_INPUT_NORMAL : SCBD_INPUT_UNIFORM,
        .flags = noise_ == "seed" ? SCBD_MODEL_SEEDED : 0U};
    for (size_t j = 1; j <= dimension_; ++j) {
      description.parameters.push_back({"x" + std::to_string(j)});
    }
    return description;
  }

  void evaluate(const scbd_batch& batch, double* values) const {
    std::array<double, kMostParameters> z{};
    double loss = HUGE_VAL;
    for (size_t k = log_heights_.size(); k-- > 0;) {
      whiten(k, batch.theta, z.data());
      const double own = shape_({z.data(), dimension_}, a_) - log_heights_[k];
      loss = std::min(loss, own) - std::log1p(std::exp(-std::abs(loss - own)));
    }
    // Noise that changes across the posterior would bias an uncorrected chain.
    const double tilt = z[0] / (2 + std::abs(z[0]));
    write_noise(batch, tilt, values);
    const double sd = noise_sd_ * (1 + 0.6 * tilt);
    for (uint64_t i = 0; i < batch.count; ++i) values[i] = loss + sd * values[i];
  }

 private:
  void whiten(size_t k, const double* theta, double* z) const {
    const double* centre = &centres_[k * dimension_];
    for (size_t i = 0; i < dimension_; ++i) {
      const double* row = &whiteners_[(k * dimension_ + i) * dimension_];
      double sum = 0;
      for (size_t j = 0; j < dimension_; ++j) sum += row[j] * (theta[j] - centre[j]);
      z[i] = sum;
    }
  }

  // Of mean 0, and variance near 1.
  void write_noise(const scbd_batch& batch, double tilt, double* values) const {
    const double* x = batch.inputs;
    if (noise_ == "skewed") {
      for (uint64_t i = 0; i < batch.count; ++i) values[i] = x[i] + 0.3 * (x[i] * x[i] - 1);
    } else if (noise_ == "seed") {
      // Independent at every theta, even from one seed.
      uint64_t salt = 0;
      for (size_t j = 0; j < dimension_; ++j) {
        salt = mixed(salt ^ std::bit_cast<uint64_t>(batch.theta[j]));
      }
      for (uint64_t i = 0; i < batch.count; ++i) {
        values[i] = std::sqrt(12.0) * (scbd_uniform(mixed(batch.seeds[i] ^ salt)) - 0.5);
      }
    } else {
      const double chance = noise_ == "rare" ? 0.01 : 0.4 + 0.3 * tilt;
      const double size = 1 / std::sqrt(chance * (1 - chance));
      for (uint64_t i = 0; i < batch.count; ++i) values[i] = size * ((x[i] < chance) - chance);
    }
  }

  Shape shape_;
  double a_;
  std::vector<double> centres_;
  std::vector<double> whiteners_;
  std::vector<double> log_heights_;
  size_t dimension_;
  std::string noise_;
  double noise_sd_;
};

}  // namespace

SCBD_PLUGIN("known", "1", Known)

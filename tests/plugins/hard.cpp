// The loss `hard`: minus the log of a known density, plus noise with mean zero.
#include <algorithm>
#include <atomic>
#include <bit>
#include <cmath>
#include <map>
#include <memory>
#include <scbd/plugin.hpp>

namespace {

using namespace scbd::sdk;

double half_square(double x) { return x * x / 2; }

// Parameter j has mean 3 j s and sd s, with s = 10^(j - 4); neighbours have correlation 0.95.
double correlated(const double* theta) {
  double loss = 0;
  double previous = 0;
  for (int j = 0; j < 10; ++j) {
    const double z = theta[j] / std::pow(10.0, j - 4) - 3 * j;
    loss += j == 0 ? half_square(z) : half_square(z - 0.95 * previous) / (1 - 0.95 * 0.95);
    previous = z;
  }
  return loss;
}

// 0.3 N(-5, 0.5^2) + 0.7 N(4, 1)
double two_modes(const double* theta) {
  const double left = std::log(0.6) - half_square(2 * (theta[0] + 5));
  const double right = std::log(0.7) - half_square(theta[0] - 4);
  return -std::max(left, right) - std::log1p(std::exp(-std::abs(left - right)));
}

struct Shape {
  int parameters;
  double (*loss)(const double* theta);
};

Shape shape_named(const std::string& name) {
  const std::map<std::string, Shape> shapes{
      {"normal", {1, [](const double* t) { return half_square(t[0] - 1); }}},
      {"correlated", {10, correlated}},
      {"banana",
       {2,
        [](const double* t) { return half_square(t[0]) + half_square(2 * (t[1] - t[0] * t[0])); }}},
      {"two-modes", {1, two_modes}},
      {"scales",
       {2, [](const double* t) { return half_square(t[0] - 1) + half_square(t[1] / 1e7 - 5); }}},
      {"unused", {2, [](const double* t) { return half_square(t[0] - 1); }}},
      {"ridge", {2, [](const double* t) { return half_square(t[0] + t[1] - 1); }}},
      {"well", {1, [](const double* t) { return -std::exp(-half_square(t[0] - 1)); }}}};
  return shapes.at(name);
}

uint64_t mixed(uint64_t word) {
  word = (word ^ (word >> 31U)) * 0x9e3779b97f4a7c15U;
  word = (word ^ (word >> 29U)) * 0xbf58476d1ce4e5b9U;
  return word ^ (word >> 32U);
}

double normal_from(uint64_t seed) {
  return std::sqrt(-2 * std::log(scbd_uniform(mixed(seed)))) *
         std::cos(6.283185307179586 * scbd_uniform(mixed(~seed)));
}

class Hard {
 public:
  static constexpr const char* kName = "hard";
  static constexpr const char* kSummary = "Targets with known answers";
  static constexpr const char* kOptionsSchema = R"({"type": "object", "properties": {
    "shape": {"type": "string", "default": "normal"},
    "offset": {"type": "number", "default": 0},
    "noise": {"type": "number", "default": 1},
    "growth": {"type": "number", "default": 0, "description": "Of log noise, along x1."},
    "skew": {"type": "number", "default": 0.3, "description": "0 for normal noise."},
    "randomness": {"enum": ["input", "seed", "chaotic"], "default": "input"},
    "reference": {"enum": ["none", "exact"], "default": "none"},
    "impossible_below": {"type": "number", "default": -1e308},
    "nan_above": {"type": "number", "default": 1e308},
    "fails_after": {"type": "number", "default": 1e308}}})";

  explicit Hard(const Context& context)
      : shape_(shape_named(context.string("shape"))),
        offset_(context.number("offset")),
        noise_(context.number("noise")),
        growth_(context.number("growth")),
        skew_(context.number("skew")),
        seeded_(context.string("randomness") != "input"),
        chaotic_(context.string("randomness") == "chaotic"),
        has_reference_(context.string("reference") == "exact"),
        impossible_below_(context.number("impossible_below")),
        nan_above_(context.number("nan_above")),
        fails_after_(context.number("fails_after")) {}

  [[nodiscard]] Description describe() const {
    Description description{.input_count = seeded_ ? 0U : 1U,
                            .input_kind = SCBD_INPUT_NORMAL,
                            .flags = seeded_ ? SCBD_MODEL_SEEDED : 0U};
    for (int j = 1; j <= shape_.parameters; ++j) {
      description.parameters.push_back({"x" + std::to_string(j)});
    }
    return description;
  }

  void evaluate(const scbd_batch& batch, double* values) const {
    const double x1 = batch.theta[0];
    if (x1 < impossible_below_) throw Impossible();
    if (fails_after_ < 1e308 && static_cast<double>(*done_ += batch.count) > fails_after_) {
      throw std::runtime_error("the licence has run out");
    }
    const double mean = x1 > nan_above_ ? std::nan("") : offset_ + shape_.loss(batch.theta);
    const double sd = noise_ * std::exp(growth_ * std::clamp(x1 - 1, -8.0, 8.0));
    const uint64_t salt = chaotic_ ? mixed(std::bit_cast<uint64_t>(x1)) : 0;
    for (uint64_t i = 0; i < batch.count; ++i) {
      const double z = seeded_ ? normal_from(batch.seeds[i] ^ salt) : batch.inputs[i];
      values[i] = mean + sd * (z + skew_ * (z * z - 1));
    }
  }

  [[nodiscard]] bool offers(std::string_view id) const {
    return id != SCBD_EXT_REFERENCE || has_reference_;
  }
  [[nodiscard]] double reference(const double* theta) const { return offset_ + shape_.loss(theta); }

 private:
  Shape shape_;
  double offset_;
  double noise_;
  double growth_;
  double skew_;
  bool seeded_;
  bool chaotic_;  // The noise at nearby thetas is independent, even from one seed.
  bool has_reference_;
  double impossible_below_;
  double nan_above_;
  double fails_after_;
  std::shared_ptr<std::atomic<uint64_t>> done_ = std::make_shared<std::atomic<uint64_t>>();
};

}  // namespace

SCBD_PLUGIN("hard", "1", Hard)

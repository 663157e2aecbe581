// Every kind of regression behind the surrogate, on functions that are known.
#include <doctest/doctest.h>

#include <cmath>

#include "surrogate/regression.hpp"

namespace scbd::test {
namespace {

constexpr double kCalls = 25;

Vector truth_at(std::span<const double> x) { return {std::sin(x[0]), x[0] * x[1] / 4, 1}; }

// One call has the sds 1, 2 and 1.
std::shared_ptr<const Regression> fitted(const RegressionKind& kind, uint64_t seed) {
  Random random(Stream(seed, Purpose::kCheck));
  RegressionData data{{2}, {3}, Vector(300, kCalls), Vector(300, kCalls)};
  while (data.inputs.count() < data.size()) {
    const Vector x{random.normal(), random.normal()};
    data.inputs.append(x);
    data.outputs.append(plus(truth_at(x), 1 / std::sqrt(kCalls),
                             Vector{random.normal(), 2 * random.normal(), random.normal()}));
  }
  return kind.fit(data, kind.tune(data, {{4, 4}}, true));
}

void check_noise_and_variance(const RegressionKind& kind) {
  constexpr int kFits = 30;
  const Matrix points{2, {0.5, -0.3}};
  double squares = 0;
  for (int seed = 0; seed < kFits; ++seed) {
    const auto fit = fitted(kind, seed);
    CHECK(std::abs(fit->noise()(1, 1) / 4 - 1) < 4 * std::sqrt(2.0 / 280));
    PredictionVariance variance;
    const Matrix means = fit->predict(points, &variance);
    for (size_t k = 0; k < 2; ++k) {
      squares += std::pow(means(0, k) - truth_at(points.row(0))[k], 2) /
                 (fit->noise()(k, k) * (variance.coefficients + variance.truncation));
    }
  }
  CHECK(std::abs(squares / (2 * kFits) - 1) < 4 * std::sqrt(1.0 / kFits));
}

void check_resampling(const RegressionKind& kind) {
  constexpr int kDraws = 800;
  const auto fit = fitted(kind, 0);
  const Matrix points{2, {1.5, 1, -0.2, 0.4}};
  std::vector<PredictionVariance> variances(2);
  const Matrix means = fit->predict(points, variances.data());
  double squares = 0;
  for (int k = 0; k < kDraws; ++k) {
    const Matrix other =
        fit->resampled(Stream(k, Purpose::kSurrogate), 1)->predict(points, nullptr);
    squares += std::pow(other(0, 1) - means(0, 1), 2) / kDraws;
  }
  CHECK(std::abs(squares / (fit->noise()(1, 1) * variances[0].coefficients) - 1) <
        4 * std::sqrt(2.0 / kDraws));

  Vector scratch(fit->scratch_size());
  Vector alone(3);
  fit->predict_one(points.row(1), scratch, alone);
  for (size_t k = 0; k < 3; ++k) CHECK(alone[k] == doctest::Approx(means(1, k)));
}

}  // namespace

TEST_CASE("a regression finds the noise, and its stated variance covers its error") {
  for (const RegressionKind& kind : regression_kinds()) {
    INFO(doctest::String(kind.name));
    check_noise_and_variance(kind);
  }
}

TEST_CASE("resampled fits spread as stated, and one point is predicted as among many") {
  for (const RegressionKind& kind : regression_kinds()) {
    INFO(doctest::String(kind.name));
    check_resampling(kind);
  }
}

}  // namespace scbd::test

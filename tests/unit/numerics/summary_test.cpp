#include "analysis/summary.hpp"

#include <doctest/doctest.h>

#include <cmath>

#include "base/random.hpp"

using namespace scbd;

namespace {

Draws draws_of(const std::vector<std::vector<double>>& chains) {
  Draws draws{.names = {"x"}};
  for (const auto& values : chains) {
    draws.chains.push_back({values, values, std::vector<int8_t>(values.size(), 1)});
  }
  return draws;
}

// Stationary and standard normal, with an autocorrelation time of (1 + rho) / (1 - rho).
Draws autoregressive(double rho, size_t length, uint64_t seed) {
  Random random(Stream(seed, Purpose::kCheck));
  std::vector<std::vector<double>> chains(4);
  for (auto& chain : chains) {
    chain.push_back(random.normal());
    while (chain.size() < length) {
      chain.push_back(rho * chain.back() + std::sqrt(1 - rho * rho) * random.normal());
    }
  }
  return draws_of(chains);
}

// The signed density 3 N(0, 1) - N(2, 0.25): its mean is -1, but that of |density| is 0.5.
Draws signed_mixture(size_t length, uint64_t seed) {
  Random random(Stream(seed, Purpose::kCheck));
  Draws draws = draws_of({4, std::vector<double>(length)});
  for (ChainDraws& chain : draws.chains) {
    for (size_t i = 0; i < length; ++i) {
      chain.signs[i] = random.uniform() < 0.25 ? -1 : 1;
      chain.values[i] = chain.signs[i] < 0 ? 2 + 0.5 * random.normal() : random.normal();
    }
  }
  return draws;
}

}  // namespace

TEST_CASE("with positive signs, the moments and quantiles are the usual ones") {
  const ParameterSummary summary = summarise(draws_of({{4, 1, 9, 2, 7}, {3, 10, 5, 8, 6}}), 0);
  CHECK(summary.mean == doctest::Approx(5.5));
  CHECK(summary.sd == doctest::Approx(std::sqrt(55.0 / 6)));
  for (size_t i = 0; i < kQuantileLevels.size(); ++i) {
    CHECK(summary.quantiles[i] == doctest::Approx(1 + 9 * kQuantileLevels[i]));
  }
}

TEST_CASE("a negative draw cancels a positive one in every summary") {
  Draws draws = draws_of({{1, 2, 50, 3, 50, 4, 5, 50, 50}});
  draws.chains[0].signs = {1, 1, 1, 1, -1, 1, 1, -1, 1};
  const ParameterSummary summary = summarise(draws, 0);
  CHECK(summary.mean == doctest::Approx(3));
  CHECK(summary.sd == doctest::Approx(std::sqrt(2.0 * 9 / 8)));
  CHECK(summary.quantiles[3] == doctest::Approx(3));
  CHECK(summary.quantiles[6] == doctest::Approx(4.9));
  CHECK(mean_sign(draws.chains[0]) == doctest::Approx(5.0 / 9));
}

TEST_CASE("the ESS of an autoregressive chain is its known value") {
  for (const double rho : {0.0, 0.8, 0.99}) {  // The last is slow enough to take the FFT.
    CAPTURE(rho);
    constexpr double kLength = 50'000;
    const double time = (1 + rho) / (1 - rho);
    // Sokal: a window of about five times that has a relative variance of 20 time / n.
    const double tolerance = 4 * std::sqrt(20 * time / (4 * kLength));
    const Draws draws = autoregressive(rho, kLength, 1);
    CHECK(std::abs(precision(draws, 0).ess * time / (4 * kLength) - 1) < tolerance);
    CHECK(std::abs(summed_ess(draws, 0) * time / (4 * kLength) - 1) < tolerance);
  }
}

TEST_CASE("the signed mean is centred on the truth, and its MCSE is its real spread") {
  constexpr int kRuns = 300;
  double sum = 0;
  double squares = 0;
  for (int seed = 0; seed < kRuns; ++seed) {
    const Precision found = precision(signed_mixture(1000, seed), 0);
    const double score = (found.mean + 1) / found.mcse;
    sum += score;
    squares += score * score;
  }
  CHECK(std::abs(sum / kRuns) < 4 / std::sqrt(kRuns));
  CHECK(std::abs(squares / kRuns - 1) < 4 * std::sqrt(2.0 / kRuns));
}

TEST_CASE("R-hat sees chains that differ in place, in spread or over time") {
  const auto rhat_after = [](auto change) {
    Draws draws = autoregressive(0, 2000, 2);
    for (size_t i = 0; i < 2000; ++i) change(draws.chains[0].values[i], i);
    return summarise(draws, 0).rhat;
  };
  CHECK(rhat_after([](double&, size_t) {}) < 1.005);
  CHECK(rhat_after([](double& x, size_t) { x += 1; }) > 1.05);
  CHECK(rhat_after([](double& x, size_t) { x *= 3; }) > 1.05);
  CHECK(rhat_after([](double& x, size_t i) { x += i < 1000 ? -1 : 1; }) > 1.05);
}

TEST_CASE("neither an offset nor a unit changes the ESS") {
  const Draws plain = autoregressive(0.5, 1000, 3);
  const Precision expected = precision(plain, 0);
  for (const auto& change : {std::pair{1e9, 1.0}, {0.0, 1e-200}, {0.0, 1e200}}) {
    Draws draws = plain;
    for (ChainDraws& chain : draws.chains) {
      for (double& value : chain.values) value = change.first + change.second * value;
    }
    CHECK(precision(draws, 0).ess == doctest::Approx(expected.ess));
    CHECK(precision(draws, 0).sd / change.second == doctest::Approx(expected.sd));
  }
}

TEST_CASE("what the draws cannot tell is undefined") {
  Draws stuck = autoregressive(0, 100, 4);
  stuck.chains[1].values.assign(100, 0.3);
  CHECK(std::isnan(summarise(stuck, 0).ess));

  Draws cancelling = draws_of({{1, 2, 3, 4}});
  cancelling.chains[0].signs = {1, -1, 1, -1};
  CHECK(std::isnan(summarise(cancelling, 0).mean));
  CHECK(std::isnan(summarise(cancelling, 0).quantiles[3]));

  CHECK(summarise(draws_of({{2}}), 0).mean == 2);
  CHECK(std::isnan(summarise(draws_of({{2}}), 0).rhat));
  CHECK(std::isnan(summarise(draws_of({{}, {}}), 0).mean));
}

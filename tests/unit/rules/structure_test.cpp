// What sets the Sobol and lattice points apart.
#include <doctest/doctest.h>

#include <algorithm>
#include <boost/random/sobol.hpp>
#include <cmath>
#include <numbers>
#include <numeric>
#include <set>

#include "support/rule_blocks.hpp"

namespace scbd::test {
namespace {

TEST_CASE("unscrambled, the points are those of Boost's own generator") {
  constexpr size_t kDimension = 200;
  constexpr size_t kSize = 1024;
  const RulePlan plan = bundled_rule("sobol").plan(kDimension, kSize);
  Numbers points(kDimension * kSize);
  plan.fill(std::vector<uint64_t>(plan.words_per_block()).data(), 1, points.data(), kSize, nullptr);
  boost::random::sobol generator(kDimension);
  for (size_t i = 1; i < kSize; ++i) {  // Boost skips the origin and goes in Gray code order.
    for (size_t j = 0; j < kDimension; ++j) {
      REQUIRE(points[j * kSize + (i ^ i >> 1U)] == to_uniform(generator()));
    }
  }
}

TEST_CASE("scrambled, two coordinates have one point in every dyadic box") {
  constexpr int kDigits = 7;
  constexpr size_t kSize = 1U << kDigits;
  const auto x = draw_blocks("sobol", 2, kSize, 10, 1);
  for (size_t first = 0; first < x[0].size(); first += kSize) {
    for (int digits = 0; digits <= kDigits; ++digits) {
      std::set<std::pair<double, double>> boxes;
      for (size_t b = first; b < first + kSize; ++b) {
        boxes.emplace(std::floor(std::ldexp(x[0][b], digits)),
                      std::floor(std::ldexp(x[1][b], kDigits - digits)));
      }
      CHECK(boxes.size() == kSize);
    }
  }
}

// Read from the step between the first two points, after checking that all steps equal it.
std::vector<size_t> generator_of(size_t dimension, size_t size) {
  std::vector<size_t> generator;
  const auto count = static_cast<double>(size);
  for (const Numbers& row : draw_blocks("lattice", dimension, size, 1, 2)) {
    generator.push_back(static_cast<size_t>(std::lround((1 + row[1] - row[0]) * count)) % size);
    double worst = 0;
    for (size_t b = 0; b < size; ++b) {
      const double offset = static_cast<double>(b * generator.back() % size) / count;
      worst = std::max(worst, std::abs(std::remainder(row[b] - row[0] - offset, 1)));
    }
    CHECK(worst < 1e-13);
  }
  return generator;
}

// The squared worst-case error in the Korobov space whose weights are 1 / dimension.
double korobov_error(const std::vector<size_t>& generator, size_t size) {
  const double scale = 2 * std::pow(std::numbers::pi, 2) / static_cast<double>(generator.size());
  double total = 0;
  for (size_t b = 0; b < size; ++b) {
    double product = 1;
    for (const size_t component : generator) {
      const double x = static_cast<double>(b * component % size) / static_cast<double>(size);
      product *= 1 + scale * (x * x - x + 1.0 / 6);
    }
    total += product - 1;
  }
  return total / static_cast<double>(size);
}

TEST_CASE("a Fibonacci size has the Fibonacci generator") {
  CHECK(generator_of(2, 34) == std::vector<size_t>{1, 21});
  CHECK(generator_of(2, 987) == std::vector<size_t>{1, 610});
}

TEST_CASE("no other last component gives a smaller worst-case error") {
  for (const size_t size : {12, 101, 256}) {
    for (const size_t dimension : {2, 3, 10}) {
      std::vector<size_t> generator = generator_of(dimension, size);
      const double found = korobov_error(generator, size);
      for (size_t other = 1; other < size; ++other) {
        generator.back() = other;
        if (std::gcd(other, size) == 1) {
          REQUIRE(found <= korobov_error(generator, size) * (1 + 1e-9));
        }
      }
    }
  }
}

TEST_CASE("a lattice too large for a full search still beats most random generators") {
  constexpr size_t kSize = 100'003;
  std::vector<size_t> generator = generator_of(4, kSize);
  const double found = korobov_error(generator, kSize);
  Random random(Stream(3, Purpose::kCheck));
  int beaten = 0;
  for (int trial = 0; trial < 20; ++trial) {
    std::generate(generator.begin(), generator.end(), [&] { return 1 + random.below(kSize - 1); });
    beaten += static_cast<int>(found < korobov_error(generator, kSize));
  }
  CHECK(beaten >= 18);
}

TEST_CASE("a lattice's error falls exponentially on a smooth periodic integrand") {
  const auto error = [](size_t size) {
    const auto x = draw_blocks("lattice", 2, size, 1, 4);
    double total = 0;
    for (size_t b = 0; b < size; ++b) {
      const double turn = 2 * std::numbers::pi;
      total += std::exp(std::cos(turn * x[0][b]) + std::sin(turn * x[1][b]));
    }
    return std::abs(total / static_cast<double>(size) - std::pow(std::cyl_bessel_i(0, 1), 2));
  };
  CHECK(error(34) < 1e-4);
  CHECK(error(233) < 1e-13);
}

}  // namespace
}  // namespace scbd::test

// What the host relies on in any rule.
#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>

#include "base/errors.hpp"
#include "support/rule_blocks.hpp"
#include "support/vector_targets.hpp"

namespace scbd::test {
namespace {

// Pearson's statistic for pairs in a square grid, in standard deviations above its mean.
template <class Pair>
double departure_from_uniform(size_t count, Pair pair) {
  constexpr size_t kSide = 8;
  constexpr double kFreedom = kSide * kSide - 1;
  Numbers cells(kSide * kSide);
  for (size_t i = 0; i < count; ++i) {
    const auto [u, v] = pair(i);
    ++cells.at(static_cast<size_t>(u * kSide) * kSide + static_cast<size_t>(v * kSide));
  }
  const double expected = static_cast<double>(count) / (kSide * kSide);
  double statistic = 0;
  for (const double found : cells) {
    statistic += (found - expected) * (found - expected) / expected;
  }
  return (statistic - kFreedom) / std::sqrt(2 * kFreedom);
}

constexpr double kRare = 5.5;  // One in 400,000 for 63 degrees of freedom.

TEST_CASE("each point of a block is uniform in the cube, down to its later digits") {
  constexpr size_t kCount = 4000;
  for (const std::string& rule : kRules) {
    for (const size_t size : {1, 2, 16}) {
      const auto x = draw_blocks(rule, 3, size, kCount, 1);
      for (size_t b = 0; b < size; ++b) {
        INFO(rule, ", B = ", size, ", point ", b);
        const auto at = [&](size_t j, size_t k) { return x[j][k * size + b]; };
        CHECK(departure_from_uniform(
                  kCount, [&](size_t k) { return std::pair(at(0, k), at(1, k)); }) < kRare);
        CHECK(departure_from_uniform(kCount, [&](size_t k) {
                return std::pair(at(2, k), std::fmod(at(2, k) * 0x1p40, 1));
              }) < kRare);
      }
    }
  }
}

TEST_CASE("neighbouring blocks are independent") {
  constexpr size_t kCount = 4000;
  for (const std::string& rule : kRules) {
    const auto x = draw_blocks(rule, 2, 4, 2 * kCount, 2);
    for (size_t i = 0; i < 16; ++i) {
      INFO(rule, ", pair ", i);
      CHECK(departure_from_uniform(kCount, [&](size_t k) {
              return std::pair(x[i % 2][8 * k + i / 4], x[i / 2 % 2][8 * k + 4]);
            }) < kRare);
    }
  }
}

TEST_CASE("a block depends on its own words alone, on any target, and nothing else is written") {
  constexpr size_t kDimension = 3;
  constexpr size_t kCount = 5;
  for (const std::string& rule : kRules) {
    for (const size_t wanted : {1, 2, 3, 4, 6, 8, 13, 64}) {
      const size_t size = bundled_rule(rule).served_size(kDimension, wanted);
      INFO(rule, ", B = ", size);
      const RulePlan plan = bundled_rule(rule).plan(kDimension, size);
      const auto words = random_words(kCount * plan.words_per_block(), 3);
      const size_t stride = kCount * size + 1;
      Numbers singly(kDimension * stride + 8, -1);
      for (size_t k = kCount; k-- > 0;) {
        plan.fill(&words[k * plan.words_per_block()], 1, &singly[k * size], stride, nullptr);
      }
      CHECK(std::count(singly.begin(), singly.end(), -1) == kDimension + 8);
      on_each_vector_target([&] {
        Numbers together(singly.size(), -1);
        plan.fill(words.data(), kCount, together.data(), stride, nullptr);
        CHECK(together == singly);
      });
    }
  }
}

TEST_CASE("no words give exactly 0 or 1") {
  for (const std::string& rule : kRules) {
    for (const size_t wanted : {1, 2, 3, 49, 1024}) {
      const size_t size = bundled_rule(rule).served_size(2, wanted);
      const RulePlan plan = bundled_rule(rule).plan(2, size);
      for (const uint64_t word : {uint64_t{0}, UINT64_MAX, uint64_t{1} << 63U, UINT64_MAX / 2}) {
        INFO(rule, ", B = ", size, ", word ", word);
        Numbers points(2 * size);
        plan.fill(std::vector(plan.words_per_block(), word).data(), 1, points.data(), size,
                  nullptr);
        CHECK(*std::min_element(points.begin(), points.end()) > 0);
        CHECK(*std::max_element(points.begin(), points.end()) < 1);
      }
    }
  }
}

TEST_CASE("all but mc put one point in each stratum of each coordinate") {
  for (const std::string rule : {"stratified", "sobol", "lattice"}) {
    for (const size_t wanted : {2, 6, 7, 30, 1000}) {
      const size_t size = bundled_rule(rule).served_size(12, wanted);
      for (Numbers row : draw_blocks(rule, 12, size, 1, 4)) {
        std::sort(row.begin(), row.end());
        for (size_t b = 0; b < size; ++b) {
          INFO(rule, ", B = ", size);
          REQUIRE(static_cast<size_t>(row[b] * static_cast<double>(size)) == b);
        }
      }
    }
  }
}

TEST_CASE("a linear integrand has the variance that theory gives") {
  // The powers are of B: Owen (1997) for the scrambled net, and a shifted grid for the lattice.
  const std::vector<std::pair<std::string, double>> powers{
      {"mc", 1}, {"stratified", 3}, {"sobol", 3}, {"lattice", 2}};
  for (const auto& entry : powers) {
    for (const size_t size : {2, 8, 32}) {
      INFO(entry.first, ", B = ", size);
      Numbers squares = block_means(draw_blocks(entry.first, 2, size, 20000, 5)[1], size);
      for (double& mean : squares) {
        mean = 12 * std::pow(size, entry.second) * (mean - 0.5) * (mean - 0.5);
      }
      const Estimate ratio = estimate_mean(squares);
      CHECK(std::abs(ratio.mean - 1) < 4 * ratio.standard_error);
      CHECK(ratio.standard_error < 0.1);
    }
  }
}

TEST_CASE("rules declare what they are and what they serve") {
  CHECK(bundled_rule("mc").iid());
  CHECK(bundled_rule("lattice").periodic());
  const Rule sobol = bundled_rule("sobol");
  CHECK(sobol.served_size(2, 0) == 1);
  CHECK(sobol.served_size(2, 100) == 128);
  CHECK(sobol.served_size(2, UINT64_MAX) == 0);
  CHECK(sobol.served_size(3667, 4) == 4);
  CHECK_THROWS_AS(sobol.require_served(2, 100), BadInput);
  CHECK_THROWS_AS(sobol.require_served(3668, 4), BadInput);
  const Rule lattice = bundled_rule("lattice");
  CHECK(lattice.served_size(5000, 100) == 100);
  CHECK(lattice.preferred_size(1, 6) == 6);
  CHECK(lattice.preferred_size(2, 22) == 34);
  CHECK(lattice.preferred_size(10, 24) == 29);
  CHECK(lattice.preferred_size(2, UINT64_MAX) == 0);
}

}  // namespace
}  // namespace scbd::test

#include "selection/planner.hpp"

#include <doctest/doctest.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "base/random.hpp"
#include "support/paths.hpp"
#include "weight/bessel.hpp"

using namespace scbd;

TEST_CASE("the sign probability and the cap match the reference") {
  const auto& rows = test::reference_values().at("gaussian_signs");
  REQUIRE(!rows.empty());
  for (const auto& row : rows) {
    CAPTURE(row.dump());
    const double probability = gaussian_negative_probability(row.at("K"), row.at("tau2"));
    CHECK(std::abs(probability / row.at("negative_probability").get<double>() - 1) < 1e-8);
    CHECK(std::abs(gaussian_tau2_cap(row.at("K"), 0.05) -
                   row.at("tau2_cap_at_0.05").get<double>()) < 1e-9);
  }
}

TEST_CASE("the sign probability is the frequency of negative factors on Gaussian blocks") {
  constexpr int kRepeats = 20'000;
  Random random(Stream(1, Purpose::kCheck));
  for (const size_t block_count : {2, 3, 4, 7}) {
    for (const double tau2 : {1.5, 30.0}) {
      int negatives = 0;
      for (int i = 0; i < kRepeats; ++i) {
        double squares = 0;
        for (size_t k = 1; k < block_count; ++k) squares += std::pow(random.normal(), 2);
        negatives += bessel_factor(block_count, std::sqrt(tau2 * squares)).sign < 0 ? 1 : 0;
      }
      const double p = gaussian_negative_probability(block_count, tau2);
      CHECK(std::abs(negatives - kRepeats * p) < 4 * std::sqrt(kRepeats * p * (1 - p)));
    }
  }
}

TEST_CASE("at the cap, the sign probability is just under q0") {
  for (const size_t block_count : {2, 3, 5, 20}) {
    const double p =
        gaussian_negative_probability(block_count, gaussian_tau2_cap(block_count, 0.01));
    CHECK(p <= 0.01 + 1e-12);
    CHECK(p > 0.009);
  }
}

#include <doctest/doctest.h>

#include <cmath>

#include "sampler/mixture_polish.hpp"
#include "sampler/ridgeline.hpp"

namespace scbd::test {
namespace {

std::vector<Component> two_components() {
  return {{0.3, {0, 0, 0}, {3, {1, 0, 0, 0.5, 2, 0, -1, 0.2, 0.1}}},
          {0.7, {9, -4, 1}, {3, {0.1, 0, 0, 0, 1, 0, 0.3, 0, 3}}}};
}

TEST_CASE("a tile's densities and shares are those of its positions, however far out") {
  Mixture mixture(two_components());
  Positions positions;
  for (int i = 0; i < 21; ++i) positions.push_back({std::pow(1e4, i - 1), 0.5 * i, -1.0 * i});
  const Tiles tiles(positions);
  for (size_t i = 0; i < positions.size(); ++i) {
    const Tile tile = tiles[i / kTileSize];
    const double density = mixture.log_density(positions[i]);
    const double share = mixture.shares()[1];
    CHECK(mixture.log_densities(tile)[i % kTileSize] == density);
    mixture.apportion(tile);
    CHECK(mixture.shares_of(1)[i % kTileSize] == share);
  }
}

TEST_CASE("the copies that fill the last tile count for nothing in a fit") {
  const Positions positions{{100}, {1}, {2}};
  const Component fit = fit_spread(positions, 3, {1, {0}, {1, {1}}});
  CHECK(fit.centre[0] == doctest::Approx(103.0 / 3));
  // The three squared deviations, and one draw's worth of the earlier variance.
  CHECK(std::pow(fit.scale(0, 0), 2) == doctest::Approx((10005 - 103.0 * 103 / 3 + 1) / 4));
}

TEST_CASE(
    "polishing finds the weights of two modes from their densities, whatever the draws show") {
  std::vector<Component> truth = two_components();
  truth.push_back({0.04, {5, -2, 0}, {3, {9, 0, 0, 0, 9, 0, 0, 0, 9}}});
  std::vector<Component> rough = truth;
  rough[0].weight = rough[1].weight = 0.5;
  rough[0].centre[0] += 0.02;
  rough[1].scale(2, 2) *= 1.2;
  Mixture target(truth);
  const Mixture source(rough);
  Random random(Stream(1, Purpose::kStates));
  Positions draws;
  Vector log_densities;
  while (draws.size() < 1000) {
    log_densities.push_back(100 + target.log_density(draws.emplace_back(source.draw(random))));
  }
  // A count of 1,000 right draws would have a standard error of 0.014 for the weight.
  const std::vector<Component> polished = polish_mixture(rough, draws, log_densities);
  CHECK(std::abs(polished[0].weight - 0.3) < 0.005);
  CHECK(std::abs(polished[0].centre[0]) < 0.005);
  CHECK(std::abs(polished[1].scale(2, 2) - 3) < 0.03);
  CHECK(polished[2].weight == 0.04);
}

TEST_CASE("the ridgeline finds the valley between two normals, and goes round a corner") {
  const Matrix unit{2, {1, 0, 0, 1}};
  CHECK(ridgeline_ratio({1, {0, 0}, unit}, {1, {3, 4}, unit}) ==
        doctest::Approx(2 * std::exp(-25.0 / 8) / (1 + std::exp(-12.5))));
  // Two thin arms that cross one sd from each centre.
  CHECK(ridgeline_ratio({1, {1, 0}, {2, {1, 0, 0, 0.01}}}, {1, {0, 1}, {2, {0.01, 0, 0, 1}}}) >
        std::exp(-0.5));
}

}  // namespace
}  // namespace scbd::test

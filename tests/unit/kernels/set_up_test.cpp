// What the kernel losses settle from a table: bandwidths, conditions, and low ranks.
#include <doctest/doctest.h>

#include <cmath>
#include <functional>

#include "base/errors.hpp"
#include "common/bandwidths.hpp"
#include "common/kernel_mean.hpp"
#include "runtime/features.hpp"
#include "unit/kernels/definitions.hpp"

namespace scbd::test {
namespace {

Numbers drawn(size_t count, const std::function<double(Random&)>& draw, uint64_t seed = 1) {
  Random random(Stream(seed, Purpose::kCheck));
  Numbers values(count);
  for (double& value : values) value = draw(random);
  return values;
}

Numbers normals(size_t count, uint64_t seed = 1) {
  return drawn(
      count, [](Random& random) { return random.normal(); }, seed);
}

Numbers by_column(const std::vector<Numbers>& outputs, std::vector<sdk::Column> covariates = {}) {
  std::vector<sdk::Column> columns;
  for (const Numbers& values : outputs) columns.push_back({"y", values});
  return plugins::column_bandwidths(
      {columns, plugins::Covariates(std::move(covariates), {}), false});
}

TEST_CASE("bandwidths by column follow the unit, and not the outliers") {
  // Two standard normals lie within 0.1777 of each other with a chance of a tenth.
  const Numbers y = normals(3000);
  CHECK(by_column({y})[0] == doctest::Approx(0.5 * 5 * 0.1777).epsilon(0.04));

  Numbers other = normals(3000, 2);
  const Numbers before = by_column({y, other});
  for (double& value : other) value *= 1000;
  const Numbers after = by_column({y, other});
  CHECK(after[0] == before[0]);
  CHECK(after[1] == doctest::Approx(1000 * before[1]).epsilon(1e-12));

  Numbers spoiled = y;
  for (size_t i = 0; i < spoiled.size(); i += 10) spoiled[i] *= 1e20;
  CHECK(by_column({spoiled})[0] < 1.3 * by_column({y})[0]);

  const Numbers binary = drawn(3000, [](Random& random) { return random.uniform() < 0.2 ? 1 : 0; });
  CHECK(by_column({y, binary}) == Numbers{by_column({y})[0], 0.5});
}

TEST_CASE("what conditions explain is no part of a bandwidth") {
  Numbers y = normals(3000);
  Numbers condition;
  for (size_t i = 0; i < y.size(); ++i) y[i] += 100 * condition.emplace_back(i % 6);
  CHECK(by_column({y}, {{"c", condition}})[0] == doctest::Approx(2 * 0.1777).epsilon(0.1));
}

TEST_CASE("values that differ by rounding are ties") {
  Numbers exact;
  Numbers rounded;
  Numbers residues;
  for (size_t i = 0; i < 100; ++i) {
    const bool tied = i % 10 != 0;
    exact.push_back(tied ? 0.3 : static_cast<double>(i));
    rounded.push_back(tied && i % 2 == 0 ? 0.1 + 0.2 : exact.back());
    residues.push_back(rounded.back() - 0.3);
  }
  const double wanted = plugins::median_bandwidth({{"y", exact}});
  CHECK(wanted > 30);
  CHECK(plugins::median_bandwidth({{"y", rounded}}) == doctest::Approx(wanted));
  CHECK(plugins::median_bandwidth({{"y", residues}}) == doctest::Approx(wanted));
  CHECK_THROWS_AS(plugins::median_bandwidth({{"y", {0.3, 0.1 + 0.2}}}), sdk::BadInput);

  // Neither small values beside a missing-value code, nor fine ones on a large offset, are ties.
  const double unit = plugins::median_bandwidth({{"y", normals(200)}});
  Numbers small = normals(200);
  Numbers offset = small;
  for (double& value : small) value *= 1e-19;
  small.push_back(-999);
  for (double& value : offset) value = 1e9 + 1e-4 * value;
  CHECK(plugins::median_bandwidth({{"y", small}}) / 1e-19 == doctest::Approx(unit).epsilon(0.02));
  CHECK(plugins::median_bandwidth({{"y", offset}}) / 1e-4 == doctest::Approx(unit).epsilon(0.02));
}

TEST_CASE("a few well-filled values, or text, make conditions") {
  const auto cycle = [](size_t count, size_t period) {
    Numbers values;
    for (size_t i = 0; i < count; ++i) values.push_back(static_cast<double>(i % period));
    return values;
  };
  const auto bandwidths = [](std::vector<sdk::Column> columns, const Numbers& given = {}) {
    return plugins::Covariates(std::move(columns), given).bandwidths();
  };
  CHECK(bandwidths({{"dose", cycle(120, 6)}}) == Numbers{0});
  CHECK(bandwidths({{"dose", cycle(18, 6)}}) == Numbers{1});
  CHECK(bandwidths({{"age", normals(3000)}})[0] == doctest::Approx(0.954 / 2).epsilon(0.03));
  const sdk::Column text{"arm", cycle(6, 2), {"a", "b"}};
  CHECK(bandwidths({text, {"age", normals(6)}}, {2}) == Numbers{0, 2});
  CHECK_THROWS_AS(bandwidths({text}, {2}), sdk::BadInput);
  CHECK_THROWS_AS(bandwidths({text}, {0, 0}), sdk::BadInput);
}

TEST_CASE("a long table's kernel mean equals the sum over its rows") {
  using Shape = plugins::PairKernel::Shape;
  for (const Shape shape : {Shape::kGaussian, Shape::kCentredDistance}) {
    // An output, a covariate, and the output's distance from a centre at one of the rows.
    constexpr size_t kCount = 5000;
    const Numbers y = normals(kCount);
    const Numbers c = normals(kCount, 2);
    const auto cloud = [&](size_t count, double stretch) {
      plugins::PointCloud points;
      points.resize(3, count);
      for (size_t i = 0; i < count; ++i) {
        points.axis(0)[i] = stretch * y[i] / 2;
        points.axis(1)[i] = c[i] / 2;
        points.axis(2)[i] = std::abs(points.axis(0)[i] - y[0] / 2);
        points.weights()[i] = 1 + static_cast<double>(i % 3);
      }
      return points;
    };
    const plugins::PairKernel kernel =
        shape == Shape::kGaussian
            ? plugins::unit_gaussian(2)
            : plugins::PairKernel{.shape = shape, .centre = y[0] / 2, .covariate_count = 1};
    const plugins::PointCloud rows = cloud(kCount, 1);
    const plugins::KernelMean mean(kernel, rows, std::nullopt);
    for (const double stretch : {1.0, 1.0001, 0.9999, -3.0}) {
      const plugins::PointCloud probes = cloud(40, stretch);
      Numbers found(probes.count());
      mean.evaluate(probes.points(), found.data());
      for (size_t i = 0; i < found.size(); ++i) {
        const plugins::PointSet probe = probes.points().part(i, 1);
        const double direct = kernel.sum(probe, rows.points()) / *probe.weights;
        CHECK(std::abs(found[i] - direct) / (2 * kCount) < (stretch > 0 ? 1e-9 : 1e-6));
      }
    }
  }
}

TEST_CASE("the whitened loss of a table above its rank is within its bound") {
  const DiceDefinition definition(
      {.loss = "whitened-mmd", .outputs = 3, .rows = 250, .bandwidth = 1.6});
  const Loss loss(with_dice(), definition.request());
  const FeatureBasis basis = loss.feature_basis({.most_features = 4});
  const auto law = definition.law({10, 0});
  Numbers rows;
  for (size_t i = 0; i < 2 * law.size(); ++i) {
    const Numbers& outputs = law[i % law.size()].outputs;
    rows.insert(rows.end(), outputs.begin(), outputs.end());
  }
  Numbers f(basis.feature_count());
  double excess = 0;
  Cost cost;
  loss.open(cost).summarise(basis, rows.data(), 1, law.size(), f.data(), &excess);
  for (const double value : f) excess += value * value;
  const double exact = definition.loss_of(law) - definition.least_loss();
  CHECK(std::abs((excess - basis.least_loss()) / exact - 1) < 0.003);
}

}  // namespace
}  // namespace scbd::test

// Every estimate of mmd, energy and whitened-mmd, against the exact double sums.
#include <doctest/doctest.h>

#include <numeric>

#include "runtime/features.hpp"
#include "unit/kernels/definitions.hpp"

namespace scbd::test {
namespace {

std::vector<DiceProblem> dice_problems(bool with_covariates) {
  std::vector<DiceProblem> problems;
  for (const char* loss : {"mmd", "energy", "whitened-mmd"}) {
    problems.push_back({loss, 1});
    problems.push_back({loss, 3});
    problems.push_back({loss, 1, {}, Failures::kPenalise, true});
    problems.push_back({loss, 2, {}, Failures::kPenalise});
    if (with_covariates) {
      problems.push_back({loss, 1, {}, Failures::kRedraw});
      problems.push_back({loss, 1, {0}, Failures::kError, true});
      problems.push_back({loss, 1, {0.7}, Failures::kPenalise});
      problems.push_back({loss, 2, {1.2, 0}, Failures::kRedraw, true});
    }
  }
  return problems;
}

void check_unbiased(const char* what, const Numbers& values, double exact) {
  const Estimate estimate = estimate_mean(values);
  INFO(std::string(what), ": ", estimate.mean, " +- ", estimate.standard_error, ", exact ", exact);
  CHECK(std::abs(estimate.mean - exact) < 4.5 * estimate.standard_error);
}

// Independent estimates of |E f|^2 + E s, each from two groups.
Numbers feature_estimates(LossSession& session, const Loss& loss, const FeatureBasis& basis,
                          const Numbers& theta, size_t set_size, size_t group_count) {
  Random random(Stream(set_size, Purpose::kCheck));
  const size_t size = basis.feature_count();
  Numbers rows(2 * group_count * set_size * loss.row_layout().width);
  Numbers features(group_count * size);
  Numbers remainders(group_count);
  REQUIRE(session.simulate_rows(theta, random, 2 * group_count * set_size, set_size, rows.data()));
  session.summarise(basis, rows.data(), group_count, set_size, features.data(), remainders.data());
  Numbers estimates;
  for (size_t g = 0; g + 1 < group_count; g += 2) {
    const double* f = &features[g * size];
    estimates.push_back(
        std::inner_product(f, f + size, f + size, (remainders[g] + remainders[g + 1]) / 2));
  }

  Numbers alone(size);
  double remainder = 0;
  session.summarise(basis, &rows[rows.size() - rows.size() / group_count], 1, set_size,
                    alone.data(), &remainder);
  CHECK(remainder == remainders.back());
  CHECK(std::equal(alone.rbegin(), alone.rend(), features.rbegin()));
  return estimates;
}

TEST_CASE("pairs, cross pairs and features estimate the loss without bias") {
  const Numbers theta{10.4, 0.6};
  for (const DiceProblem& problem : dice_problems(true)) {
    INFO(problem.title());
    const DiceDefinition definition(problem);
    const double exact = definition.loss_of(definition.law(theta));
    const Loss loss(with_dice(), definition.request());
    Cost cost;
    LossSession session = loss.open(cost);
    Dice::calls = 0;

    Points pairs(loss.info(), 10000, 1);
    AlignedDoubles values(pairs.stride());
    REQUIRE(session.evaluate(theta, pairs.batch(), values.data()));
    check_unbiased("pairs", {values.begin(), values.end()}, exact);

    constexpr size_t kBlocks = 400;
    constexpr size_t kSetSize = 25;
    Points halves(loss.info(), 2 * kBlocks * kSetSize, 2, true);
    Numbers estimates(kBlocks);
    REQUIRE(session.cross(theta, halves.batch(), kSetSize, nullptr, estimates.data()));
    check_unbiased("cross pairs", estimates, exact);

    // Weights of mean 1 that are independent of the points leave the mean as it is.
    Random random(Stream(3, Purpose::kCheck));
    AlignedDoubles weights(halves.stride());
    std::ranges::generate(weights, [&] { return 0.5 + random.uniform(); });
    REQUIRE(session.cross(theta, halves.batch(), kSetSize, weights.data(), estimates.data()));
    check_unbiased("weighted cross pairs", estimates, exact);

    Numbers rows(200 * loss.row_layout().width);
    REQUIRE(session.simulate_rows(theta, random, 200, 1, rows.data()));
    const FeatureBasis good = loss.feature_basis({.rows = rows});
    const FeatureBasis poor = loss.feature_basis({.most_features = 2});
    CHECK(good.least_loss() == doctest::Approx(definition.least_loss()).epsilon(1e-7));
    check_unbiased("sets of 1", feature_estimates(session, loss, good, theta, 1, 3000), exact);
    check_unbiased("sets of 70", feature_estimates(session, loss, good, theta, 70, 200), exact);
    check_unbiased("a poor basis", feature_estimates(session, loss, poor, theta, 9, 1000), exact);
    CHECK(cost.simulator_calls == Dice::calls);
  }
}

// With a whole law as each of its two sets, a group gives the loss with no noise.
double loss_from_features(const Loss& loss, const FeatureBasis& basis,
                          const std::vector<DiceDefinition::Atom>& law, double* remainder) {
  Numbers rows;
  for (size_t i = 0; i < 2 * law.size(); ++i) {
    Numbers outputs = law[i % law.size()].outputs;
    outputs.resize(loss.row_layout().width, NAN);
    rows.insert(rows.end(), outputs.begin(), outputs.end());
  }
  Numbers f(basis.feature_count());
  Cost cost;
  loss.open(cost).summarise(basis, rows.data(), 1, law.size(), f.data(), remainder);
  return std::inner_product(f.begin(), f.end(), f.begin(), *remainder);
}

TEST_CASE("features and remainder add up to the loss exactly") {
  for (const DiceProblem& problem : dice_problems(false)) {
    INFO(problem.title());
    const DiceDefinition definition(problem);
    const Loss loss(with_dice(), definition.request());
    const FeatureBasis basis = loss.feature_basis({});
    for (const double shift : {10.0, 12.5, -300.0}) {
      const auto law = definition.law({shift, 0});
      double remainder = 0;
      const double excess = definition.loss_of(law) - definition.least_loss();
      CHECK(std::abs(loss_from_features(loss, basis, law, &remainder) - definition.loss_of(law)) <
            (problem.loss == "whitened-mmd" ? 1e-5 : 1e-11) * excess);
    }
  }
}

TEST_CASE("the features hold nearly all of the loss that varies") {
  for (const char* name : {"mmd", "energy", "whitened-mmd"}) {
    const DiceDefinition definition({.loss = name, .rows = 301});
    const Loss loss(with_dice(), definition.request());
    const FeatureBasis basis = loss.feature_basis({});
    const auto law = definition.law({10.8, 0});
    double remainder = 0;
    const double excess = loss_from_features(loss, basis, law, &remainder) - basis.least_loss();
    INFO(std::string(name), " with ", basis.feature_count(), " features");
    CHECK(basis.feature_count() < 30);
    CHECK(remainder - basis.least_loss() < 0.2 * excess);
  }
}

TEST_CASE("a basis may be plain or smoothed") {
  const DiceDefinition whitened({.loss = "whitened-mmd", .outputs = 2});
  const Loss loss(with_dice(), whitened.request());
  CHECK(loss.own_beta() == 41);
  const auto law = whitened.law({10.5, 0});
  double remainder = 0;
  for (const bool plain : {true, false}) {
    const DiceDefinition wanted(
        {.loss = plain ? "mmd" : "whitened-mmd", .outputs = 2, .bandwidth = 1.8});
    const FeatureBasis basis = loss.feature_basis({.plain = plain, .smoothing = 2});
    CHECK(loss_from_features(loss, basis, law, &remainder) ==
          doctest::Approx(wanted.loss_of(law)).epsilon(1e-6));
    CHECK(basis.least_loss() == doctest::Approx(wanted.least_loss()).epsilon(1e-6));
  }
  CHECK(!Loss(with_dice(), DiceDefinition({"mmd"}).request()).own_beta());
}

TEST_CASE("a session never lets the simulator past its limit") {
  const Loss loss(with_dice(), DiceDefinition({"mmd", 1, {}, Failures::kRedraw}).request());
  Cost cost;
  LossSession session = loss.open(cost);
  Random random(Stream(1, Purpose::kCheck));
  const Numbers theta{10, 0};
  Numbers rows(1000);
  Dice::calls = 0;
  session.limit_calls(999);
  CHECK_THROWS_AS((void)session.simulate_rows(theta, random, 1000, 1, rows.data()), OutOfCalls);
  CHECK(Dice::calls == 0);
  session.limit_calls(1500);  // Two tries in five fail, so 1,000 rows take about 1,667 calls.
  CHECK_THROWS_AS((void)session.simulate_rows(theta, random, 1000, 1, rows.data()), OutOfCalls);
  CHECK(Dice::calls > 1000);
  CHECK(Dice::calls <= 1500);
  CHECK(cost.simulator_calls == Dice::calls);
}

}  // namespace
}  // namespace scbd::test

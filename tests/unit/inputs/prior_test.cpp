#include <cmath>

#include "problem/parameter_space.hpp"
#include "refusal.hpp"

namespace scbd::test {
namespace {

constexpr double kInf = std::numeric_limits<double>::infinity();

Prior prior_of(const PriorSpec& spec) { return {"x", spec, -kInf, kInf}; }

struct Case {
  PriorSpec spec;
  double quantile;   // At 0.3.
  double log_ratio;  // Of the density at the 0.8 quantile to that at the 0.3 quantile.
};

// From scipy.stats, and for the far tails from mpmath at 50 digits.
const std::vector<Case> kCases{
    {{"uniform", {}, -1, 3}, 0.2, 0},
    {{"normal", {{"mean", 1}, {"sd", 2}}}, -0.0488010254160818, -0.216665202},
    {{"normal", {{"mean", 1}, {"sd", 2}}, -kInf, 0}, -1.65029325697642, 0.643737289},
    {{"log-normal", {{"meanlog", 0.5}, {"sdlog", 0.7}}}, 1.14215821207047, -1.17288042},
    {{"gamma", {{"shape", 0.5}, {"rate", 3}}}, 0.0247453103054242, -1.94870269},
    {{"beta", {{"alpha", 2}, {"beta", 0.7}}}, 0.647888043151292, 0.97984255},
    {{"exponential", {{"rate", 4}}, 0.5, 2}, 0.5889032963606, -1.24395855},
    {{"student-t", {{"df", 3}, {"location", 1}, {"scale", 2}}}, -0.168779454879638, -0.338332153},
    {{"log-uniform", {}, 1e-3, 50}, 0.0256856760741556, -5.40988914},
    {{"half-normal", {{"sd", 2}}}, 0.770640932815135, -0.746951277},
    {{"inverse-gamma", {{"shape", 1.5}, {"scale", 3}}}, 1.63716549777225, -1.90423262},
    {{"cauchy", {{"scale", 5}}, 0, kInf}, 2.54762724747214, -2.11791095},
    {{"normal", {{"mean", 0}, {"sd", 1}}, 12, kInf}, 12.0294849233341, -1.24435009},
    {{"normal", {{"mean", 0}, {"sd", 1}}, -kInf, -100}, -100.012037800033, 0.980731213},
    {{"gamma", {{"shape", 3}, {"rate", 1}}, 2000, kInf}, 2000.35703176536, -1.25276234},
    {{"log-normal", {{"meanlog", 0}, {"sdlog", 0.01}}, 2, kInf}, 2.00010289205761, -1.25268315},
};

TEST_CASE("quantiles and densities match independent values, far in the tails too") {
  for (const Case& each : kCases) {
    CAPTURE(each.spec.family);
    CAPTURE(each.quantile);
    const Prior prior = prior_of(each.spec);
    const double low = prior.quantile(0.3);
    const double high = prior.quantile(0.8);
    CHECK(std::abs(low - each.quantile) < 1e-5 * (high - low));
    CHECK(std::abs(prior.log_density(high) - prior.log_density(low) - each.log_ratio) < 1e-4);
    CHECK(prior.quantile(0) > prior.lower());
    CHECK(prior.quantile(1) < prior.upper());
  }
}

TEST_CASE("the density of a position, Jacobian included, has the prior's quantiles") {
  for (const Case& each : kCases) {
    CAPTURE(each.quantile);
    const ParameterSpace space({.names = {"x"}, .lower = {-kInf}, .upper = {kInf}},
                               {{"x", each.spec}});
    const Prior& prior = space.prior(0);
    const auto position = [&](double p) { return space.position({{prior.quantile(p)}}).front(); };
    double state = 0;
    const double peak = space.constrain({{position(0.5)}}, {&state, 1});
    const auto mass = [&](double from, double to) {
      constexpr int kCells = 2000;
      const double start = position(from);
      const double width = (position(to) - start) / kCells;
      double sum = 0;
      for (int i = 0; i < kCells; ++i) {
        sum += std::exp(space.constrain({{start + (i + 0.5) * width}}, {&state, 1}) - peak) * width;
      }
      return sum;
    };
    CHECK(mass(0.05, 0.35) / mass(0.35, 0.95) == doctest::Approx(0.5).epsilon(1e-4));
  }
}

const ModelInfo kInfo{.names = {"a", "b", "c"}, .lower = {-kInf, 0, 0}, .upper = {kInf, kInf, 1}};

TEST_CASE("a space leaves fixed parameters out, and cuts priors to the loss's bounds") {
  const ParameterSpace space(kInfo, {{"b", {"fixed", {{"value", 3}}}}, {"*", {"flat"}}});
  CHECK(space.names() == std::vector<std::string>{"a", "c"});
  CHECK(space.theta({{7, 0.5}}) == std::vector<double>{7, 3, 0.5});
  CHECK((!space.prior(0).proper() && space.prior(1).proper()));
  CHECK(space.log_prior({{0, 1.5}}) == -kInf);
  CHECK(std::isfinite(space.position({{0, 1}}).back()));
  std::vector<double> state(2);
  CHECK(space.constrain({{0, 50}}, state) == -kInf);
  CHECK(space.constrain({{NAN, 0}}, state) == -kInf);

  CHECK(space.named_state({{"c", 1}, {"b", 3}, {"a", -2}}, "here") == std::vector<double>{-2, 1});
  const auto refuses = [&](const std::map<std::string, double>& values, const char* part) {
    check_refusal([&] { return space.named_state(values, "here"); }, {"here", part});
  };
  refuses({{"a", 1}}, "\"c\" has no value");
  refuses({{"a", 1}, {"c", 2}}, "outside");
  refuses({{"a", 1}, {"b", 1}, {"c", 1}}, "fixes it at 3");
  refuses({{"A", 1}, {"c", 1}}, "Did you mean \"a\"");
}

TEST_CASE("joint priors keep the Jacobian, the inverse map and the draws right") {
  const PriorSpec order{.family = kOrderedFamily, .parameters = {"b", "a", "c"}};
  const PriorSpec pair{.family = "multivariate-normal",
                       .parameters = {"c", "a"},
                       .mean = {0.5, 0},
                       .covariance = {1, 0.6, 0.6, 2}};
  for (const auto& priors : std::vector<std::map<std::string, PriorSpec>>{
           {{"*", {"normal", {{"mean", 0}, {"sd", 1}}}}, {"order", order}},
           {{"*", {"log-uniform", {}, 0.01, 3}}, {"order", order}},
           {{"b", {"exponential", {{"rate", 2}}}}, {"pair", pair}, {"order", order}}}) {
    const ParameterSpace space(kInfo, priors);
    // The moments of the states, by summing the density of the positions over a grid.
    constexpr int kSide = 41;
    Vector sums(3);
    Vector squares(3);
    double mass = 0;
    Vector state(3);
    for (int cell = 0; cell < kSide * kSide * kSide; ++cell) {
      const auto axis = [&](int stride) {
        return 0.5 * (cell / stride % kSide) - 10;
      };  // NOLINT(*-integer-division)
      const double weight =
          std::exp(space.constrain({{axis(1), axis(kSide), axis(kSide * kSide)}}, state));
      mass += weight;
      for (size_t j = 0; j < 3; ++j) {
        sums[j] += weight * state[j];
        squares[j] += weight * state[j] * state[j];
      }
    }
    constexpr int kDraws = 2000;
    Random random(Stream(1, Purpose::kCheck));
    Vector means(3);
    for (int i = 0; i < kDraws; ++i) {
      state = space.draw(random);
      REQUIRE((0 < state[1] && state[1] < state[0] && state[0] < state[2] && state[2] < 1));
      means = plus(means, 1.0 / kDraws, state);
    }
    const Vector back = space.state(space.position(state));
    for (size_t j = 0; j < 3; ++j) {
      const double mean = sums[j] / mass;
      CHECK(std::abs(means[j] - mean) < 4 * std::sqrt((squares[j] / mass - mean * mean) / kDraws));
      CHECK(back[j] == doctest::Approx(state[j]).epsilon(1e-12));
    }
    CHECK(space.log_prior({{0.2, 0.3, 0.4}}) == -kInf);
  }
}

TEST_CASE("a fixed parameter in an ordering bounds its neighbours") {
  const PriorSpec order{.family = kOrderedFamily, .parameters = {"a", "b", "c"}};
  const auto space_at = [&](double value) {
    return ParameterSpace(
        kInfo, {{"*", {"flat"}}, {"b", {"fixed", {{"value", value}}}}, {"order", order}});
  };
  CHECK(space_at(0.25).prior(0).upper() == 0.25);
  CHECK(space_at(0.25).prior(1).lower() == 0.25);
  check_refusal([&] { return space_at(2); }, {"prior.order", "cannot be less"});
}

TEST_CASE("very wide bounds keep the digits of a state near their middle") {
  const ParameterSpace space(kInfo, {{"*", {"uniform", {}, -1e20, 1e20}}});
  CHECK(space.state(space.position({{1.25, 1, 0.5}}))[0] == doctest::Approx(1.25).epsilon(1e-14));
}

TEST_CASE("priors that do not suit the loss are refused") {
  const auto refuses = [](const std::map<std::string, PriorSpec>& priors, const char* part) {
    check_refusal([&] { return ParameterSpace(kInfo, priors); }, {part});
  };
  refuses({{"a", {"flat"}}}, "\"b\" has no prior");
  refuses({{"*", {"flat"}}, {"aa", {"flat"}}}, "unknown parameter \"aa\"");
  refuses({{"*", {"flat"}}, {"c", {"uniform", {}, 2, 3}}}, "no room");
  refuses({{"*", {"flat"}}, {"b", {"fixed", {{"value", -1}}}}}, "outside");
}

}  // namespace
}  // namespace scbd::test

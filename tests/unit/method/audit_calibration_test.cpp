// The default audit (pooled reference, common streams, posterior draws as states, repeated looks)
// on skewed blocks whose true total variation is known.
#include <doctest/doctest.h>
#include <fmt/format.h>

#include <cmath>
#include <complex>
#include <map>

#include "problems.hpp"
#include "sampler/adaptation.hpp"
#include "selection/states.hpp"
#include "tuning/sequential_audit.hpp"
#include "weight/weight.hpp"

namespace scbd::test {
namespace {

// The posterior is N(1, 1). A block's error is s (z + skew (z^2 - 1)) for a standard normal z, with
// s = noise exp(growth (x - 1)).
struct NoiseShape {
  const char* name;
  double skew;
  double growth;
  const char* randomness;
  bool exact_reference = false;  // With which the audit may pass on fewer repeats.
};

constexpr std::array kNoiseShapes{
    NoiseShape{"right skew", 0.3, 0.3, "input"},
    NoiseShape{"left skew", -0.1, 0.2, "input"},
    NoiseShape{"streams no help", 0.3, 0.3, "chaotic"},
    NoiseShape{"one tail", 0.3, 0.6, "input"},
    NoiseShape{"right skew, exact", 0.3, 0.3, "input", true},
    NoiseShape{"left skew, exact", -0.1, 0.2, "input", true},
    NoiseShape{"one tail, exact", 0.3, 0.6, "input", true},
};

// With K = 2 the Bessel factor is cos((e1 - e2) / 2), so Z = Re exp(t e1 + conj(t) e2) for
// t = (i - 1) / 2. The factor is then |M(t)|^2, where M is the error's moment generating function.
double exact_factor(double scale, double skew) {
  const std::complex<double> t = scale * std::complex(-0.5, 0.5);
  const std::complex<double> rest = 1.0 - 2 * skew * t;
  return std::norm(std::exp(t * t / (2.0 * rest) - skew * t) / std::sqrt(rest));
}

double exact_variation(const NoiseShape& shape, double noise) {
  Vector masses;
  Vector tilted_masses;
  double total = 0;
  double tilted_total = 0;
  for (int node = -500; node <= 500; ++node) {
    const double x = node / 100.0;
    total += masses.emplace_back(std::exp(-x * x / 2));
    tilted_total += tilted_masses.emplace_back(
        masses.back() * exact_factor(noise * std::exp(shape.growth * x), shape.skew));
  }
  double sum = 0;
  for (size_t i = 0; i < masses.size(); ++i) {
    sum += std::abs(tilted_masses[i] / tilted_total - masses[i] / total);
  }
  return sum / 2;
}

double noise_for(const NoiseShape& shape, double tv) {
  double noise = 0.01;
  while (exact_variation(shape, noise) < tv) noise *= 1.1;
  noise /= 1.1;
  while (exact_variation(shape, noise) < tv) noise *= 1.001;
  return noise;
}

// As many independent draws as a pilot has effective ones.
PilotEstimate normal_pilot(const Stream& stream) {
  Random random(stream);
  PilotEstimate pilot{{1}, Positions(1000), initial_proposal({{1, {1}, {1, {1}}}})};
  for (Vector& position : pilot.positions) position = {1 + random.normal()};
  return pilot;
}

struct AuditRates {
  std::map<Decision, int> decisions;
  int limit_too_low = 0;
};

AuditRates audit_rates(const NoiseShape& shape, double tv, int trials) {
  const Problem problem =
      hard_problem(fmt::format(R"({{"noise": {}, "skew": {}, "growth": {}, "randomness": "{}"}})",
                               noise_for(shape, tv), shape.skew, shape.growth, shape.randomness));
  const Target target = plain_target(problem);
  const AuditSettings settings;
  Bench bench;
  AuditRates rates;
  double repeats = 0;
  double estimate = 0;
  for (int trial = 0; trial < trials; ++trial) {
    const Stream stream = Stream(trial, Purpose::kCheck).child(std::lround(1e4 * tv));
    const StateSet states = draw_tail_states(problem.space, normal_pilot(stream.child(0)),
                                             settings.states.count, stream.child(1));
    AuditDesign design = audit_design(target, settings, states, bench.work);
    for (size_t j = 0; shape.exact_reference && j < states.states.size(); ++j) {
      design.reference.push_back(std::pow(states.states[j][0] - 1, 2) / 2);
    }
    const AuditReport report = audit_candidate(target, {{"mc"}, 2}, design, settings,
                                               {UINT64_MAX, false}, stream.child(2), bench.work);
    ++rates.decisions[report.decision];
    rates.limit_too_low += report.tv_upper < tv ? 1 : 0;
    repeats += static_cast<double>(report.repeats) / trials;
    estimate += report.tv / trials;
  }
  MESSAGE(fmt::format(
      "{}, TV {}: pass {}, unresolved {}, fail {}; limit below the truth {}; mean "
      "estimate {:.4f} on {:.0f} repeats",
      shape.name, tv, rates.decisions[Decision::kPass], rates.decisions[Decision::kUnresolved],
      rates.decisions[Decision::kFail], rates.limit_too_low, estimate, repeats));
  return rates;
}

// A wrong decision may have a chance of 5%. This count is three standard errors above that.
void check_default_audit(const NoiseShape& shape, double tv, int trials) {
  const double rare = 0.05 * trials + 3 * std::sqrt(0.05 * 0.95 * trials);
  AuditRates rates = audit_rates(shape, tv, trials);
  CAPTURE(shape.name);
  CAPTURE(tv);
  CHECK(rates.decisions[tv < AuditSettings().epsilon ? Decision::kFail : Decision::kPass] <= rare);
  CHECK(rates.limit_too_low <= rare);
}

}  // namespace

// The mean of exp(2 x) under N(0, 1) has a sixth of its mass beyond 3 sds, as a steep error has.
TEST_CASE("the audit's states are unbiased for a steep error, and less noisy than equal shells") {
  constexpr int kTrials = 400;
  const Problem problem = hard_problem("{}");
  const auto errors_of = [&](auto draw) {
    Vector errors;
    for (int trial = 0; trial < kTrials; ++trial) {
      const Stream stream(trial, Purpose::kCheck);
      const PilotEstimate pilot = normal_pilot(stream.child(0));
      const StateSet set = draw(problem.space, pilot, 48, stream.child(1));
      double error = 0;
      for (const Vector& position : pilot.positions)
        error -= std::exp(2 * (position[0] - 1)) / 1000;
      for (size_t j = 0; j < set.states.size(); ++j)
        error += set.masses[j] * std::exp(2 * (set.states[j][0] - 1));
      errors.push_back(error);
    }
    return block_moments(errors);
  };
  const BlockMoments weighted = errors_of(draw_tail_states);
  CHECK(std::abs(weighted.mean) < 4 * std::sqrt(weighted.variance / kTrials));
  CHECK(weighted.variance < errors_of(draw_states).variance / 3);
}

TEST_CASE("the default audit seldom passes a bad candidate or fails a good one") {
  for (const NoiseShape& shape : kNoiseShapes) {
    for (const double tv : {0.005, 0.013}) check_default_audit(shape, tv, 10);
  }
}

// For the rates in the docs: test_method --no-skip -tc='*default*many trials*'
TEST_CASE("the default audit's rates in many trials" * doctest::skip()) {
  for (const NoiseShape& shape : kNoiseShapes) {
    for (const double tv : {0.005, 0.013, 0.02}) check_default_audit(shape, tv, 200);
  }
}

}  // namespace scbd::test

#include <doctest/doctest.h>

#include <cmath>

#include "problems.hpp"
#include "selection/audit.hpp"
#include "selection/medoids.hpp"
#include "selection/planner.hpp"
#include "selection/screen.hpp"
#include "tuning/sequential_audit.hpp"

namespace scbd::test {
namespace {

constexpr size_t kStates = 48;

// Normal blocks have factor 1. A false reference plants the factors 1 - 2 tv and 1 + 2 tv.
AuditDesign tilted(double tv) {
  AuditDesign design{{StateDesign::kList}};
  for (size_t j = 0; j < kStates; ++j) {
    const double deviation = (static_cast<double>(j) + 0.5) / kStates * 2 - 1;
    design.states.states.push_back({1 + deviation});
    design.states.masses.push_back(1.0 / kStates);
    design.reference.push_back(deviation * deviation / 2 +
                               std::log(1 + std::copysign(2 * tv, deviation)));
  }
  return design;
}

std::map<Decision, int> decisions(double tv, int trials) {
  const Problem problem = hard_problem(R"({"noise": 0.4, "skew": 0})");
  Bench bench;
  std::map<Decision, int> counts;
  const uint64_t evaluations = 4096 * kStates * 2;
  for (int trial = 0; trial < trials; ++trial) {
    const Stream stream = Stream(trial, Purpose::kCheck).child(std::lround(1e3 * tv));
    ++counts[audit_candidate(plain_target(problem), {{"mc"}, 2}, tilted(tv),
                             {.common_streams = false}, {evaluations}, stream, bench.work)
                 .decision];
  }
  MESSAGE("TV ", tv, ": pass ", counts[Decision::kPass], ", fail ", counts[Decision::kFail],
          ", unresolved ", counts[Decision::kUnresolved]);
  return counts;
}

void check_error_rates(int trials) {
  // Each limit is wrong at most 2.5% of the time at epsilon itself, and less often away from it.
  const int rare = 1 + trials / 40;
  for (const double good : {0.0, 0.005})
    CHECK(decisions(good, trials)[Decision::kPass] >= trials - rare);
  CHECK(decisions(0.013, trials)[Decision::kPass] <= rare);
  CHECK(decisions(0.02, trials)[Decision::kFail] >= trials - rare);
}

}  // namespace

TEST_CASE("the audit rarely passes a bad candidate and rarely fails a good one") {
  check_error_rates(8);
}

// For the rates in the docs: test_method --no-skip -tc='*many trials*'
TEST_CASE("the audit's error rates in many trials" * doctest::skip()) { check_error_rates(200); }

TEST_CASE("the audit's figures for a planted tilt") {
  const Problem problem = hard_problem(R"({"noise": 0.4, "skew": 0})");
  Bench bench;
  const AuditReport report =
      audit_candidate(plain_target(problem), {{"mc"}, 2}, tilted(0.05), {.repeats = 64},
                      {UINT64_MAX}, Stream(1, Purpose::kCheck), bench.work);
  // The noise is the same at every state, so common streams cancel it.
  CHECK(report.repeats == 64);
  CHECK(report.tv == doctest::Approx(0.05));
  CHECK(report.cv == doctest::Approx(0.1));
  CHECK(report.factors.front() == doctest::Approx(0.9));
  // 0.1 E|x| / sd(x) for a uniform x.
  CHECK(report.mean_shifts.front() == doctest::Approx(0.05 * std::sqrt(3.0)).epsilon(1e-4));
  CHECK(report.decision == Decision::kFail);
}

TEST_CASE("one estimated factor that is not positive stops a pass, however light its state") {
  AuditDesign design = tilted(0);
  design.reference.assign(kStates, 0);
  design.states.masses.front() = 1e-6;
  const auto decision_with = [&](double even, double odd) {
    BatchTallies tallies(
        kStates, std::vector<Tally>(32, {.repeats = 1, .log_scale = 0, .sum = 1, .abs_sum = 1}));
    for (size_t batch = 0; batch < 32; ++batch) tallies[0][batch].sum = batch % 2 == 0 ? even : odd;
    return assess(tallies, design, 1, 0.01, Stream(1, Purpose::kCheck)).decision;
  };
  CHECK(decision_with(1, -0.9) == Decision::kPass);
  CHECK(decision_with(0.9, -1) == Decision::kUnresolved);
  CHECK(decision_with(0, 0) == Decision::kUnresolved);
  CHECK(decision_with(-0.9, -1) == Decision::kFail);
}

TEST_CASE("mass on few states, or on few values of one parameter, cannot bear a pass") {
  StateSet grid;
  for (int i = 0; i < 36; ++i) {
    grid.states.push_back({std::floor(i / 6.0), std::fmod(i, 6.0)});
    grid.masses.push_back(1);
  }
  CHECK(spreads_mass(grid));
  std::fill_n(grid.masses.begin(), 6, 1000);
  CHECK(!spreads_mass(grid));
  CHECK(spreads_mass({{}, {{1}, {2}, {3}, {4}, {5}}, Vector(5, 0.2)}));
  CHECK(!spreads_mass({{}, {{1}, {2}, {3}, {4}, {4}}, Vector(5, 0.2)}));
}

TEST_CASE("the screen's statistics match the Gaussian theory") {
  constexpr size_t kRepeats = 20'000;
  const Problem problem = hard_problem(R"({"noise": 3, "skew": 0})");
  Bench bench;
  const std::vector<ScreenReport> reports =
      screen_design(plain_target(problem), {"mc"}, {5, 10}, {StateDesign::kList, {{0.0}}, {1.0}},
                    {.repeats = kRepeats}, Stream(1, Purpose::kCheck), bench.work);
  for (const ScreenReport& report : reports) {
    const size_t count = report.candidate.block_count;
    const double tau2 = 9.0 / static_cast<double>(count);
    const double negative = gaussian_negative_probability(count, tau2);
    CHECK(std::abs(report.worst.tau2 / tau2 - 1) < 4 * std::sqrt(2.0 / 4 / kRepeats));
    CHECK(std::abs(report.worst.negative_frequency - negative) <
          4 * std::sqrt(negative / kRepeats));
    CHECK(report.worst.zero_frequency == 0);
    CHECK(report.feasible == (negative < 0.05));
  }
  CHECK(reports[0].feasible != reports[1].feasible);
}

TEST_CASE("medoids stand at the middle of each cluster, with its mass") {
  const StateSet set{
      StateDesign::kGrid, {{0}, {1}, {2}, {100}, {101}, {102}}, {0.05, 0.4, 0.05, 0.05, 0.4, 0.05}};
  const StateSet medoids = weighted_medoids(set, 2, 1);
  CHECK(medoids.states == std::vector<Vector>{{1}, {101}});
  CHECK(medoids.masses[0] == doctest::Approx(0.5));
}

}  // namespace scbd::test

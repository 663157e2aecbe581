#include <doctest/doctest.h>

#include <cmath>
#include <complex>
#include <map>
#include <numbers>

#include "base/policy.hpp"
#include "selection/audit.hpp"
#include "weight/feature_blocks.hpp"
#include "weight/resampled_blocks.hpp"
#include "weight/weight.hpp"

namespace scbd::test {
namespace {

constexpr size_t kPlantedStates = 48;
constexpr size_t kPlantedGroups = 24;
constexpr double kBlockSd = 1.4;

// A standardised gamma variable (Marsaglia and Tsang 2000), for a shape of at least 1.
double standard_gamma(double shape, Random& random) {
  const double d = shape - 1.0 / 3;
  while (true) {
    const double z = random.normal();
    const double v = std::pow(1 + z / std::sqrt(9 * d), 3);
    if (v > 0 && std::log(random.uniform()) < z * z / 2 + d - d * v + d * std::log(v)) {
      return (d * v - shape) / std::sqrt(shape);
    }
  }
}

// For K = 3 the unit vectors that sum to zero form a circle, and a gamma block has a known mgf.
double gamma_factor(double shape, double sign) {
  constexpr int kAngles = 60;
  double sum = 0;
  for (int step = 0; step < kAngles; ++step) {
    std::complex<double> log_product = 0;
    for (int k = 0; k < 3; ++k) {
      const double angle = 2 * std::numbers::pi * (step / double{kAngles} + k / 3.0);
      const std::complex<double> z(-1.0 / 3, std::sqrt(2.0) / 3 * std::cos(angle));
      const std::complex<double> t = sign * kBlockSd * z / std::sqrt(shape);
      log_product -= shape * (std::log(1.0 - t) + t);
    }
    sum += std::exp(log_product).real() / kAngles;
  }
  return sum;
}

// Half the states have blocks skewed to the right, and half to the left.
double shape_for_tv(double tv) {
  double shape = 1e5;
  const auto tv_at = [](double at) {
    const double right = gamma_factor(at, 1);
    const double left = gamma_factor(at, -1);
    return std::abs(right - left) / (right + left) / 2;
  };
  while (tv_at(shape) < tv) shape *= 0.99;
  return shape;
}

double side_of(size_t state) { return state % 2 == 0 ? 1 : -1; }

BatchTallies resampled_gamma(double shape, const Stream& stream) {
  const PoolShape pool = SurrogatePolicy::kAudit;
  BatchTallies tallies;
  Random random(stream.child(kPlantedStates));
  for (size_t j = 0; j < kPlantedStates; ++j) {
    Vector groups(pool.batches * pool.groups);
    for (double& remainder : groups) {
      remainder = side_of(j) * kBlockSd * std::sqrt(kPlantedGroups) *
                  standard_gamma(shape / kPlantedGroups, random);
    }
    tallies.push_back(GroupPool(groups, 1, pool.batches)
                          .tallies({kPlantedGroups, 3, pool.blocks, 1}, stream.child(j)));
  }
  return tallies;
}

BatchTallies direct_gamma(double shape, const Stream& stream) {
  BatchTallies tallies(kPlantedStates);
  Random random(stream);
  Vector blocks(3 * 1024);
  for (size_t j = 0; j < kPlantedStates; ++j) {
    for (size_t batch = 0; batch < 32; ++batch) {
      for (double& block : blocks) block = side_of(j) * kBlockSd * standard_gamma(shape, random);
      tallies[j].push_back(tally_weights(blocks, 3, 1, true));
    }
  }
  return tallies;
}

std::map<Decision, int> planted_decisions(double tv, int trials, bool resampled) {
  AuditDesign design{{StateDesign::kList}};
  for (size_t j = 0; j < kPlantedStates; ++j) {
    design.states.states.push_back({static_cast<double>(j)});
    design.states.masses.push_back(1.0 / kPlantedStates);
    if (resampled) design.reference.push_back(0);
  }
  const double shape = shape_for_tv(tv);
  std::map<Decision, int> counts;
  for (int trial = 0; trial < trials; ++trial) {
    const Stream stream = Stream(trial, Purpose::kCheck).child(std::lround(1e3 * tv));
    ++counts[assess((resampled ? resampled_gamma : direct_gamma)(shape, stream.child(0)), design, 1,
                    0.01, stream.child(1))
                 .decision];
  }
  MESSAGE(std::string(resampled ? "resampled" : "direct"), ", TV ", tv, ": pass ",
          counts[Decision::kPass], ", fail ", counts[Decision::kFail], ", unresolved ",
          counts[Decision::kUnresolved]);
  return counts;
}

void check_planted_rates(int trials, bool resampled) {
  const int rare = trials / 20;
  CHECK(planted_decisions(0.005, trials, resampled)[Decision::kPass] >= trials - rare);
  CHECK(planted_decisions(0.013, trials, resampled)[Decision::kPass] <= rare);
  CHECK(planted_decisions(0.02, trials, resampled)[Decision::kFail] >= trials - rare);
}

// Three skewed features about a mean, so that both terms of the U-statistic matter.
Vector skewed_groups(size_t count, Random& random) {
  Vector groups;
  for (size_t i = 0; i < count; ++i) {
    for (const double mean : {0.5, -0.2, 0.0})
      groups.push_back(mean + 2 * standard_gamma(4, random));
    groups.push_back(random.normal());
  }
  return groups;
}

constexpr double kSkewedLoss = 0.5 * 0.5 + 0.2 * 0.2;

TEST_CASE("the estimate from all pairs is unbiased") {
  Random random(Stream(1, Purpose::kCheck));
  Vector estimates(20'000);
  for (double& estimate : estimates) estimate = all_pairs_loss(skewed_groups(3, random), 4);
  const BlockMoments moments = block_moments(estimates);
  CHECK(std::abs(moments.mean - kSkewedLoss) < 4 * std::sqrt(moments.variance / 20'000));
}

TEST_CASE("a pool gives the variance and the mean weight of real blocks") {
  constexpr size_t kGroups = 8;
  constexpr size_t kWeights = 12'000;
  Random random(Stream(2, Purpose::kCheck));
  Vector errors(4 * kWeights);
  for (double& error : errors)
    error = all_pairs_loss(skewed_groups(kGroups, random), 4) - kSkewedLoss;
  Vector weights;
  for (size_t i = 0; i < kWeights; ++i) {
    const BlockMoments moments = block_moments(std::span(errors).subspan(4 * i, 4));
    const SignedLog weight = signed_weight(moments, 4, 1, true);
    // The mean error is known to be zero, and cancels most of the weight's noise.
    weights.push_back(weight.sign * std::exp(weight.log_abs) + moments.mean);
  }
  const BlockMoments direct = block_moments(weights);

  const GroupPool pool(skewed_groups(16 * 1000, random), 4, 16);
  Vector factors;
  for (const Tally& tally : pool.tallies({kGroups, 4, 4000, 1}, Stream(3, Purpose::kCheck))) {
    factors.push_back(tally.sum * std::exp(tally.log_scale) / tally.repeats);
  }
  const BlockMoments resampled = block_moments(factors);
  const double error = std::sqrt(direct.variance / kWeights + resampled.variance / 16);
  CHECK(std::abs(resampled.mean - direct.mean) < 4 * error);
  CHECK(std::abs(direct.mean - 1) > 6 * error);  // There is a bias to be seen.
  CHECK(pool.block_variance(kGroups) ==
        doctest::Approx(block_moments(errors).variance).epsilon(0.12));
}

TEST_CASE("the resampled audit finds planted errors") { check_planted_rates(1, true); }

TEST_CASE("the resampled audit decides as the direct one does" * doctest::skip()) {
  check_planted_rates(40, true);
  check_planted_rates(40, false);
}

}  // namespace
}  // namespace scbd::test

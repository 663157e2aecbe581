#include "selection/assessment.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "weight/weight.hpp"

namespace scbd {
namespace {

constexpr size_t kResamples = 200;
constexpr double kLimit = 1.96;
// Standard errors below zero at which one of many factors is clearly not positive.
constexpr double kClearlyNegative = 5;
constexpr double kUndefined = std::numeric_limits<double>::quiet_NaN();

// One possible state. From a set of batches, mass * factor is
// height * mean(weights) * exp(mean(loss_errors)).
struct Site {
  size_t index = 0;
  double mass = 0;
  double height = 0;
  Vector weights;
  Vector loss_errors;  // Of the pooled reference, times beta; zero for an exact one.
  Tally total;
};

std::vector<Site> possible_sites(const BatchTallies& tallies, const AuditDesign& design,
                                 double beta) {
  const bool pooled = design.reference.empty();
  std::vector<Site> sites;
  double highest = -HUGE_VAL;
  double total_mass = 0;
  for (size_t j = 0; j < tallies.size(); ++j) {
    Site site{j, design.states.masses[j]};
    for (const Tally& batch : tallies[j]) site.total.merge(batch);
    const double reference = pooled ? site.total.mean_loss() : design.reference[j];
    if (!site.total.possible() || std::isnan(reference) || site.mass == 0) continue;
    for (const Tally& batch : tallies[j]) {
      site.weights.push_back(
          batch.sum == 0 ? 0 : batch.sum * std::exp(batch.log_scale - site.total.log_scale));
      site.loss_errors.push_back(pooled ? beta * (batch.mean_loss() - reference) : 0);
    }
    site.height = std::log(site.mass) + site.total.log_scale + beta * reference;
    highest = std::max(highest, site.height);
    total_mass += site.mass;
    sites.push_back(std::move(site));
  }
  for (Site& site : sites) {
    site.mass /= total_mass;
    site.height = std::exp(site.height - highest);
  }
  return sites;
}

// The posterior on the chosen sites: as intended, and as each half of the chosen batches and all
// of them imply. An implied one is undefined unless its total is positive.
struct Masses {
  Vector intended;
  std::array<Vector, 3> implied;
};

void normalise(Vector& masses) {
  const double total = std::accumulate(masses.begin(), masses.end(), 0.0);
  for (double& mass : masses) mass = total > 0 ? mass / total : kUndefined;
}

Masses masses_of(const std::vector<Site>& sites, const std::vector<size_t>& chosen,
                 const std::vector<size_t>& batches) {
  const size_t half = batches.size() / 2;
  Masses masses;
  for (const size_t j : chosen) {
    const Site& site = sites[j];
    std::array<double, 2> weight{};
    std::array<double, 2> root{};  // Of exp(mean(loss_errors)) in each half.
    for (size_t side = 0; side < 2; ++side) {
      double error = 0;
      for (size_t i = side * half; i < (side + 1) * half; ++i) {
        weight[side] += site.weights[batches[i]];
        error += site.loss_errors[batches[i]];
      }
      root[side] = error == 0 ? 1 : std::exp(error / static_cast<double>(batches.size()));
      masses.implied[side].push_back(site.height * weight[side] * root[side] * root[side]);
    }
    masses.implied[2].push_back(site.height * (weight[0] + weight[1]) * root[0] * root[1]);
    masses.intended.push_back(site.mass);
  }
  normalise(masses.intended);
  std::ranges::for_each(masses.implied, normalise);
  return masses;
}

// The paper's estimate, which noise pushes up.
double total_variation(const Masses& masses) {
  double sum = 0;
  for (size_t j = 0; j < masses.intended.size(); ++j) {
    sum += std::abs(masses.implied[2][j] - masses.intended[j]);
  }
  return sum / 2;
}

// Each gap's sign from one half and its value from the other, so that noise pushes it down.
double cross_fitted_variation(const Masses& masses) {
  double sum = 0;
  for (size_t j = 0; j < masses.intended.size(); ++j) {
    const double first = masses.implied[0][j] - masses.intended[j];
    const double second = masses.implied[1][j] - masses.intended[j];
    sum += (first > 0 ? second : -second) + (second > 0 ? first : -first);
  }
  return sum / 4;
}

std::vector<size_t> each_of(size_t count) {
  std::vector<size_t> indices(count);
  std::iota(indices.begin(), indices.end(), 0);
  return indices;
}

// Undefined when more than a few resamples are.
double standard_deviation(Vector values) {
  const size_t undefined = std::erase_if(values, [](double value) { return std::isnan(value); });
  return undefined * 40 > kResamples ? kUndefined : std::sqrt(block_moments(values).variance);
}

// Resamples batches within their halves, and the states too when they are posterior draws.
void add_limits(AuditReport& report, const std::vector<Site>& sites, bool states_are_draws,
                const Stream& stream) {
  Random random(stream);
  std::vector<size_t> chosen = each_of(sites.size());
  std::vector<size_t> batches = each_of(sites.front().weights.size());
  const size_t half = batches.size() / 2;
  Vector plain;
  Vector cross_fitted;
  for (size_t resample = 0; resample < kResamples; ++resample) {
    for (size_t i = 0; i < batches.size(); ++i) batches[i] = i / half * half + random.below(half);
    if (states_are_draws) std::ranges::generate(chosen, [&] { return random.below(sites.size()); });
    const Masses masses = masses_of(sites, chosen, batches);
    plain.push_back(total_variation(masses));
    cross_fitted.push_back(cross_fitted_variation(masses));
  }
  report.tv_mcse = standard_deviation(plain);
  report.tv_upper = report.tv + kLimit * report.tv_mcse;
  report.tv_lower = report.tv_cross_fit - kLimit * standard_deviation(cross_fitted);
}

double mean_shift(const std::vector<Site>& sites, const Masses& masses, const StateSet& states,
                  size_t parameter) {
  double mean = 0;
  for (const Site& site : sites) mean += site.mass * states.states[site.index][parameter];
  double variance = 0;
  double shift = 0;
  for (size_t j = 0; j < sites.size(); ++j) {
    const double deviation = states.states[sites[j].index][parameter] - mean;
    variance += sites[j].mass * deviation * deviation;
    shift += masses.implied[2][j] * deviation;
  }
  return shift / std::sqrt(variance);
}

// The mean weight over its standard error, with the pooled reference's share taken out.
double signal_to_noise(const Site& site) {
  const double mean = block_moments(site.weights).mean;
  const double variance = block_moments(plus(site.weights, mean, site.loss_errors)).variance;
  return mean / std::sqrt(variance / static_cast<double>(site.weights.size()));
}

void add_pointwise_figures(AuditReport& report, const std::vector<Site>& sites,
                           const Masses& masses) {
  double variance = 0;
  double signed_mass = 0;
  double unsigned_mass = 0;
  report.max_negative_frequency = report.weighted_negative_frequency = 0;
  for (size_t j = 0; j < sites.size(); ++j) {
    const Site& site = sites[j];
    const double factor = masses.implied[2][j] / site.mass;
    report.factors[site.index] = factor;
    report.factor_errors[site.index] = std::abs(factor / signal_to_noise(site));
    variance += site.mass * (factor - 1) * (factor - 1);

    const double negative_frequency = site.total.negatives / site.total.repeats;
    report.max_negative_frequency = std::max(report.max_negative_frequency, negative_frequency);
    report.weighted_negative_frequency += site.mass * negative_frequency;
    signed_mass += site.height * site.total.sum;
    unsigned_mass += site.height * site.total.abs_sum;
  }
  report.cv = std::sqrt(variance);
  report.global_weighted_sign = signed_mass / unsigned_mass;
}

void decide(AuditReport& report, const std::vector<Site>& sites, double epsilon) {
  const auto negative = [](const Site& site) { return signal_to_noise(site) < -kClearlyNegative; };
  if (std::ranges::any_of(sites, negative)) {
    report.decision = Decision::kFail;
    report.reason = "the factor at one state is clearly negative";
  } else if (report.tv_upper <= epsilon) {
    report.decision = Decision::kPass;
    report.reason.clear();
  } else if (report.tv_lower > epsilon) {
    report.decision = Decision::kFail;
    report.reason =
        fmt::format("the error is at least {:.2g}, above epsilon = {}", report.tv_lower, epsilon);
  } else if (std::isnan(report.tv_upper)) {
    report.reason = "the weights are too noisy for the error to be measured";
  } else {
    report.reason = fmt::format("the error may be as large as {:.2g}, and epsilon is {}",
                                report.tv_upper, epsilon);
  }
}

}  // namespace

AuditReport unmeasured_audit(size_t dimension) {
  AuditReport report{.mean_shifts = Vector(dimension, kUndefined)};
  report.tv = report.tv_mcse = report.tv_upper = report.tv_cross_fit = report.tv_lower = report.cv =
      report.max_negative_frequency = report.weighted_negative_frequency =
          report.global_weighted_sign = kUndefined;
  return report;
}

AuditReport assess(const BatchTallies& tallies, const AuditDesign& design, double beta,
                   double epsilon, const Stream& stream) {
  AuditReport report = unmeasured_audit(design.states.states.front().size());
  report.factors = report.factor_errors = Vector(tallies.size(), kUndefined);
  const std::vector<Site> sites = possible_sites(tallies, design, beta);
  if (sites.empty()) {
    report.reason = "the loss declares every audited state impossible";
    return report;
  }

  const Masses masses = masses_of(sites, each_of(sites.size()), each_of(tallies.front().size()));
  report.repeats = static_cast<size_t>(sites.front().total.repeats);
  report.tv = total_variation(masses);
  report.tv_cross_fit = cross_fitted_variation(masses);
  add_limits(report, sites, design.states.design == StateDesign::kDraws, stream);
  add_pointwise_figures(report, sites, masses);
  for (size_t j = 0; j < report.mean_shifts.size(); ++j) {
    report.mean_shifts[j] = mean_shift(sites, masses, design.states, j);
  }
  decide(report, sites, epsilon);
  return report;
}

}  // namespace scbd

// The chain's target is pi(theta) w(theta), where the factor w is E Z exp(beta loss). On states
// with posterior masses omega_j, it gives the masses p_j = omega_j w_j / sum_i omega_i w_i. The
// paper's TV = (1/2) sum_j omega_j |w_j / mean w - 1| is then (1/2) sum_j |p_j - omega_j|.
#include "selection/audit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <numeric>

#include "weight/weight.hpp"

namespace scbd {
namespace {

// These many resamples add only 5% to the error of a standard error. It is undefined when more
// than the share of them that its limit ignores are.
constexpr size_t kResamples = 200;
constexpr double kMostUndefinedShare = 0.025;

constexpr double kUndefinedFigure = std::numeric_limits<double>::quiet_NaN();

// Line 3 at one possible state. On any set of batches, omega w is proportional to
//   scale * mean(weights) * exp(mean(loss_errors)).
//
// The pooled reference is the mean loss of those same batches. To first order, an error e in it
// comes with a factor exp(-beta e) in the mean weight, so the two cancel. Resampling must therefore
// move them together, which is what `loss_errors` is for.
struct AuditedState {
  size_t index = 0;
  double mass = 0;
  double scale = 0;    // Relative to the largest of any state.
  Vector weights;      // The sum in each batch, over the largest weight.
  Vector loss_errors;  // Of the pooled reference, times beta; zero for an exact one.
  Tally total;
};

std::vector<AuditedState> possible_states(const BatchTallies& tallies, const AuditDesign& design,
                                          double beta) {
  const bool pooled = design.reference.empty();
  std::vector<AuditedState> audited;
  double highest = -HUGE_VAL;
  double total_mass = 0;
  for (size_t j = 0; j < tallies.size(); ++j) {
    AuditedState state{j, design.states.masses[j]};
    for (const Tally& batch : tallies[j]) state.total.merge(batch);
    const double reference = pooled ? state.total.mean_loss() : design.reference[j];
    if (!state.total.possible() || std::isnan(reference) || state.mass == 0) continue;
    for (const Tally& batch : tallies[j]) {
      state.weights.push_back(
          batch.sum == 0 ? 0 : batch.sum * std::exp(batch.log_scale - state.total.log_scale));
      state.loss_errors.push_back(pooled ? beta * (batch.mean_loss() - reference) : 0);
    }
    state.scale = std::log(state.mass) + state.total.log_scale + beta * reference;
    highest = std::max(highest, state.scale);
    total_mass += state.mass;
    audited.push_back(std::move(state));
  }
  for (AuditedState& state : audited) {
    state.mass /= total_mass;
    state.scale = std::exp(state.scale - highest);
  }
  return audited;
}

// The posterior on the chosen states: as intended, and as each half of the chosen batches and all
// of them imply. An implied one is undefined unless its total is positive.
struct Masses {
  Vector intended;
  std::array<Vector, 3> implied;
};

void normalise(Vector& masses) {
  const double total = std::accumulate(masses.begin(), masses.end(), 0.0);
  for (double& mass : masses) mass = total > 0 ? mass / total : kUndefinedFigure;
}

Masses masses_of(const std::vector<AuditedState>& audited, const std::vector<size_t>& chosen,
                 const std::vector<size_t>& batches) {
  const size_t half = batches.size() / 2;
  Masses masses;
  for (const size_t j : chosen) {
    const AuditedState& state = audited[j];
    std::array<double, 2> weight{};
    std::array<double, 2> root{};  // Of exp(mean(loss_errors)) in each half.
    for (size_t side = 0; side < 2; ++side) {
      double error = 0;
      for (size_t i = side * half; i < (side + 1) * half; ++i) {
        weight[side] += state.weights[batches[i]];
        error += state.loss_errors[batches[i]];
      }
      root[side] = error == 0 ? 1 : std::exp(error / static_cast<double>(batches.size()));
      masses.implied[side].push_back(state.scale * weight[side] * root[side] * root[side]);
    }
    masses.implied[2].push_back(state.scale * (weight[0] + weight[1]) * root[0] * root[1]);
    masses.intended.push_back(state.mass);
  }
  normalise(masses.intended);
  std::ranges::for_each(masses.implied, normalise);
  return masses;
}

// Line 7. Noise pushes it up: E |gap + noise| >= |gap|, by Jensen's inequality.
double total_variation(const Masses& masses) {
  double sum = 0;
  for (size_t j = 0; j < masses.intended.size(); ++j) {
    sum += std::abs(masses.implied[2][j] - masses.intended[j]);
  }
  return sum / 2;
}

// Each gap's sign from one half of the batches and its value from the other, averaged over both
// ways round. The halves are independent, so a term has mean gap * E sign <= |gap|: noise pushes it
// down.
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
  return static_cast<double>(undefined) > kMostUndefinedShare * kResamples
             ? kUndefinedFigure
             : std::sqrt(block_moments(values).variance);
}

// Line 8, by the bootstrap. A batch is resampled at all states together, since common streams tie
// them, and within its half. The states are resampled too when they are posterior draws. The upper
// limit is on the estimate that noise pushes up, and the lower on the one that it pushes down.
void add_limits(AuditReport& report, const std::vector<AuditedState>& audited,
                bool states_are_draws, double errors, const Stream& stream) {
  Random random(stream);
  std::vector<size_t> chosen = each_of(audited.size());
  std::vector<size_t> batches = each_of(audited.front().weights.size());
  const size_t half = batches.size() / 2;
  Vector plain;
  Vector cross_fitted;
  for (size_t resample = 0; resample < kResamples; ++resample) {
    for (size_t i = 0; i < batches.size(); ++i) batches[i] = i / half * half + random.below(half);
    if (states_are_draws)
      std::ranges::generate(chosen, [&] { return random.below(audited.size()); });
    const Masses masses = masses_of(audited, chosen, batches);
    plain.push_back(total_variation(masses));
    cross_fitted.push_back(cross_fitted_variation(masses));
  }
  report.tv_mcse = standard_deviation(plain);
  report.tv_upper = report.tv + errors * report.tv_mcse;
  report.tv_lower = report.tv_cross_fit - errors * standard_deviation(cross_fitted);
}

// The mean under p less that under omega, in sds under omega.
double mean_shift(const std::vector<AuditedState>& audited, const Masses& masses,
                  const StateSet& set, size_t parameter) {
  double mean = 0;
  for (const AuditedState& state : audited) mean += state.mass * set.states[state.index][parameter];
  double variance = 0;
  double shift = 0;
  for (size_t j = 0; j < audited.size(); ++j) {
    const double deviation = set.states[audited[j].index][parameter] - mean;
    variance += audited[j].mass * deviation * deviation;
    shift += masses.implied[2][j] * deviation;
  }
  return shift / std::sqrt(variance);
}

// A factor over its standard error. By the delta method, mean(Z) exp(mean(e)) varies as the mean of
// Z + mean(Z) e does.
double signal_to_noise(const AuditedState& state) {
  const double mean = block_moments(state.weights).mean;
  const double variance = block_moments(plus(state.weights, mean, state.loss_errors)).variance;
  return mean / std::sqrt(variance / static_cast<double>(state.weights.size()));
}

void add_pointwise_figures(AuditReport& report, const std::vector<AuditedState>& audited,
                           const Masses& masses) {
  double variance = 0;
  double signed_mass = 0;
  double unsigned_mass = 0;
  report.max_negative_frequency = report.weighted_negative_frequency = 0;
  for (size_t j = 0; j < audited.size(); ++j) {
    const AuditedState& state = audited[j];
    const double factor = masses.implied[2][j] / state.mass;
    report.factors[state.index] = factor;
    report.factor_errors[state.index] = std::abs(factor / signal_to_noise(state));
    variance += state.mass * (factor - 1) * (factor - 1);

    const double negative_frequency = state.total.negatives / state.total.repeats;
    report.max_negative_frequency = std::max(report.max_negative_frequency, negative_frequency);
    report.weighted_negative_frequency += state.mass * negative_frequency;
    signed_mass += state.scale * state.total.sum;
    unsigned_mass += state.scale * state.total.abs_sum;
  }
  report.cv = std::sqrt(variance);
  report.global_weighted_sign = signed_mass / unsigned_mass;
}

// Kish's effective number.
double effective_number(const Vector& masses) {
  const double total = std::accumulate(masses.begin(), masses.end(), 0.0);
  return total * total / dot(masses, masses);
}

// Equal keys count as one.
template <class Key>
double effective_distinct(const StateSet& set, Key key_of) {
  std::map<decltype(key_of(Vector())), double> merged;
  for (size_t j = 0; j < set.states.size(); ++j) merged[key_of(set.states[j])] += set.masses[j];
  Vector masses;
  for (const auto& [key, mass] : merged) masses.push_back(mass);
  return effective_number(masses);
}

// Lines 6 and 9. A pass needs every estimated factor to be positive. One that is not may be noise,
// so it fails the candidate only when it is clear.
void decide(AuditReport& report, const std::vector<AuditedState>& audited, const StateSet& set,
            double epsilon) {
  // Standard errors below zero at which one of many factors is clearly not positive.
  constexpr double kClearlyNegative = 5;
  const auto negative = [](const AuditedState& state) {
    return signal_to_noise(state) < -kClearlyNegative;
  };
  const auto positive = [](const AuditedState& state) { return state.total.sum > 0; };
  StateSet possible;
  for (const AuditedState& state : audited) {
    possible.states.push_back(set.states[state.index]);
    possible.masses.push_back(state.mass);
  }
  if (std::ranges::any_of(audited, negative)) {
    report.decision = Decision::kFail;
    report.reason = "the factor at one state is clearly negative";
  } else if (report.tv_lower > epsilon) {
    report.decision = Decision::kFail;
    report.reason =
        fmt::format("the error is at least {:.2g}, above epsilon = {}", report.tv_lower, epsilon);
  } else if (std::isnan(report.tv_upper)) {
    report.reason = "the weights are too noisy for the error to be measured";
  } else if (report.tv_upper > epsilon) {
    report.reason = fmt::format("the error may be as large as {:.2g}, and epsilon is {}",
                                report.tv_upper, epsilon);
  } else if (!spreads_mass(possible)) {
    report.reason = "too few states hold the mass for an error to show among them";
  } else if (!std::ranges::all_of(audited, positive)) {
    report.reason = "the estimated factor at one state is not positive";
  } else {
    report.decision = Decision::kPass;
  }
}

}  // namespace

bool uses_exact_reference(const Target& target, const AuditSettings& settings) {
  return settings.reference != ReferenceKind::kPooled && target.loss.offers(Extension::kReference);
}

AuditDesign audit_design(const Target& target, const AuditSettings& settings, StateSet states,
                         Work& work) {
  AuditDesign design{std::move(states)};
  if (uses_exact_reference(target, settings)) {
    design.reference = reference_losses(target, design.states.states, work);
  }
  return design;
}

bool spreads_mass(const StateSet& states) {
  // A pass needs this many effective states, 1 / sum mass^2. With one, the TV is 0 whatever the
  // error, and it takes about five to tell a shift, a spread and a skew apart. The paper's 9
  // medoids have 8.7.
  constexpr double kFewestEffectiveStates = 5;
  // Each parameter also needs this many effective values, as a grid 1.4 sds apart has.
  constexpr double kFewestEffectiveValues = 2.5;
  // Equal masses give a whole number, but for rounding.
  const double effective =
      effective_distinct(states, [](const Vector& state) { return state; }) + 1e-9;
  bool enough = effective >= kFewestEffectiveStates;
  for (size_t j = 0; enough && j < states.states.front().size(); ++j) {
    enough = effective_distinct(states, [&](const Vector& state) { return state[j]; }) >=
             kFewestEffectiveValues;
  }
  return enough;
}

AuditReport unmeasured_audit(size_t dimension) {
  AuditReport report{.mean_shifts = Vector(dimension, kUndefinedFigure)};
  report.tv = report.tv_mcse = report.tv_upper = report.tv_cross_fit = report.tv_lower = report.cv =
      report.max_negative_frequency = report.weighted_negative_frequency =
          report.global_weighted_sign = kUndefinedFigure;
  return report;
}

AuditReport assess(const BatchTallies& tallies, const AuditDesign& design, double beta,
                   double epsilon, const Stream& stream, double further_errors) {
  // The end of a two-sided 95% normal interval, in standard errors.
  constexpr double kLimit = 1.96;
  AuditReport report = unmeasured_audit(design.states.states.front().size());
  report.factors = report.factor_errors = Vector(tallies.size(), kUndefinedFigure);
  const std::vector<AuditedState> audited = possible_states(tallies, design, beta);
  if (audited.empty()) {
    report.reason = "the loss declares every audited state impossible";
    return report;
  }

  const Masses masses =
      masses_of(audited, each_of(audited.size()), each_of(tallies.front().size()));
  report.repeats = static_cast<size_t>(audited.front().total.repeats);
  report.tv = total_variation(masses);
  report.tv_cross_fit = cross_fitted_variation(masses);
  add_limits(report, audited, design.states.design == StateDesign::kDraws, kLimit + further_errors,
             stream);
  add_pointwise_figures(report, audited, masses);
  for (size_t j = 0; j < report.mean_shifts.size(); ++j) {
    report.mean_shifts[j] = mean_shift(audited, masses, design.states, j);
  }
  decide(report, audited, design.states, epsilon);
  return report;
}

}  // namespace scbd

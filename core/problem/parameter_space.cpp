#include "problem/parameter_space.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "base/bad_setting.hpp"
#include "base/names.hpp"
#include "problem/prior_assignment.hpp"

namespace scbd {
namespace {

constexpr double kNever = -std::numeric_limits<double>::infinity();

struct Constrained {
  double value;
  double log_jacobian;  // Less the logarithm of the width, between two bounds.
  double divisor = 1;   // The Jacobian is also divided by its square. From 1 to 2.
};

// The logistic map, measured from the nearest of the bounds and their middle to keep its digits.
Constrained between(double lower, double upper, double u) {
  const double width = upper - lower;
  const double size = std::abs(u);
  if (size < 1.0 / 16) {
    const double less_one = std::expm1(-size);
    const double tanh_half = std::copysign(less_one / (2 + less_one), u);
    return {lower + width / 2 + width / 2 * tanh_half, -size, 2 + less_one};
  }
  const double odds = std::exp(-size);
  const double gap = width * (odds / (1 + odds));
  return {std::array{upper - gap, lower + gap}[u < 0 ? 1 : 0], -size, 1 + odds};
}

Constrained constrained(const Prior& prior, double lower, double u) {
  const double upper = prior.upper();
  if (prior.log_uniform()) {  // The logistic map for log x, whose prior is flat.
    const double span = std::log(upper) - std::log(lower);
    const Constrained inner = between(std::log(lower), std::log(upper), u);
    return {std::exp(inner.value),
            inner.log_jacobian + inner.value + std::log(span) - std::log(upper - lower),
            inner.divisor};
  }
  if (std::isfinite(lower)) {
    return std::isfinite(upper) ? between(lower, upper, u) : Constrained{lower + std::exp(u), u};
  }
  return std::isfinite(upper) ? Constrained{upper - std::exp(-u), -u} : Constrained{u, 0};
}

double unconstrained(double lower, double upper, double value) {
  const double x = value > lower && value < upper ? value
                                                  : std::clamp(value, std::nextafter(lower, upper),
                                                               std::nextafter(upper, lower));
  const auto log_gap = [](double gap) { return std::log(std::max(gap, 1e-300)); };
  if (!std::isfinite(upper)) {
    return std::isfinite(lower) ? log_gap(x - lower) : x;
  }
  if (!std::isfinite(lower)) {
    return -log_gap(upper - x);
  }
  const double half = (upper - lower) / 2;
  const double offset = (x - (lower + half)) / half;
  return std::abs(offset) < 0.5 ? 2 * std::atanh(offset) : log_gap(x - lower) - log_gap(upper - x);
}

void sort_members(const std::vector<size_t>& members, std::span<double> state) {
  std::vector<double> values;
  values.reserve(members.size());
  for (const size_t j : members) values.push_back(state[j]);
  std::ranges::sort(values);
  for (size_t i = 0; i < members.size(); ++i) state[members[i]] = values[i];
}

}  // namespace

ParameterSpace::ParameterSpace(const ModelInfo& info,
                               const std::map<std::string, PriorSpec>& priors)
    : fixed_theta_(info.names.size()) {
  const std::vector<Prior> assigned = assign_priors(info, priors);
  for (size_t index = 0; index < info.names.size(); ++index) {
    if (assigned[index].fixed()) {
      fixed_[info.names[index]] = fixed_theta_[index] = assigned[index].lower();
      continue;
    }
    names_.push_back(info.names[index]);
    priors_.push_back(assigned[index]);
    indices_.push_back(index);
  }
  in_normal_.resize(dimension());
  previous_.resize(dimension(), kFirst);
  for (const auto& [label, spec] : priors) {
    if (spec.joint()) add_joint_prior(label, spec);
  }
  for (size_t j = 0; j < dimension(); ++j) {
    if (previous_[j] != kFirst) continue;
    sequence_.push_back(j);
    if (std::isfinite(priors_[j].lower()) && std::isfinite(priors_[j].upper())) {
      log_widths_ += std::log(priors_[j].upper() - priors_[j].lower());
    }
  }
  for (const std::vector<size_t>& ordering : orderings_) {
    sequence_.insert(sequence_.end(), ordering.begin() + 1, ordering.end());
  }
}

// A fixed parameter has already cut the supports of the others in its ordering.
void ParameterSpace::add_joint_prior(const std::string& label, const PriorSpec& spec) {
  std::vector<size_t> members;
  for (const std::string& name : spec.parameters) {
    if (!fixed_.contains(name)) members.push_back(std::ranges::find(names_, name) - names_.begin());
  }
  if (!spec.ordering()) {
    for (const size_t j : members) in_normal_[j] = true;
    normals_.emplace_back("prior." + excerpt(label), spec, members);
  } else if (members.size() > 1) {
    for (size_t i = 1; i < members.size(); ++i) previous_[members[i]] = members[i - 1];
    orderings_.push_back(members);
  }
}

bool ParameterSpace::proper() const { return std::ranges::all_of(priors_, &Prior::proper); }

bool ParameterSpace::ordered(size_t j) const {
  return previous_[j] != kFirst || std::ranges::find(previous_, j) != previous_.end();
}

double ParameterSpace::lower_bound(size_t j, std::span<const double> state) const {
  const double own = priors_[j].lower();
  return previous_[j] == kFirst ? own : std::max(own, state[previous_[j]]);
}

double ParameterSpace::log_density(size_t j, double value) const {
  return in_normal_[j] ? 0 : priors_[j].log_density(value);
}

double ParameterSpace::joint_log_density(std::span<const double> state) const {
  double total = 0;
  for (const JointNormal& normal : normals_) total += normal.log_density(state);
  return total;
}

double ParameterSpace::constrain(std::span<const double> position, std::span<double> state) const {
  constexpr double kLargestProduct = 1e100;
  double total = log_widths_;
  double divisors = 1;  // One logarithm serves many parameters.
  for (const size_t j : sequence_) {
    const double lower = lower_bound(j, state);
    const double upper = priors_[j].upper();
    const auto [value, log_jacobian, divisor] = constrained(priors_[j], lower, position[j]);
    if (divisors > kLargestProduct) total -= 2 * std::log(std::exchange(divisors, 1));
    divisors *= divisor;
    state[j] = value;
    if (value > lower && value < upper) {
      total += log_density(j, value) + log_jacobian;
      total += previous_[j] != kFirst && std::isfinite(upper) ? std::log(upper - lower) : 0;
    } else {
      total = kNever;
    }
  }
  if (total == kNever) return kNever;
  return total - (divisors > 1 ? 2 * std::log(divisors) : 0) + joint_log_density(state);
}

std::vector<double> ParameterSpace::state(std::span<const double> position) const {
  std::vector<double> values(dimension());
  constrain(position, values);
  return values;
}

std::vector<double> ParameterSpace::position(std::span<const double> state) const {
  std::vector<double> valid(state.begin(), state.end());
  for (const std::vector<size_t>& ordering : orderings_) sort_members(ordering, valid);
  std::vector<double> values(dimension());
  for (const size_t j : sequence_) {
    const double lower = lower_bound(j, valid);
    const double upper = priors_[j].upper();
    values[j] = priors_[j].log_uniform() ? unconstrained(std::log(lower), std::log(upper),
                                                         std::log(std::max(valid[j], lower)))
                                         : unconstrained(lower, upper, valid[j]);
    if (!orderings_.empty()) valid[j] = constrained(priors_[j], lower, values[j]).value;
  }
  return values;
}

double ParameterSpace::log_prior(std::span<const double> state) const {
  double total = joint_log_density(state);
  for (size_t j = 0; j < priors_.size(); ++j) {
    const bool inside = state[j] >= lower_bound(j, state) && state[j] <= priors_[j].upper();
    total += inside ? log_density(j, state[j]) : kNever;
  }
  // A density that has no finite value on a bound gives that bound no weight.
  return std::isfinite(total) ? total : kNever;
}

std::vector<double> ParameterSpace::draw(Random& random) const {
  constexpr size_t kTries = 100'000;
  std::vector<double> values(dimension());
  for (size_t attempt = 0; attempt < kTries; ++attempt) {
    for (size_t j = 0; j < values.size(); ++j) {
      if (!in_normal_[j] && (attempt == 0 || ordered(j))) {
        values[j] = priors_[j].quantile(random.uniform());
      }
    }
    for (const JointNormal& normal : normals_) normal.draw(random, values);
    // Independent draws from one law, sorted, have that law restricted to the order.
    for (const std::vector<size_t>& ordering : orderings_) {
      const auto alike = [&](size_t j) {
        return !in_normal_[j] && priors_[j] == priors_[ordering[0]];
      };
      if (std::ranges::all_of(ordering, alike)) sort_members(ordering, values);
    }
    if (std::isfinite(log_prior(values))) return values;
  }
  for (size_t j = 0; j < values.size(); ++j) values[j] = priors_[j].quantile(random.uniform());
  return state(position(values));
}

std::vector<double> ParameterSpace::theta(std::span<const double> state) const {
  std::vector<double> values = fixed_theta_;
  update_theta(state, values);
  return values;
}

void ParameterSpace::update_theta(std::span<const double> state, std::span<double> theta) const {
  for (size_t j = 0; j < indices_.size(); ++j) {
    theta[indices_[j]] = state[j];
  }
}

std::vector<double> ParameterSpace::named_state(const std::map<std::string, double>& values,
                                                const std::string& where) const {
  for (const auto& [name, value] : values) {
    if (const auto fixed = fixed_.find(name); fixed != fixed_.end()) {
      if (fixed->second != value) {
        throw BadSetting(where, fmt::format("{} = {}, but its prior fixes it at {}", name, value,
                                            fixed->second));
      }
    } else if (std::ranges::find(names_, name) == names_.end()) {
      throw BadSetting(where, fmt::format("unknown parameter \"{}\".{}", excerpt(name),
                                          suggestion(name, names_)));
    }
  }
  std::vector<double> state;
  for (size_t j = 0; j < names_.size(); ++j) {
    const auto found = values.find(names_[j]);
    if (found == values.end()) {
      throw BadSetting(where, fmt::format("the parameter \"{}\" has no value", names_[j]));
    }
    const double value = found->second;
    if (!std::isfinite(value) || value < priors_[j].lower() || value > priors_[j].upper()) {
      throw BadSetting(
          where, fmt::format("{} = {} lies outside its prior's range, {} to {}", names_[j], value,
                             priors_[j].lower(), priors_[j].upper()));
    }
    state.push_back(value);
  }
  for (size_t j = 0; j < names_.size(); ++j) {
    if (state[j] < lower_bound(j, state)) {
      throw BadSetting(where,
                       fmt::format("{} = {} is less than {} = {}, against the prior's ordering",
                                   names_[j], state[j], names_[previous_[j]], state[previous_[j]]));
    }
  }
  return state;
}

}  // namespace scbd

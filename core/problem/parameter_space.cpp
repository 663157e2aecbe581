#include "problem/parameter_space.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/bad_setting.hpp"
#include "base/names.hpp"

namespace scbd {
namespace {

constexpr double kNever = -std::numeric_limits<double>::infinity();

struct Constrained {
  double value;
  double log_jacobian;  // Less the logarithm of the width, between two bounds.
};

// The logistic map, measured from the nearest of the bounds and their middle to keep its digits.
Constrained between(double lower, double upper, double u) {
  const double width = upper - lower;
  const double size = std::abs(u);
  if (size < 1) {
    const double less_one = std::expm1(-size);
    const double tanh_half = std::copysign(less_one / (2 + less_one), u);
    return {lower + width / 2 + width / 2 * tanh_half, -size - 2 * std::log(2 + less_one)};
  }
  const double odds = std::exp(-size);
  const double gap = width * (odds / (1 + odds));
  return {u < 0 ? lower + gap : upper - gap, -size - 2 * std::log(1 + odds)};
}

Constrained constrained(const Prior& prior, double u) {
  if (std::isfinite(prior.lower())) {
    return std::isfinite(prior.upper()) ? between(prior.lower(), prior.upper(), u)
                                        : Constrained{prior.lower() + std::exp(u), u};
  }
  return std::isfinite(prior.upper()) ? Constrained{prior.upper() - std::exp(-u), -u}
                                      : Constrained{u, 0};
}

double unconstrained(const Prior& prior, double value) {
  const double lower = prior.lower();
  const double upper = prior.upper();
  const double x = std::clamp(value, std::nextafter(lower, upper), std::nextafter(upper, lower));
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

}  // namespace

ParameterSpace::ParameterSpace(const ModelInfo& info,
                               const std::map<std::string, PriorSpec>& priors)
    : fixed_theta_(info.names.size()) {
  for (const auto& [name, spec] : priors) {
    if (name != "*" && std::ranges::find(info.names, name) == info.names.end()) {
      throw BadSetting(
          "prior." + excerpt(name),
          fmt::format("unknown parameter \"{}\".{}", excerpt(name), suggestion(name, info.names)));
    }
  }
  for (size_t index = 0; index < info.names.size(); ++index) {
    const std::string& name = info.names[index];
    const auto spec = priors.find(priors.contains(name) ? name : "*");
    if (spec == priors.end()) {
      throw BadSetting("prior", fmt::format(R"(the parameter "{}" has no prior; give it one, or )"
                                            R"(give "*" one for all the rest)",
                                            name));
    }
    const Prior prior(name, spec->second, info.lower[index], info.upper[index]);
    if (prior.fixed()) {
      fixed_[name] = fixed_theta_[index] = prior.lower();
      continue;
    }
    names_.push_back(name);
    priors_.push_back(prior);
    indices_.push_back(index);
    if (std::isfinite(prior.lower()) && std::isfinite(prior.upper())) {
      log_widths_ += std::log(prior.upper() - prior.lower());
    }
  }
}

double ParameterSpace::constrain(std::span<const double> position, std::span<double> state) const {
  double total = log_widths_;
  for (size_t j = 0; j < priors_.size(); ++j) {
    const Prior& prior = priors_[j];
    const auto [value, log_jacobian] = constrained(prior, position[j]);
    state[j] = value;
    const bool inside = value > prior.lower() && value < prior.upper();
    total += inside ? prior.log_density(value) + log_jacobian : kNever;
  }
  return total;
}

std::vector<double> ParameterSpace::state(std::span<const double> position) const {
  std::vector<double> values(dimension());
  constrain(position, values);
  return values;
}

std::vector<double> ParameterSpace::position(std::span<const double> state) const {
  std::vector<double> values(dimension());
  for (size_t j = 0; j < values.size(); ++j) {
    values[j] = unconstrained(priors_[j], state[j]);
  }
  return values;
}

double ParameterSpace::log_prior(std::span<const double> state) const {
  double total = 0;
  for (size_t j = 0; j < priors_.size(); ++j) {
    const Prior& prior = priors_[j];
    const bool inside = state[j] >= prior.lower() && state[j] <= prior.upper();
    total += inside ? prior.log_density(state[j]) : kNever;
  }
  // A density that has no finite value on a bound gives that bound no weight.
  return std::isfinite(total) ? total : kNever;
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
  return state;
}

}  // namespace scbd

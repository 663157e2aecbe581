#include "problem/prior.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/bad_setting.hpp"
#include "input/prior_family.hpp"

namespace scbd {

Prior::Prior(const std::string& parameter, const PriorSpec& spec, double loss_lower,
             double loss_upper)
    : lower_(std::max(spec.lower, loss_lower)), upper_(std::min(spec.upper, loss_upper)) {
  const PriorSpec prior = canonical_prior(parameter, spec);
  const std::string& family = family_name_ = prior.family;
  arguments_ = prior.arguments;
  const auto argument = [&](const char* name) { return prior.arguments.at(name); };
  const std::string key = "prior." + excerpt(parameter);

  if (family == "fixed") {
    const double value = argument("value");
    if (value < lower_ || value > upper_) {
      throw BadSetting(key, fmt::format("the value {} lies outside the parameter's range, {} to {}",
                                        value, lower_, upper_));
    }
    lower_ = upper_ = value;
    return;
  }
  if (family == "normal" || family == "log-normal") {
    const bool logarithmic = family == "log-normal";
    family_ = logarithmic ? Family::kLogNormal : Family::kNormal;
    location_ = argument(logarithmic ? "meanlog" : "mean");
    scale_ = argument(logarithmic ? "sdlog" : "sd");
  } else if (family == "gamma" || family == "exponential") {
    family_ = Family::kGamma;
    shape_ = family == "gamma" ? argument("shape") : 1;
    scale_ = 1 / argument("rate");
  } else if (family == "half-normal") {
    family_ = Family::kNormal;
    scale_ = argument("sd");
    lower_ = std::max(lower_, 0.0);
  } else if (family == "log-uniform") {
    family_ = Family::kLogUniform;
  } else if (family == "inverse-gamma") {
    family_ = Family::kInverseGamma;
    shape_ = argument("shape");
    scale_ = argument("scale");
    lower_ = std::max(lower_, 0.0);
  } else if (family == "beta") {
    family_ = Family::kBeta;
    shape_ = argument("alpha");
    second_shape_ = argument("beta");
    upper_ = std::min(upper_, 1.0);
  } else if (family == "student-t" || family == "cauchy") {
    family_ = Family::kStudentT;
    shape_ = family == "cauchy" ? 1 : argument("df");
    location_ = argument("location");
    scale_ = argument("scale");
  }
  if (family_ == Family::kLogNormal || family_ == Family::kGamma || family_ == Family::kBeta) {
    lower_ = std::max(lower_, 0.0);
  }
  if (!(std::nextafter(lower_, upper_) < upper_)) {
    throw BadSetting(key, fmt::format("this {} prior, cut to lower = {} and upper = {}, leaves no "
                                      "room in the range that the loss allows, {} to {}",
                                      family, spec.lower, spec.upper, loss_lower, loss_upper));
  }
}

PriorSpec Prior::spec() const { return {family_name_, arguments_, lower_, upper_}; }

void Prior::cut(double lower, double upper) {
  lower_ = std::max(lower_, lower);
  upper_ = std::min(upper_, upper);
}

bool Prior::proper() const {
  return family_ != Family::kFlat || (std::isfinite(lower_) && std::isfinite(upper_));
}

double Prior::log_density(double x) const {
  // A shape of 1 contributes nothing, even on the bound, where the logarithm is infinite.
  const auto power = [](double shape, double base) {
    return shape == 1 ? 0 : (shape - 1) * std::log(base);
  };
  const auto square = [&](double value) {
    const double z = (value - location_) / scale_;
    return z * z;
  };
  switch (family_) {
    case Family::kFlat:
      return 0;
    case Family::kNormal:
      return -0.5 * square(x);
    case Family::kLogNormal: {
      const double log_x = std::log(x);
      return -0.5 * square(log_x) - log_x;
    }
    case Family::kGamma:
      return power(shape_, x) - x / scale_;
    case Family::kLogUniform:
      return -std::log(x);
    case Family::kInverseGamma:
      return -(shape_ + 1) * std::log(x) - scale_ / x;
    case Family::kBeta:
      return power(shape_, x) + power(second_shape_, 1 - x);
    case Family::kStudentT:
      return -0.5 * (shape_ + 1) * std::log1p(square(x) / shape_);
  }
  return 0;
}

}  // namespace scbd

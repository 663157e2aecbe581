#include "problem/prior_force.hpp"

#include <fmt/format.h>

#include <cmath>

#include "base/bad_setting.hpp"
#include "input/prior_family.hpp"

namespace scbd {
namespace {

PriorForce force_of(const std::string& key, const PriorSpec& prior) {
  const std::string& family = prior.family;
  const auto argument = [&](const char* name) { return prior.arguments.at(name); };
  if (family == "flat" || family == "uniform") return {};
  if (family == "exponential") return {.rate = argument("rate")};
  if (family == "half-normal") return {.variance = argument("sd") * argument("sd")};
  if (family == "normal") {
    return {.location = argument("mean"), .variance = argument("sd") * argument("sd")};
  }
  if (family == "student-t" || family == "cauchy") {
    const double df = family == "cauchy" ? 1 : argument("df");
    return {.location = argument("location"),
            .variance = argument("scale") * argument("scale") * df / (df + 1),
            .heaviness = 1 / (df + 1)};
  }
  throw BadSetting(
      "prior." + key,
      fmt::format("\"zigzag\" cannot serve a {} prior, whose gradient grows without "
                  "limit at a bound. It serves flat, uniform, normal, half-normal, exponential, "
                  "student-t and cauchy priors, truncated or not",
                  family));
}

}  // namespace

double PriorForce::at(double x) const {
  const double gap = x - location;
  return rate + gap / (variance + heaviness * gap * gap);
}

double PriorForce::intercept(double x) const { return rate + std::abs(x - location) / variance; }

double PriorForce::slope(double velocity) const { return std::abs(velocity) / variance; }

std::vector<PriorForce> prior_forces(const ParameterSpace& space,
                                     const std::map<std::string, PriorSpec>& priors) {
  for (const auto& [label, spec] : priors) {
    if (spec.joint()) {
      throw BadSetting("prior." + excerpt(label),
                       R"("zigzag" cannot serve an ordering or a multivariate prior)");
    }
  }
  std::vector<PriorForce> forces;
  for (const std::string& name : space.names()) {
    const std::string key = priors.contains(name) ? name : "*";
    forces.push_back(force_of(key, canonical_prior(name, priors.at(key))));
  }
  return forces;
}

}  // namespace scbd

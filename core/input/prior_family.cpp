#include "input/prior_family.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/bad_setting.hpp"
#include "base/names.hpp"

namespace scbd {
namespace {

bool among(const std::vector<std::string>& names, const std::string& name) {
  return std::ranges::find(names, name) != names.end();
}

const PriorFamily& find_family(const std::string& key, const std::string& given) {
  std::string name = folded(given);
  std::ranges::replace(name, '_', '-');
  std::ranges::replace(name, ' ', '-');
  std::vector<std::string> known;
  for (const PriorFamily& family : prior_families()) {
    if (among(family.names, name)) {
      return family;
    }
    known.push_back(family.names.front());
  }
  throw BadSetting(key + ".family", fmt::format("unknown family \"{}\".{}", excerpt(given),
                                                suggestion(given, known)));
}

void take_argument(const std::string& key, const PriorFamily& family, const std::string& name,
                   double value, PriorSpec& spec) {
  const std::string path = fmt::format("{}.{}", key, excerpt(name));
  std::vector<std::string> known;
  for (const PriorArgument& argument : family.arguments) {
    known.push_back(argument.names.front());
    const bool reciprocal = !name.empty() && name == argument.reciprocal;
    if (!reciprocal && !among(argument.names, name)) {
      continue;
    }
    if (!std::isfinite(value) || (argument.positive && !(value > 0 && std::isnormal(1 / value)))) {
      throw BadSetting(path, fmt::format("expected a {} number, not {}",
                                         argument.positive ? "positive" : "finite", value));
    }
    if (!spec.arguments.emplace(known.back(), reciprocal ? 1 / value : value).second) {
      throw BadSetting(path, fmt::format("this gives \"{}\" a second time", known.back()));
    }
    return;
  }
  known.insert(known.end(), {"lower", "upper"});
  throw BadSetting(path, fmt::format("the family \"{}\" has no argument \"{}\".{}", spec.family,
                                     excerpt(name), suggestion(name, known)));
}

}  // namespace

const std::vector<PriorFamily>& prior_families() {
  static const std::vector<PriorFamily> kFamilies = [] {
    const PriorArgument rate{{"rate", "lambda"}, true, {}, "scale"};
    const PriorArgument location{{"location", "loc", "mu", "mean"}, false, 0};
    const PriorArgument scale{{"scale", "sigma"}, true, 1};
    // A log-normal takes no `mean` and `sd`: they could be those of x or of log x.
    return std::vector<PriorFamily>{
        {{"uniform"}, {}},
        {{"flat"}, {}},
        {{"fixed", "constant"}, {{{"value"}}}},
        {{"normal", "gaussian"},
         {{{"mean", "mu", "location", "loc"}}, {{"sd", "sigma", "scale", "std"}, true}}},
        {{"log-normal", "lognormal"},
         {{{"meanlog", "mu", "log_mean", "mean_log"}},
          {{"sdlog", "sigma", "log_sd", "sd_log"}, true}}},
        {{"gamma"}, {{{"shape", "alpha"}, true}, {{"rate", "beta"}, true, {}, "scale"}}},
        {{"beta"}, {{{"alpha", "a", "shape1"}, true}, {{"beta", "b", "shape2"}, true}}},
        {{"exponential"}, {rate}},
        {{"student-t", "studentt", "student", "t"}, {{{"df", "nu", "dof"}, true}, location, scale}},
        {{"cauchy"}, {location, scale}},
    };
  }();
  return kFamilies;
}

PriorSpec canonical_prior(const std::string& parameter, const PriorSpec& spec) {
  const std::string key = "prior." + excerpt(parameter);
  const PriorFamily& family = find_family(key, spec.family);
  PriorSpec canonical{family.names.front(), {}, spec.lower, spec.upper};
  for (const auto& [name, value] : spec.arguments) {
    take_argument(key, family, name, value, canonical);
  }
  for (const PriorArgument& argument : family.arguments) {
    const std::string& name = argument.names.front();
    if (argument.fallback) {
      canonical.arguments.emplace(name, *argument.fallback);
    } else if (!canonical.arguments.contains(name)) {
      throw BadSetting(key, fmt::format(R"(the family "{}" needs "{}")", canonical.family, name));
    }
  }
  if (!(spec.lower < spec.upper)) {
    throw BadSetting(key, fmt::format("the bounds are in the wrong order: lower ({}) must be less "
                                      "than upper ({})",
                                      spec.lower, spec.upper));
  }
  const bool bounded = std::isfinite(spec.lower) && std::isfinite(spec.upper);
  if (canonical.family == "uniform" && !bounded) {
    throw BadSetting(key,
                     R"(the family "uniform" needs "lower" and "upper"; "flat" needs neither)");
  }
  if (bounded && !std::isfinite(spec.upper - spec.lower)) {
    throw BadSetting(key, R"(the bounds are too far apart; "flat" needs none)");
  }
  return canonical;
}

}  // namespace scbd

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

// One letter dropped, added or changed, or two neighbours swapped. Names of different laws can be
// as near as that, but then they are short (beta, zeta) or differ in front (normal, tnormal).
bool is_slip_of(std::string_view given, std::string_view name) {
  constexpr size_t kShortest = 5;
  if (name.size() < kShortest || given.empty() || given.front() != name.front() ||
      given.find_first_of("0123456789") != std::string_view::npos) {
    return false;
  }
  while (!given.empty() && !name.empty() && given.front() == name.front()) {
    given.remove_prefix(1);
    name.remove_prefix(1);
  }
  while (!given.empty() && !name.empty() && given.back() == name.back()) {
    given.remove_suffix(1);
    name.remove_suffix(1);
  }
  return (given.size() <= 1 && name.size() <= 1) ||
         (given.size() == 2 && name.size() == 2 && given[0] == name[1] && given[1] == name[0]);
}

std::string without_separators(const std::string& name) {
  std::string letters = folded(name);
  std::erase_if(letters,
                [](char letter) { return letter == '-' || letter == '_' || letter == ' '; });
  return letters;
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
        {{"uniform"}, {}, true},
        {{"log-uniform", "loguniform", "reciprocal"}, {}, true},
        {{"flat"}, {}},
        {{"fixed", "constant"}, {{{"value"}}}},
        {{"normal", "gaussian"},
         {{{"mean", "mu", "location", "loc"}}, {{"sd", "sigma", "scale", "std"}, true}}},
        {{"half-normal", "halfnormal"}, {{{"sd", "sigma", "scale", "std"}, true}}},
        {{"log-normal", "lognormal"},
         {{{"meanlog", "mu", "log_mean", "mean_log"}},
          {{"sdlog", "sigma", "log_sd", "sd_log"}, true}}},
        {{"gamma"}, {{{"shape", "alpha"}, true}, {{"rate", "beta"}, true, {}, "scale"}}},
        {{"inverse-gamma", "inv-gamma", "invgamma"},
         {{{"shape", "alpha"}, true}, {{"scale", "beta"}, true}}},
        {{"beta"}, {{{"alpha", "a", "shape1"}, true}, {{"beta", "b", "shape2"}, true}}},
        {{"exponential"}, {rate}},
        {{"student-t", "studentt", "student", "t"}, {{{"df", "nu", "dof"}, true}, location, scale}},
        {{"cauchy"}, {location, scale}},
        {{"multivariate-normal", "multi-normal", "mvnormal"}, {}, false, true},
        {{kOrderedFamily, "order", "ordering"}, {}, false, true},
    };
  }();
  return kFamilies;
}

const PriorFamily& find_prior_family(const std::string& key, const std::string& given) {
  const std::string wanted = without_separators(given);
  std::string known;
  std::string hint;
  for (const PriorFamily& family : prior_families()) {
    for (const std::string& name : family.names) {
      if (without_separators(name) == wanted) {
        return family;
      }
      if (is_slip_of(wanted, without_separators(name))) {
        hint = fmt::format(" Did you mean \"{}\"?", family.names.front());
      }
    }
    known += (known.empty() ? "" : ", ") + family.names.front();
  }
  if (hint.empty() && (wanted.starts_with("half") || wanted.starts_with("trunc"))) {
    hint = R"( Any family can be truncated by giving it "lower" or "upper".)";
  }
  throw BadSetting(key + ".family",
                   fmt::format("unknown family \"{}\".{} Known: {}.", excerpt(given), hint, known));
}

void check_prior_bounds(const std::string& key, const PriorSpec& spec) {
  if (spec.lower == spec.upper) {
    throw BadSetting(key, fmt::format(R"(lower and upper are equal. To hold a parameter at one )"
                                      R"(value, write {{"family": "fixed", "value": {}}})",
                                      spec.lower));
  }
  if (!(spec.lower < spec.upper)) {
    throw BadSetting(key, fmt::format("the bounds are in the wrong order: lower ({}) must be less "
                                      "than upper ({})",
                                      spec.lower, spec.upper));
  }
  if (std::isfinite(spec.lower) && std::isfinite(spec.upper) &&
      !std::isfinite(spec.upper - spec.lower)) {
    throw BadSetting(key, R"(the bounds are too far apart; "flat" needs none)");
  }
}

PriorSpec canonical_prior(const std::string& parameter, const PriorSpec& spec) {
  const std::string key = "prior." + excerpt(parameter);
  const PriorFamily& family = find_prior_family(key, spec.family);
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
  check_prior_bounds(key, spec);
  if (family.bounded && !(std::isfinite(spec.lower) && std::isfinite(spec.upper))) {
    throw BadSetting(key,
                     fmt::format(R"(the family "{}" needs "lower" and "upper"{})", canonical.family,
                                 canonical.family == "uniform" ? R"(; "flat" needs neither)" : ""));
  }
  if (canonical.family == "log-uniform" && !(spec.lower > 0)) {
    throw BadSetting(key + ".lower",
                     fmt::format("expected a positive number, not {}: the bounds are those of the "
                                 "parameter, not of its logarithm",
                                 spec.lower));
  }
  return canonical;
}

}  // namespace scbd

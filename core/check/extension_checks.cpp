#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "check/checks.hpp"
#include "check/moments.hpp"
#include "runtime/features.hpp"

namespace scbd::check {
namespace {

constexpr size_t kGradientPoints = 64;

Numbers gradients_at(Probe& probe, const Numbers& theta, const Inputs& inputs) {
  AlignedDoubles gradients(theta.size() * inputs.stride);
  if (!probe.session().gradient(theta, inputs.batch(), gradients.data())) return {};
  return {gradients.begin(), gradients.end()};
}

// A few points may straddle a kink, so most must agree with a central difference.
std::string compare_gradient(Probe& probe, const Numbers& theta, Random& random) {
  const Inputs inputs(probe.loss().info(), kGradientPoints, random);
  const Numbers gradients = gradients_at(probe, theta, inputs);
  for (size_t j = 0; j < theta.size() && !gradients.empty(); ++j) {
    const double step = 1e-5 * std::max(std::abs(theta[j]), 1e-3);
    Numbers moved = theta;
    moved[j] = theta[j] + step;
    const std::optional<Numbers> ahead = probe.attempt(moved, inputs);
    moved[j] = theta[j] - step;
    const std::optional<Numbers> behind = probe.attempt(moved, inputs);
    size_t wrong = 0;
    for (size_t i = 0; ahead && behind && i < kGradientPoints; ++i) {
      const double difference = ((*ahead)[i] - (*behind)[i]) / (2 * step);
      const double slack = 1e-2 * std::abs(difference) + 1e-11 * (1 + std::abs((*ahead)[i])) / step;
      wrong += std::abs(gradients[j * inputs.stride + i] - difference) > slack ? 1 : 0;
    }
    if (4 * wrong > kGradientPoints) {
      throw Finding(
          "gradient",
          fmt::format("at {}, that by {} is not the slope of `evaluate` at {} of {} points",
                      probe.at(theta), probe.loss().info().names[j], wrong, kGradientPoints),
          "Differentiate L(theta, x) with x held fixed; scbd/ext/gradient.h gives the layout.");
    }
  }
  return "it agrees with finite differences";
}

std::string compare_gradient_bound(Probe& probe, const Numbers& theta, Random& random) {
  const Inputs inputs(probe.loss().info(), kGradientPoints, random);
  const Numbers gradients = gradients_at(probe, theta, inputs);
  const Numbers velocity(theta.size(), 1);
  Numbers intercepts(theta.size());
  Numbers slopes(theta.size());
  probe.session().gradient_bound(theta, velocity.data(), intercepts.data(), slopes.data());
  for (size_t j = 0; j < theta.size() && !gradients.empty(); ++j) {
    for (size_t i = 0; i < kGradientPoints; ++i) {
      if (std::abs(gradients[j * inputs.stride + i]) <= intercepts[j] * (1 + 1e-9)) continue;
      throw Finding("gradient bound",
                    fmt::format("at {}, the gradient by {} exceeds it", probe.at(theta),
                                probe.loss().info().names[j]),
                    "The bound must hold for every x.");
    }
  }
  return "it holds where a path starts; its slopes are not checked";
}

// Near t = 0, log E exp(t (L - E L)) is t^2 var(L) / 2.
std::string compare_population(Probe& probe, const Numbers& theta, Random& random) {
  constexpr size_t kPairs = 20'000;
  const Numbers values = probe.evaluate(theta, Inputs(probe.loss().info(), 2 * kPairs, random));
  Moments variance;
  for (size_t i = 0; i < kPairs; ++i) variance.add(std::pow(values[i] - values[kPairs + i], 2) / 2);
  if (!(variance.mean() > 0)) return "the loss does not vary here";
  const double t = 1e-3 / std::sqrt(variance.mean());
  Numbers logs(2);
  if (!probe.session().log_mgf(theta, Numbers{t, -t}, logs.data())) return "it is impossible here";
  const double stated = (logs[0] + logs[1]) / (t * t);
  if (std::abs(stated - variance.mean()) >
      kStandardErrors * variance.standard_error() + 0.1 * stated) {
    throw Finding(
        "population",
        fmt::format("it implies a variance of {:.4g} at {}, but that of `evaluate` is {:.4g}",
                    stated, probe.at(theta), variance.mean()),
        "Centre L at its mean, and average over the whole population.");
  }
  return "it implies the variance of `evaluate`";
}

}  // namespace

void check_other_extensions(Probe& probe, const std::vector<Numbers>& thetas, Reporter& reporter) {
  const Loss& loss = probe.loss();
  const Numbers& theta = thetas.front();
  Random random(Stream(6, Purpose::kCheck));
  if (loss.offers(Extension::kGradient)) {
    reporter.check("gradient", [&] { return compare_gradient(probe, theta, random); });
    reporter.check("gradient bound", [&] { return compare_gradient_bound(probe, theta, random); });
  }
  if (loss.offers(Extension::kPopulation)) {
    reporter.check("population", [&] { return compare_population(probe, theta, random); });
  }
  // Nothing says what these must give, beyond what the host checks in every call.
  const auto call = [&](Extension extension, const char* name, const char* unknown,
                        const auto& body) {
    if (!loss.offers(extension)) return;
    reporter.check(name, [&] {
      static_cast<void>(body());
      return fmt::format("it answers; not checked: {}", unknown);
    });
  };
  call(Extension::kRows, "rows", "that they are those which `evaluate` compares", [&] {
    AlignedDoubles rows(kGradientPoints * loss.row_layout().width);
    return probe.session().simulate_rows(theta, random, kGradientPoints, 1, rows.data());
  });
  call(Extension::kDiscrepancy, "discrepancy", "that it is the distance which you mean", [&] {
    return probe.session().discrepancy(theta, Inputs(loss.info(), kGradientPoints, random).batch());
  });
  call(Extension::kStart, "start", "that it lies near the posterior",
       [&] { return loss.suggested_starts(); });
  call(Extension::kBeta, "beta", "that it gives intervals of the right width",
       [&] { return loss.own_beta(); });
}

}  // namespace scbd::check

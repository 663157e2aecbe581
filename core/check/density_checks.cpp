#include <fmt/format.h>

#include <cmath>
#include <deque>

#include "check/checks.hpp"
#include "check/race.hpp"
#include "runtime/density.hpp"

namespace scbd::check {
namespace {

// About the first row's value, with its covariates: over the steps of a count, or else by the
// midpoint rule on an asinh scale.
double total_mass(Probe& probe, const Numbers& theta, size_t points) {
  constexpr double kReach = 24;
  const DensityRows& observed = probe.loss().density_rows();
  DensityRows rows = observed.pick(std::vector<size_t>(points, 0));
  const double step = probe.loss().cell_widths({}, observed).column(0)[0];
  const auto [least, most] = std::ranges::minmax(observed.column(0));
  const double unit = 1e-3 * (most - least);
  Numbers widths(points, 1);
  for (size_t i = 0; i < points; ++i) {
    const auto place = static_cast<double>(static_cast<int64_t>(i - points / 2));
    const double u = kReach * (place + 0.5) / static_cast<double>(points);
    rows.column(0)[i] += step > 0 ? step * place : unit * std::sinh(u);
    if (step == 0) widths[i] = unit * std::cosh(u) * kReach / static_cast<double>(points);
  }
  rows.mark_as_moved();
  AlignedDoubles logs(rows.stride());
  if (step < 0 || !probe.session().log_densities({}, theta, rows, logs.data())) return 0;
  double mass = 0;
  for (size_t i = 0; i < points; ++i) mass += widths[i] * std::exp(logs[i]);
  return mass;
}

// Too little mass may lie at special values, or between the points.
std::string check_constants(Probe& probe, const std::vector<Numbers>& thetas) {
  constexpr size_t kPoints = 20'000;
  constexpr double kTolerance = 0.02;
  bool whole = probe.loss().density_rows().output_count() == 1;
  for (size_t k = 0; k < thetas.size() && probe.loss().density_rows().output_count() == 1; ++k) {
    const double mass = total_mass(probe, thetas[k], kPoints);
    if (mass > 1 + kTolerance &&
        std::abs(total_mass(probe, thetas[k], 3 * kPoints) / mass - 1) < kTolerance / 4) {
      throw Finding("constants",
                    fmt::format("the density's mass is {:.3g} at {}", mass, probe.at(thetas[k])),
                    "Keep all constants, and give -infinity outside the support. For counts, "
                    "give their step in `cell_widths`.");
    }
    whole = whole && std::abs(mass - 1) < kTolerance;
  }
  return whole ? "the density integrates to 1" : "not checked: that the density integrates to 1";
}

}  // namespace

void check_density(Probe& probe, const std::vector<Numbers>& thetas, Reporter& reporter) {
  reporter.check("constants", [&] { return check_constants(probe, thetas); });
  if (probe.loss().info().serial) return;
  reporter.check("density's threads", [&] {
    const auto loss_of = [&](Probe& own, size_t thread) {
      return own.session().loss_by_density(thetas[thread % thetas.size()]);
    };
    std::deque<Probe> racers;
    std::vector<std::optional<double>> expected;
    for (size_t thread = 0; thread < kRacers; ++thread)
      expected.push_back(loss_of(racers.emplace_back(probe.loss(), 1), thread));
    return race(
        reporter,
        [&](size_t thread) { return loss_of(racers[thread], thread) == expected[thread]; },
        "Move the scratch memory of `log_densities` into a workspace or local variables.");
  });
}

}  // namespace scbd::check

#include "losses/learned-likelihood/cycles.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <complex>
#include <numbers>
#include <unsupported/Eigen/FFT>

#include "losses/learned-likelihood/cell_kind.hpp"

namespace scbd::plugins {
namespace {

constexpr size_t kOversampling = 4;  // Of the places, and of the frequencies.
constexpr double kLeastPower = 25;

// Under noise alone each power is exponential with a mean of 1. A response that the regression
// has missed in some other way raises whole bands, so a line must stand out of its own.
Cycle strongest_line(const Numbers& powers, const Numbers& known) {
  constexpr double kLeastOverBand = 15;
  constexpr double kLeastGap = 3 * kOversampling;
  constexpr size_t kFirst = 3 * kOversampling;  // The covariate's bumps follow fewer turns.
  constexpr size_t kBand = 24 * kOversampling;
  Cycle best;
  for (size_t first = kFirst; first + 1 < powers.size(); first += kBand) {
    const size_t end = std::min(first + kBand, powers.size() - 1);
    const size_t count = std::min(kBand, end);
    const double level =
        ranked({&powers[end - count], &powers[end]}, count / 2) / std::numbers::ln2;
    for (size_t k = first; k < end; ++k) {
      const double strength = powers[k] / std::max(kLeastPower, kLeastOverBand * level);
      const double rise = powers[k] - powers[k - 1];
      const double fall = powers[k] - powers[k + 1];
      if (!(strength > best.strength && rise > 0 && fall > 0)) continue;
      const auto is_near = [&](double other) {
        return std::abs(other - static_cast<double>(k)) < kLeastGap;
      };
      if (std::ranges::any_of(known, is_near)) continue;
      // The vertex of the parabola through the three.
      best = {static_cast<double>(k) + (rise - fall) / (rise + fall) / 2, strength};
    }
  }
  return best;
}

// The largest among the responses, at `detuning` times the pace.
double power_at(const Pace& pace, double detuning, const Numbers& places,
                const std::vector<Numbers>& responses,
                std::span<const std::span<const double>> thetas) {
  std::vector<std::complex<double>> sums(responses.size());
  Numbers squares(responses.size(), 1e-300);
  for (size_t i = 0; i < thetas.size(); ++i) {
    const double turns = detuning * pace.frequency(thetas[i].data()) * (places[i] - pace.origin);
    const auto wave = std::polar(1.0, 2 * std::numbers::pi * (turns - std::round(turns)));
    for (size_t r = 0; r < responses.size(); ++r) {
      sums[r] += responses[r][i] * wave;
      squares[r] += responses[r][i] * responses[r][i];
    }
  }
  double power = 0;
  for (size_t r = 0; r < sums.size(); ++r)
    power = std::fmax(power, std::norm(sums[r]) / squares[r]);
  return power;
}

}  // namespace

// As a line must stand out of its band, a pace must do far better than half as much again.
std::optional<Pace> find_pace(const Numbers& places, const std::vector<Numbers>& responses,
                              std::span<const std::span<const double>> thetas) {
  constexpr size_t kMostCases = 4000;
  constexpr double kFewestTurns = 2;
  constexpr double kLeastOverDetuned = 4;
  thetas = thetas.first(std::min(thetas.size(), kMostCases));
  const double least = std::ranges::min(places);
  const double range = std::ranges::max(places) - least;
  std::optional<Pace> best;
  double highest = kLeastPower;
  for (size_t j = 0; j < thetas.front().size(); ++j) {
    for (Pace pace : {Pace{j}, Pace{j, std::numbers::inv_pi / 2}, Pace{j, 1, true}}) {
      const auto fast = std::ranges::count_if(thetas, [&](std::span<const double> theta) {
        return std::abs(pace.frequency(theta.data())) * range > kFewestTurns;
      });
      if (2 * fast < std::ssize(thetas)) continue;
      for (const double origin : {0.0, least}) {
        pace.origin = origin;
        const double power = power_at(pace, 1, places, responses, thetas);
        if (power <= highest ||
            power < kLeastOverDetuned * power_at(pace, 1.5, places, responses, thetas))
          continue;
        highest = power;
        best = pace;
      }
    }
  }
  return best;
}

Cycle strongest_cycle(const Numbers& places, const std::vector<Numbers>& responses,
                      const Numbers& known) {
  constexpr size_t kFewestPlaces = 16;
  constexpr size_t kMostPlaces = 4096;
  Numbers distinct = sorted_sample(std::span(places).first(std::min(places.size(), kMostPlaces)));
  distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
  if (distinct.size() < kFewestPlaces) return {};
  // A few stray places would crowd all others into one bin.
  const size_t strays = distinct.size() / 100;
  const double least = distinct[strays];
  const size_t bins = kOversampling * std::bit_ceil(distinct.size());
  const double bins_per_unit =
      static_cast<double>(bins) / (distinct[distinct.size() - 1 - strays] - least);
  const double spacing = bins_per_unit / static_cast<double>(kOversampling * bins);
  Numbers known_lines = known;
  for (double& line : known_lines) line /= spacing;
  Eigen::FFT<double> fourier;
  fourier.SetFlag(Eigen::FFT<double>::HalfSpectrum);
  std::vector<std::complex<double>> spectrum;
  Cycle best;
  for (const Numbers& response : responses) {
    Numbers sums(kOversampling * bins);
    double squares = 0;
    for (size_t i = 0; i < places.size(); ++i) {
      const double bin = (places[i] - least) * bins_per_unit + 0.5;
      if (!(bin >= 0 && bin < static_cast<double>(bins + 1))) continue;
      sums[static_cast<size_t>(bin)] += response[i];
      squares += response[i] * response[i];
    }
    if (!(squares > 0)) continue;
    fourier.fwd(spectrum, sums);
    // A turn takes at least two places.
    Numbers powers(kOversampling * (distinct.size() / 2 + 2));
    for (size_t k = 0; k < powers.size(); ++k) powers[k] = std::norm(spectrum[k]) / squares;
    best = std::ranges::max(best, strongest_line(powers, known_lines), {}, &Cycle::strength);
  }
  best.frequency *= spacing;
  return best;
}

}  // namespace scbd::plugins

#include "studies/tilt.hpp"

#include <algorithm>

#include "studies/common.hpp"

namespace scbd {
namespace {

SignedLog factor_without(const std::vector<SignedLog>& batches, size_t left_out, double power) {
  double highest = -HUGE_VAL;
  for (size_t i = 0; i < batches.size(); ++i) {
    if (i != left_out) highest = std::max(highest, batches[i].log_abs);
  }
  if (highest == -HUGE_VAL) return {};
  double sum = 0;
  double count = 0;
  for (size_t i = 0; i < batches.size(); ++i) {
    if (i == left_out) continue;
    sum += batches[i].sign * std::exp(batches[i].log_abs - highest);
    ++count;
  }
  return {sum < 0 ? -1 : 1, power * (highest + std::log(std::abs(sum) / count))};
}

// The tilted masses, then their TV, then the tilted means.
Vector tilted_figures(const StateSet& states, const Factors& factors, size_t left_out) {
  std::vector<SignedLog> terms;
  double highest = -HUGE_VAL;
  for (size_t j = 0; j < states.masses.size(); ++j) {
    terms.push_back(factor_without(factors.batches[j], left_out, factors.power));
    highest = std::max(highest, terms[j].log_abs += std::log(states.masses[j]));
  }
  Vector figures;
  double total = 0;
  for (const SignedLog& term : terms) {
    total += figures.emplace_back(term.sign * std::exp(term.log_abs - highest));
  }
  double tv = 0;
  for (size_t j = 0; j < figures.size(); ++j) {
    figures[j] = total > 0 ? figures[j] / total : kNoFigure;
    tv += std::abs(figures[j] - states.masses[j]) / 2;
  }
  figures.push_back(tv);
  for (size_t parameter = 0; parameter < states.states.front().size(); ++parameter) {
    figures.push_back(weighted_moments(states.states, figures, parameter).mean);
  }
  return figures;
}

}  // namespace

Tilt measure_tilt(const StateSet& states, const Factors& factors) {
  const size_t batches = factors.batches.front().size();
  const Vector figures = tilted_figures(states, factors, batches);
  std::vector<Vector> resampled(figures.size());
  for (size_t left_out = 0; batches > 1 && left_out < batches; ++left_out) {
    const Vector again = tilted_figures(states, factors, left_out);
    for (size_t i = 0; i < again.size(); ++i) resampled[i].push_back(again[i]);
  }
  const auto error = [&](size_t i) {
    const auto count = static_cast<double>(batches);
    return batches > 1 ? (count - 1) * std::sqrt(block_moments(resampled[i]).variance / count) : 0;
  };

  const size_t count = states.masses.size();
  Tilt tilt{figures[count], error(count)};
  for (size_t j = 0; j < count; ++j) tilt.noise += error(j) / 2;
  for (size_t i = count + 1; i < figures.size(); ++i) {
    tilt.means.push_back(figures[i]);
    tilt.mean_errors.push_back(error(i));
  }
  return tilt;
}

}  // namespace scbd

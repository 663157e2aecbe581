#include "losses/learned-likelihood/cell_kind.hpp"

#include <algorithm>
#include <cmath>

namespace scbd::plugins {
namespace {

constexpr size_t kMostAtoms = 64;

// Values that differ only by rounding, as 3 * 0.1 and 0.3 do, are one.
std::vector<Atom> distinct_values(const std::vector<double>& sorted) {
  std::vector<Atom> distinct;
  for (const double value : sorted) {
    if (distinct.empty() || value - distinct.back().value > 1e-15 * std::abs(value)) {
      distinct.push_back({value});
    }
    distinct.back().share += 1 / static_cast<double>(sorted.size());
  }
  return distinct;
}

// The least gap, if all but a few values, such as a mark for a time-out, are whole gaps apart.
double step_of(std::span<const Atom> distinct, size_t sample_size) {
  constexpr double kLeastTies = 0.01;
  while (!distinct.empty() && distinct.front().value <= kTieMark) distinct = distinct.subspan(1);
  if (distinct.size() < 2) return 1;
  if (static_cast<double>(distinct.size()) > (1 - kLeastTies) * static_cast<double>(sample_size)) {
    return 0;
  }
  double step = HUGE_VAL;
  for (size_t i = 1; i < distinct.size(); ++i) {
    step = std::min(step, distinct[i].value - distinct[i - 1].value);
  }
  // Numbers in single precision lie on a lattice too, but one that is of no account.
  const auto quartile = [&](size_t k) { return distinct[k * distinct.size() / 4].value; };
  if (step < 2e-7 * std::abs(quartile(2)) && step < 1e-4 * (quartile(3) - quartile(1))) return 0;
  size_t off = 0;
  for (size_t i = 1; i < distinct.size(); ++i) {
    const double steps = (distinct[i].value - distinct[i - 1].value) / step;
    off += std::abs(steps - std::round(steps)) > 1e-3 ? 1 : 0;
  }
  return off <= std::min<size_t>(2, distinct.size() / 4) + distinct.size() / 50 ? step : 0;
}

}  // namespace

bool CellKind::matches(const Atom& atom, double value) const {
  return std::isnan(value) ? std::isnan(atom.value) : std::abs(value - atom.value) <= step / 4;
}

bool CellKind::is_apart(double value) const {
  return std::ranges::any_of(atoms,
                             [&](const Atom& atom) { return atom.apart && matches(atom, value); });
}

// In a column of mostly zeros, nearly all components would else start on the zero, and leave one
// broad one for the whole tail.
double CellKind::part_for_components(double value) const {
  constexpr double kMostOdds = 0.1;  // Of one value, against all others.
  for (const Atom& atom : atoms) {
    if (!matches(atom, value)) continue;
    return atom.apart   ? 0
           : only_atoms ? 1
                        : std::min(1.0, kMostOdds * (1 - atom.share) / atom.share);
  }
  return 1;
}

std::vector<double> sorted_sample(std::span<const double> values) {
  constexpr size_t kSample = 30'000;
  std::vector<double> sample;
  for (size_t i = 0; i < values.size(); i += 1 + values.size() / kSample) {
    if (std::isfinite(values[i])) sample.push_back(values[i]);
  }
  std::ranges::sort(sample);
  return sample;
}

double ranked(std::vector<double> values, size_t rank) {
  const auto place = values.begin() + static_cast<std::ptrdiff_t>(rank);
  std::nth_element(values.begin(), place, values.end());
  return *place;
}

CellKind find_cell_kind(std::span<const double> values, bool is_text) {
  constexpr size_t kFewValues = 8;
  constexpr double kFrequentStep = 0.05;
  constexpr double kFarSteps = 20;
  const std::vector<double> sorted = sorted_sample(values);
  const std::vector<Atom> distinct = distinct_values(sorted);
  CellKind kind{.step = step_of(distinct, sorted.size()),
                .only_atoms = distinct.size() <= (is_text ? kMostAtoms : kFewValues),
                .category = is_text || distinct.size() <= 2};
  // Continuous values tie by chance only in single precision, and then seldom.
  const double least_share = std::max(5e-4, 3.5 / static_cast<double>(sorted.size()));
  for (size_t i = 0; i < distinct.size(); ++i) {
    Atom atom = distinct[i];
    const double gap =
        std::min(i > 0 ? atom.value - distinct[i - 1].value : HUGE_VAL,
                 i + 1 < distinct.size() ? distinct[i + 1].value - atom.value : HUGE_VAL);
    atom.apart = gap > kFarSteps * kind.step && (distinct.size() > 1 || kind.step == 0);
    if (kind.only_atoms || atom.share >= (atom.apart ? least_share : kFrequentStep)) {
      kind.atoms.push_back(atom);
    }
  }
  std::ranges::stable_sort(kind.atoms, std::greater(), &Atom::share);
  kind.atoms.resize(std::min(kind.atoms.size(), kMostAtoms));

  double least = HUGE_VAL;
  double failed = 0;
  for (const double value : values) {
    failed += std::isnan(value) ? 1 : 0;
    if (value < least && !kind.is_apart(value)) least = value;
  }
  if (failed > 0) kind.atoms.push_back({NAN, failed / static_cast<double>(values.size())});
  kind.starts_at_zero = kind.step > 0 && least == 0;
  kind.positive = least > 0 || kind.starts_at_zero;
  return kind;
}

}  // namespace scbd::plugins

// What kind of values a column has, as its simulations show.
#pragma once

#include <span>
#include <vector>

namespace scbd::plugins {

using Numbers = std::vector<double>;

// A value with a probability of its own.
// A cell that is tied to others in its row is replaced by a multiple of this.
inline constexpr double kTieMark = -1e30;

struct Atom {
  double value = 0;  // NaN for a failure.
  double share = 0;
  bool apart = true;  // Otherwise it is one of the column's steps, and gets their mass as well.
};

struct CellKind {
  double step = 0;  // Between neighbouring values, as with counts. 0 for continuous ones.
  std::vector<Atom> atoms;
  bool only_atoms = false;
  bool category = false;  // Its values have no order worth the name.
  bool positive = false;  // Counts may be 0 too.
  bool starts_at_zero = false;

  [[nodiscard]] bool matches(const Atom& atom, double value) const;
  [[nodiscard]] bool is_apart(double value) const;
  // The part of this value's mass that the components start with. Its atom has the rest.
  [[nodiscard]] double part_for_components(double value) const;
  // As ext/density.h defines it.
  [[nodiscard]] double width_of(double value) const {
    return category || is_apart(value) ? -1 : step;
  }
};

// An even sample of the values that are finite, sorted.
std::vector<double> sorted_sample(std::span<const double> values);

// The value that sorting would put at this place.
double ranked(std::vector<double> values, size_t rank);

CellKind find_cell_kind(std::span<const double> values, bool is_text);

}  // namespace scbd::plugins

#include "losses/learned-likelihood/ties.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "losses/learned-likelihood/cell_kind.hpp"

namespace scbd::plugins {
namespace {

std::span<const double> column_of(const scbd_density_rows& rows, size_t j) {
  return {rows.cells + j * rows.stride, rows.count};
}

// Some rows that have all their cells, spread evenly.
std::vector<size_t> whole_rows(const scbd_density_rows& rows, size_t output_count) {
  constexpr size_t kTried = 20'000;
  std::vector<size_t> whole;
  for (size_t i = 0; i < rows.count; i += 1 + rows.count / kTried) {
    size_t j = 0;
    while (j < output_count && std::isfinite(column_of(rows, j)[i])) ++j;
    if (j == output_count) whole.push_back(i);
  }
  return whole;
}

// The span of some columns and a constant, by Gram and Schmidt's method.
class Span {
 public:
  Span(std::vector<size_t> rows, bool of_logarithms)
      : rows_(std::move(rows)),
        of_logarithms_(of_logarithms),
        axes_{Numbers(rows_.size(), 1 / std::sqrt(static_cast<double>(rows_.size())))} {}

  // Adds the column. Returns whether it varies, and yet lay in the span.
  bool add(std::span<const double> column) {
    constexpr double kMostRest = 1e-6;
    constexpr size_t kLeastRowsPerAxis = 4;
    if (rows_.size() < kLeastRowsPerAxis * (axes_.size() + 10)) return false;
    Numbers rest;
    for (const size_t i : rows_) rest.push_back(of_logarithms_ ? std::log(column[i]) : column[i]);
    const double rounding = rounding_of(rest);
    for (size_t i = rest.size(); i-- > 0;) rest[i] -= rest.front();
    const double before = norm(rest);
    if (!std::isfinite(before)) return false;
    for (const Numbers& axis : axes_) {
      const double along = std::inner_product(rest.begin(), rest.end(), axis.begin(), 0.0);
      for (size_t i = 0; i < rest.size(); ++i) rest[i] -= along * axis[i];
    }
    const double after = norm(rest);
    if (after > 0 && !(after < kMostRest * before && after < rounding)) {
      for (double& value : rest) value /= after;
      axes_.push_back(std::move(rest));
      return false;
    }
    return before > 0;
  }

 private:
  static double norm(const Numbers& values) {
    return std::sqrt(std::inner_product(values.begin(), values.end(), values.begin(), 0.0));
  }

  // A norm. Anything larger may be real noise, as in precise times over a long span.
  static double rounding_of(Numbers sizes) {
    for (double& size : sizes) size = std::isnan(size) ? 0 : std::abs(size);
    const double typical = ranked(sizes, sizes.size() * 9 / 10);
    return 1e-13 * typical * std::sqrt(static_cast<double>(sizes.size()));
  }

  std::vector<size_t> rows_;
  bool of_logarithms_;
  std::vector<Numbers> axes_;
};

}  // namespace

Ties::Ties(const scbd_density_rows& rows, const ObservedTable& table,
           std::span<const size_t> covariates, size_t column_count)
    : column_count_(column_count) {
  const size_t output_count = table.outputs().size();
  const std::vector<size_t> whole = whole_rows(rows, output_count);
  Span sums(whole, false);
  Span products(whole, true);
  const auto follows = [&](size_t j) {
    const bool is_sum = sums.add(column_of(rows, j));
    return products.add(column_of(rows, j)) || is_sum;
  };
  std::vector<size_t> given(covariates.begin(), covariates.end());
  for (const size_t j : given) follows(j);
  for (size_t j = 0; j < output_count; given.push_back(j++)) {
    if (follows(j)) {
      ties_.push_back({j, given});
      continue;
    }
    for (MovingAtom& atom :
         find_moving_atoms(rows, j, given, covariates.size(), whole, table.outputs()[j].values)) {
      ties_.push_back({.column = j, .atom = std::move(atom)});
    }
  }
}

// Rounded data do not keep a sum or a product exactly, so there the cell's value has no say.
bool Ties::Tie::binds(const scbd_density_rows& rows, size_t row) const {
  const double value = column_of(rows, column)[row];
  if (!std::isfinite(value)) return false;
  if (atom) return atom->holds(rows, row, value);
  return std::ranges::all_of(sources,
                             [&](size_t k) { return std::isfinite(column_of(rows, k)[row]); });
}

// A count on a moving atom has the mass of its step, as under any other model.
double Ties::width_of(double mark) const {
  const double place = std::round(mark / kTieMark) - 1;
  const std::optional<MovingAtom>& atom = ties_.at(static_cast<size_t>(place)).atom;
  return atom && atom->step > 0 ? atom->step : SCBD_WIDTH_TIED - place;
}

scbd_density_rows Ties::marked(const scbd_density_rows& rows, std::vector<double>& cells) const {
  if (ties_.empty()) return rows;
  cells.assign(rows.cells, rows.cells + column_count_ * rows.stride);
  for (double mark = kTieMark; const Tie& tie : ties_) {
    for (size_t i = 0; i < rows.count; ++i) {
      if (tie.binds(rows, i)) cells[tie.column * rows.stride + i] = mark;
    }
    mark += kTieMark;
  }
  return {rows.size, rows.count, rows.stride, cells.data()};
}

}  // namespace scbd::plugins

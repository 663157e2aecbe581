#include "losses/learned-likelihood/moving_atoms.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "common/derived_seed.hpp"
#include "losses/learned-likelihood/cell_kind.hpp"

namespace scbd::plugins {
namespace {

double change(double from, double to, bool of_logarithm) {
  return of_logarithm ? std::log(to / from) : to - from;
}

// The power of ten of which all are multiples, from 1 down; 0 where they have many digits.
double last_digit_of(std::span<const double> values) {
  constexpr int kMostDecimals = 8;
  for (int decimals = 0; decimals <= kMostDecimals; ++decimals) {
    const double unit = std::pow(10, -decimals);
    const auto has_more = [&](double value) {
      return std::abs(std::remainder(value, unit)) > 1e-3 * unit;
    };
    if (std::ranges::none_of(values, has_more)) return unit;
  }
  return 0;
}

class AtomFinder {
 public:
  AtomFinder(const scbd_density_rows& rows, size_t column, std::vector<size_t> tried,
             double last_digit)
      : rows_(rows),
        column_(column),
        step_(find_cell_kind({rows.cells + column * rows.stride, rows.count}, false).step),
        last_digit_(last_digit),
        tried_(std::move(tried)) {
    std::ranges::sort(tried_, {}, [&](size_t row) { return value_of(row); });
  }

  // Keeps it, and sets its rows aside, if they are many and have at least `least_places` values.
  // Counts are often equal by chance, so there it must stand far above the steps beside it.
  bool adopt(MovingAtom atom, size_t least_places) {
    constexpr size_t kFewestRows = 10;
    constexpr size_t kRowsForOneOnIt = 500;
    constexpr size_t kLeastOverBeside = 10;
    atom.step = step_;
    atom.resolution = step_ / 2;
    std::vector<size_t> off;
    std::vector<double> on;
    size_t beside = 0;
    for (const size_t row : tried_) {
      if (atom.holds(rows_, row, value_of(row))) {
        on.push_back(value_of(row));
        continue;
      }
      off.push_back(row);
      beside += std::abs(atom.gap(rows_, row, value_of(row))) < 1.5 * step_ ? 1 : 0;
    }
    if (on.size() <=
            std::max({kFewestRows, tried_.size() / kRowsForOneOnIt, kLeastOverBeside * beside}) ||
        std::set(on.begin(), on.end()).size() < (step_ > 0 ? kFewestPlaces : least_places)) {
      return false;
    }
    atom.spread = on[on.size() * 9 / 10] - on[on.size() / 10];
    // The table's value and its covariates may each have been rounded.
    if (last_digit_ > 1.5 * step_) atom.resolution = std::min(last_digit_, atom.spread / 10);
    tried_ = std::move(off);
    atoms_.push_back(std::move(atom));
    return true;
  }

  // Random sample consensus (Fischler and Bolles 1981), among the values that recur.
  void try_planes(std::span<const size_t> covariates, bool is_product) {
    constexpr size_t kTrials = 60;
    std::vector<size_t> sample = recurring_rows();
    for (size_t apart = 0; apart < covariates.size(); ++apart) {
      for (size_t j = apart; j < covariates.size(); ++j) {
        for (size_t trial = 0; trial < kTrials && sample.size() >= kFewestPlaces; ++trial) {
          std::array<size_t, 3> three{};
          for (size_t k = 0; k < three.size(); ++k)
            three[k] = sample[derived_seed(trial, k) % sample.size()];
          if (try_plane(plane_through(three, covariates[j - apart], covariates[j], is_product),
                        sample))
            sample = recurring_rows();
        }
      }
    }
  }

  [[nodiscard]] const std::vector<MovingAtom>& atoms() const { return atoms_; }

 private:
  // Fewer are fixed atoms, each with a probability that the covariates decide.
  static constexpr size_t kFewestPlaces = 10;

  [[nodiscard]] double cell(size_t column, size_t row) const {
    return rows_.cells[column * rows_.stride + row];
  }
  [[nodiscard]] double value_of(size_t row) const { return cell(column_, row); }

  // A sample in the order of their values, without those that are common.
  [[nodiscard]] std::vector<size_t> recurring_rows() const {
    constexpr size_t kMostRows = 256;
    constexpr size_t kRowsForOneCommon = 10;
    std::vector<size_t> all;
    for (size_t first = 0, end = 0; first < tried_.size(); first = end) {
      while (end < tried_.size() && value_of(tried_[end]) == value_of(tried_[first])) ++end;
      if (end - first > 1 && kRowsForOneCommon * (end - first) < tried_.size())
        all.insert(all.end(), tried_.data() + first, tried_.data() + end);
    }
    std::vector<size_t> sample(std::min(all.size(), kMostRows));
    for (size_t k = 0; k < sample.size(); ++k) sample[k] = all[k * all.size() / sample.size()];
    return sample;
  }

  // By Cramer's rule. Where the covariates are one, it is the line through the first two rows.
  [[nodiscard]] MovingAtom plane_through(const std::array<size_t, 3>& three, size_t a, size_t b,
                                         bool is_product) const {
    const auto rise = [&](size_t j, size_t k) {
      return change(cell(j, three[0]), cell(j, three[k]), is_product);
    };
    const auto cross = [&](size_t j, size_t k) {
      return rise(j, 1) * rise(k, 2) - rise(j, 2) * rise(k, 1);
    };
    MovingAtom atom{
        {{a, cell(a, three[0]), rise(column_, 1) / rise(a, 1)}}, value_of(three[0]), is_product};
    if (a == b) return atom;
    atom.terms.front().slope = cross(column_, b) / cross(a, b);
    atom.terms.push_back({b, cell(b, three[0]), cross(a, column_) / cross(a, b)});
    return atom;
  }

  bool try_plane(MovingAtom atom, const std::vector<size_t>& sample) {
    // A simulator may work in single precision.
    const double tolerance = 1e-6 * (value_of(sample.back()) - value_of(sample.front()));
    if (!std::isfinite(atom.terms.front().slope)) return false;
    std::vector<double> places;
    for (const size_t row : sample) {
      if (std::abs(atom.gap(rows_, row, value_of(row))) < tolerance)
        places.push_back(value_of(row));
    }
    places.erase(std::unique(places.begin(), places.end()), places.end());
    if (places.size() < kFewestPlaces) return false;
    atom.spread = places.back() - places.front();
    return adopt(std::move(atom), kFewestPlaces);
  }

  const scbd_density_rows& rows_;
  size_t column_;
  double step_;
  double last_digit_;          // Of the table.
  std::vector<size_t> tried_;  // In the order of their values.
  std::vector<MovingAtom> atoms_;
};

}  // namespace

double MovingAtom::gap(const scbd_density_rows& rows, size_t row, double value) const {
  double rise = 0;
  for (const Term& term : terms) {
    rise +=
        term.slope * change(term.origin, rows.cells[term.column * rows.stride + row], is_product);
  }
  return value - (is_product ? value_at_origin * std::exp(rise) : value_at_origin + rise);
}

// A table may also hold the place to four significant digits. Simulated values that near count as
// on it too, so the likelihood is still right.
bool MovingAtom::holds(const scbd_density_rows& rows, size_t row, double value) const {
  return std::abs(gap(rows, row, value)) <=
         std::max(resolution, std::clamp(5e-4 * std::abs(value), 1e-5 * spread, 5e-4 * spread));
}

std::vector<MovingAtom> find_moving_atoms(const scbd_density_rows& rows, size_t column,
                                          std::span<const size_t> given, size_t covariate_count,
                                          std::vector<size_t> tried,
                                          std::span<const double> observed) {
  if (given.empty()) return {};
  AtomFinder finder(rows, column, std::move(tried), last_digit_of(observed));
  for (const size_t j : given) finder.adopt({{{j}}}, 2);
  for (const bool is_product : {false, true})
    finder.try_planes(given.first(covariate_count), is_product);
  return finder.atoms();
}

}  // namespace scbd::plugins

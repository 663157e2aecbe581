#include "likelihood/rounding.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <numeric>

#include "base/sorting.hpp"
#include "likelihood/written_digits.hpp"
#include "runtime/density.hpp"

namespace scbd {
namespace {

constexpr size_t kMostCells = 20'000;

bool is_whole(double steps) { return std::abs(std::remainder(steps, 1)) < 0.01; }

bool alike_as_floats(double a, double b) {
  return std::abs(a - b) <= std::numeric_limits<float>::epsilon() * std::abs(b);
}

// The least gap, if all but a few of these rising values are whole gaps apart. Otherwise 0.
double lattice_of(const Vector& distinct) {
  constexpr size_t kFewestValues = 4;
  if (distinct.size() < kFewestValues) return 0;
  Vector gaps(distinct.size());
  std::adjacent_difference(distinct.begin(), distinct.end(), gaps.begin());
  gaps.erase(gaps.begin());
  const double step = std::ranges::min(gaps);
  const size_t off = std::ranges::count_if(gaps, [&](double gap) { return !is_whole(gap / step); });
  return off <= std::min<size_t>(2, distinct.size() / 8) ? step : 0;
}

// From the differences between a group's neighbours: along each other column, and in the order of a
// series. It is the least of those and the column's own sd.
double conditional_sd(const Problem& problem, size_t column, const Vector& sorted) {
  const DensityRows& rows = problem.loss.density_rows();
  const std::span<const double> cells = rows.column(column);
  double sd = (sorted_quantile(sorted, 0.84) - sorted_quantile(sorted, 0.16)) / 2;
  for (size_t k = 0; k < rows.column_count(); ++k) {
    if (k == column && !problem.loss.is_series() && !problem.groups.exist()) continue;
    Vector differences;
    for (const std::vector<size_t>& group : problem.groups.rows) {
      std::vector<size_t> order(group.data(), group.data() + std::min(group.size(), kMostCells));
      if (k != column)
        std::ranges::stable_sort(order, {}, [&](size_t i) { return rows.column(k)[i]; });
      for (size_t i = 1; i < order.size(); ++i) {
        const double difference = std::abs(cells[order[i]] - cells[order[i - 1]]);
        if (std::isfinite(difference)) differences.push_back(difference);
      }
      if (differences.size() > kMostCells) break;
    }
    sort_values(differences);
    if (!differences.empty())
      sd = std::min(sd, sorted_quantile(differences, 0.68) / std::numbers::sqrt2);
  }
  return sd;
}

Vector sorted_cells(std::span<const BankedBatch> batches, size_t column) {
  Vector cells;
  const size_t stride = 1 + rows_in(batches) / kMostCells;
  for (size_t b = 0; b < batches.size(); b += stride) {
    for (size_t i = 0; i < batches[b].size(); ++i) {
      if (!batches[b].failed(i)) cells.push_back(batches[b].row(i)[column]);
    }
  }
  sort_values(cells);
  return cells;
}

// A fine step is ignored, since a density of steps knows no sharp edge. It counts all the same if
// it takes a value just past the model's range.
Rounding find_rounding(const Problem& problem, size_t column,
                       std::span<const BankedBatch> batches) {
  constexpr double kCoarseSds = 0.1;
  const std::span<const double> cells = problem.loss.density_rows().column(column);
  Vector data(cells.begin(), cells.end());
  std::erase(data, DensityRows::kGap);
  sort_values(data);
  Vector distinct;
  std::ranges::unique_copy(data, std::back_inserter(distinct));
  const AtomsInData atoms = find_atoms_in_data(distinct, column, batches);
  Rounding unrounded{.exact = atoms.exact};
  if (atoms.discrete || distinct.size() == data.size()) return unrounded;
  const Vector model = sorted_cells(batches, column);
  if (std::ranges::all_of(model, [](double cell) { return cell == std::round(cell); }))
    return unrounded;

  Rounding rounding{lattice_of(distinct), distinct[distinct.size() / 2]};
  const auto is_between = [&](double cell) {
    return rounding.step > 0 && !is_whole((cell - rounding.origin) / rounding.step);
  };
  if (!is_between(0)) rounding.origin = 0;
  const auto is_just_past = [&](double cell) {
    const double beyond = std::max(model.front() - cell, cell - model.back());
    return beyond > 0 && beyond < rounding.step / 2;
  };
  const auto is_unseen = [&](double cell) {
    return is_between(cell) && !std::ranges::binary_search(distinct, cell);
  };
  if (rounding.step == 0 || std::ranges::count_if(model, is_unseen) < std::ssize(model) / 50 ||
      (rounding.step < kCoarseSds * conditional_sd(problem, column, data) &&
       std::ranges::none_of(distinct, is_just_past))) {
    return unrounded;
  }
  std::ranges::copy_if(distinct, std::back_inserter(rounding.special), is_between);
  return rounding;
}

}  // namespace

double Rounding::of(double cell) const {
  for (const double value : special) {
    if (alike_as_floats(cell, value)) return value;
  }
  return step > 0 ? origin + step * std::round((cell - origin) / step) : cell;
}

std::vector<Rounding> find_roundings(const Problem& problem, std::span<const BankedBatch> batches) {
  std::vector<Rounding> roundings(problem.loss.density_rows().output_count());
  for (size_t j = 0; j < roundings.size(); ++j) roundings[j] = find_rounding(problem, j, batches);
  return roundings;
}

}  // namespace scbd

#include "likelihood/written_digits.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/sorting.hpp"

namespace scbd {
namespace {

// In order. One batch may repeat a value that its theta sets, so only different batches count.
Vector atoms_of(std::span<const BankedBatch> batches, size_t column) {
  constexpr size_t kCellsSearched = 20'000;
  constexpr size_t kLeastBatches = 3;
  Vector cells;
  const size_t stride = 1 + rows_in(batches) / kCellsSearched;
  for (size_t b = 0; b < batches.size(); b += stride) {
    Vector own;
    for (size_t i = 0; i < batches[b].size(); ++i) {
      if (!batches[b].failed(i)) own.push_back(batches[b].row(i)[column]);
    }
    std::ranges::sort(own);
    std::ranges::unique_copy(own, std::back_inserter(cells));
  }
  sort_values(cells);
  Vector atoms;
  for (size_t k = 0; k + kLeastBatches <= cells.size(); ++k) {
    if (cells[k] == cells[k + kLeastBatches - 1] && (atoms.empty() || atoms.back() != cells[k]))
      atoms.push_back(cells[k]);
  }
  return atoms;
}

// The place of its last decimal digit, of at most twelve.
double last_place(double value) {
  double place = 1;
  while (std::abs(std::remainder(value, place)) > 1e-12 * std::abs(value)) place /= 10;
  return place;
}

bool is_float(double value) { return static_cast<float>(value) == value; }

}  // namespace

// A value with fewer digits than its column has lost trailing zeros, unless it has four or more and
// so may have been cut to significant ones. Either side may also be in single precision.
AtomsInData find_atoms_in_data(const Vector& distinct, size_t column,
                               std::span<const BankedBatch> batches) {
  const Vector atoms = atoms_of(batches, column);
  if (atoms.empty()) return {};
  double finest = 1;
  for (const double value : distinct) finest = std::min(finest, last_place(value));
  AtomsInData found;
  size_t matched = 0;
  bool ambiguous = false;
  for (const double value : distinct) {
    const double size = std::abs(value);
    const double written = 0.501 * std::min(last_place(value), std::max(finest, 1e-3 * size));
    const double reach = std::max(written, std::numeric_limits<float>::epsilon() * size);
    Vector near(std::ranges::lower_bound(atoms, value - reach),
                std::ranges::upper_bound(atoms, value + reach));
    std::erase_if(near, [&](double atom) {
      return std::abs(atom - value) > written && !is_float(atom) && !is_float(value);
    });
    ambiguous = ambiguous || near.size() > 1;
    if (near.size() != 1) continue;
    ++matched;
    if (near.front() != value) found.exact[value] = near.front();
  }
  found.discrete = !ambiguous && 2 * matched > distinct.size();
  return found;
}

}  // namespace scbd

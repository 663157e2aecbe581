// A table holds a simulator's exact values, such as a cap or the steps of a proportion, only to the
// digits that were written. To a density, the rows at such a value would all be impossible.
#pragma once

#include <map>

#include "simulations/bank.hpp"

namespace scbd {

struct AtomsInData {
  std::map<double, double> exact;  // For a value of the data, the atom that it was written for.
  bool discrete = false;           // Most values are one atom each, and none could be several.
};

// `distinct` are the values of an output in the data.
AtomsInData find_atoms_in_data(const Vector& distinct, size_t column,
                               std::span<const BankedBatch> batches);

}  // namespace scbd

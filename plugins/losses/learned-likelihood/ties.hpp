// Cells that follow from the others in their row: a time that is censored at a covariate's value,
// or the last of some shares that add up to 1.
//
// No density over the numbers fits such a cell, and what a network made of it would pass for
// knowledge of theta. So each is replaced by a mark, which has a probability like any special
// value.
#pragma once

#include <scbd/ext/density.h>

#include <span>
#include <vector>

namespace scbd::plugins {

struct Tie {
  static constexpr double kMark = -1e30;

  size_t column;
  std::vector<size_t> sources;
  // It is their sum or product, with any weights. Otherwise it sometimes equals the one source.
  bool always;

  void mark(const scbd_density_rows& rows, double* marked) const;
};

// From simulated rows. Each output may be tied to the covariates and the outputs before it.
std::vector<Tie> find_ties(const scbd_density_rows& rows, size_t output_count,
                           std::span<const size_t> covariates);

}  // namespace scbd::plugins

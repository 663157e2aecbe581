// Cells that follow from the others in their row: a time that is censored at a covariate's value,
// or the last of some shares that add up to 1.
//
// No density over the numbers fits such a cell, and what a network made of it would pass for
// knowledge of theta. So each is replaced by a mark, which has a probability like any special
// value.
#pragma once

#include <scbd/ext/density.h>

#include <optional>
#include <span>
#include <vector>

#include "common/observed_table.hpp"
#include "losses/learned-likelihood/moving_atoms.hpp"

namespace scbd::plugins {

class Ties {
 public:
  // From simulated rows. Each output may be tied to the covariates and the outputs before it.
  Ties(const scbd_density_rows& rows, const ObservedTable& table,
       std::span<const size_t> covariates, size_t column_count);

  // Of a cell with this mark, as in ext/density.h.
  [[nodiscard]] double width_of(double mark) const;

  // `rows` itself where there are no ties, and otherwise a copy in `cells`.
  [[nodiscard]] scbd_density_rows marked(const scbd_density_rows& rows,
                                         std::vector<double>& cells) const;

 private:
  struct Tie {
    size_t column;
    std::vector<size_t> sources;       // It is their sum or product, with any weights.
    std::optional<MovingAtom> atom{};  // Or else it sometimes lies on this.

    [[nodiscard]] bool binds(const scbd_density_rows& rows, size_t row) const;
  };

  size_t column_count_;
  std::vector<Tie> ties_;
};

}  // namespace scbd::plugins

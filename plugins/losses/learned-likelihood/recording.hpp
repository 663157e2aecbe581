// How a simulated or observed row becomes the one whose density is taken.
//
// Its tied cells are marked. And where the data were rounded but the simulations are not, all are
// rounded alike. The data's repeated values, or a 0 under a positive model, would else pass for
// outliers.
#pragma once

#include "common/observed_table.hpp"
#include "losses/learned-likelihood/ties.hpp"

namespace scbd::plugins {

class Recording {
 public:
  Recording(const ObservedTable& table, const scbd_density_rows& simulated,
            std::span<const size_t> covariates, size_t column_count);

  // `rows` itself where nothing changes, and otherwise a copy in `cells`.
  [[nodiscard]] scbd_density_rows of(const scbd_density_rows& rows,
                                     std::vector<double>& cells) const;

 private:
  size_t column_count_;
  std::vector<Tie> ties_;
  std::vector<std::pair<size_t, double>> steps_;  // Of the columns that are rounded.
};

}  // namespace scbd::plugins

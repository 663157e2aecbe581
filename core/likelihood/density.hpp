// A loss's density, exact or learned.
#pragma once

#include <optional>

#include "base/matrix.hpp"
#include "runtime/density.hpp"

namespace scbd {

// The mean of the fits' log densities. An exact likelihood has one empty fit.
struct Density {
  Loss loss;
  std::vector<DensityFit> fits;
  bool penalises_failures = false;

  [[nodiscard]] Density only(size_t fit) const { return {loss, {fits[fit]}, penalises_failures}; }
};

// One thread's use of a loss's densities.
class DensitySession {
 public:
  explicit DensitySession(const Loss& loss) : session_(loss.open(cost_)) {}

  // The rows' log densities, given that they did not fail, with zeros up to their stride. Returns
  // the log chance that none fails, which is minus infinity when theta is impossible. Each row
  // stands for `counts` rows, or for one where that is empty.
  double write_logs(const Density& density, const Vector& theta, const DensityRows& rows,
                    AlignedDoubles& logs, std::span<const double> counts = {});

  // For a density that penalises failures. Empty when theta is impossible.
  AlignedDoubles log_successes(const Density& density, const Vector& theta,
                               const DensityRows& rows);

  // Each output's rank given all that comes before it, which is uniform under the model. Ties are
  // broken at random, and a gap gets NaN. Nothing when theta is impossible.
  std::optional<DensityRows> ranks(const Density& density, const Vector& theta,
                                   const DensityRows& rows, Random& random);

 private:
  bool write_mean_logs(const Density& density, const Vector& theta, const DensityRows& rows,
                       AlignedDoubles& logs);

  Cost cost_;
  LossSession session_;
  AlignedDoubles scratch_;
};

}  // namespace scbd

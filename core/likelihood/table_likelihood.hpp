// The likelihood of a table, under a loss's density and a law of outliers.
#pragma once

#include <optional>

#include "base/matrix.hpp"
#include "likelihood/outlier_law.hpp"

namespace scbd {

// The mean of the fits' log densities. An exact likelihood has one empty fit.
struct Density {
  Loss loss;
  std::vector<DensityFit> fits;
  bool penalises_failures = false;

  // The rows' log densities, given that they did not fail. Returns the log chance of that, which is
  // minus infinity when theta is impossible. It resizes both buffers.
  double write_logs(LossSession& session, const Vector& theta, const DensityRows& rows,
                    AlignedDoubles& logs, AlignedDoubles& scratch) const;

 private:
  bool write_mean_logs(LossSession& session, const Vector& theta, const DensityRows& rows,
                       AlignedDoubles& logs, AlignedDoubles& scratch) const;
};

// Immutable.
class TableLikelihood {
 public:
  // Without a floor there are no outliers.
  TableLikelihood(Density density, DensityRows rows, std::optional<double> log_floor_share);
  TableLikelihood(const TableLikelihood&) = delete;
  TableLikelihood& operator=(const TableLikelihood&) = delete;

  [[nodiscard]] const Density& density() const { return density_; }
  [[nodiscard]] const DensityRows& rows() const { return rows_; }
  [[nodiscard]] const std::optional<OutlierLaw>& law() const { return law_; }

  // For one thread. It remembers its last densities, so a move of one outlier part costs little.
  class Evaluator {
   public:
    explicit Evaluator(const TableLikelihood& likelihood)
        : likelihood_(likelihood), session_(likelihood.density_.loss.open(cost_)) {}

    // Up to a constant. Minus infinity when theta is impossible.
    double log_likelihood(const Vector& theta, const OutlierParts& parts);

    struct ByRow {
      Vector log_likelihoods;  // Each up to a constant.
      Vector outlier_chances;
    };
    ByRow by_row(const Vector& theta, const OutlierParts& parts);
    // For each row: what its log likelihood gains if the first fit alone is used. Then the same for
    // the
    // chance that no row fails.
    Vector disagreement(const Vector& theta, const OutlierParts& parts);

   private:
    struct Remembered {
      Vector theta;
      OutlierPart part;
      Ratios ratios;  // Empty when theta is impossible.
      double log_success = 0;
    };
    const Ratios& ratios_of(size_t kind, const Vector& theta, OutlierPart part);
    // The model's own comes first. False when theta is impossible.
    bool gather(const Vector& theta, const OutlierParts& parts);

    const TableLikelihood& likelihood_;
    Cost cost_;
    LossSession session_;
    AlignedDoubles logs_;
    AlignedDoubles scratch_;
    DensityRows moved_;
    std::array<std::array<Remembered, 2>, kOutlierKinds> remembered_;  // The latest first.
    std::vector<WeightedRatios> terms_;
  };

 private:
  Density density_;
  DensityRows rows_;
  std::optional<OutlierLaw> law_;
};

}  // namespace scbd

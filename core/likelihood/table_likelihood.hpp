// The likelihood of a table, under a loss's density and a law of outliers.
#pragma once

#include <memory>
#include <optional>

#include "likelihood/density.hpp"
#include "likelihood/outlier_law.hpp"

namespace scbd {

// With a floor of this share. Nothing when the loss takes no outliers, or when the rows are too few
// to show which of them are unlike the rest.
std::optional<OutlierLaw> outlier_law_for(const Density& density, const DensityRows& rows,
                                          double log_floor_share);
// With the faint floor of a final fit.
std::optional<OutlierLaw> outlier_law_for(const Density& density, const DensityRows& rows);

// Immutable.
class TableLikelihood {
 public:
  // A group has parameters of its own, so at most half of its rows are outliers. Otherwise a hot
  // spot would pass for them, and be reported as average.
  TableLikelihood(Density density, DensityRows rows, std::optional<OutlierLaw> law,
                  bool is_group = false);

  [[nodiscard]] const Density& density() const { return density_; }
  [[nodiscard]] const DensityRows& rows() const { return rows_; }
  [[nodiscard]] const std::optional<OutlierLaw>& law() const { return law_; }

  // For one thread. It remembers its last densities, so a move of one outlier part costs little.
  class Evaluator {
   public:
    // Several on one thread may share a session.
    explicit Evaluator(const TableLikelihood& likelihood,
                       std::shared_ptr<DensitySession> session = nullptr);

    // Up to a constant. Minus infinity when theta is impossible.
    double log_likelihood(const Vector& theta, const OutlierParts& parts);

    // Empty when theta is impossible.
    struct ByRow {
      Vector log_likelihoods;
      Vector model_logs;  // For comparing models: the parts lose their shape.
      Vector outlier_chances;
    };
    ByRow by_row(const Vector& theta, const OutlierParts& parts);
    // For each row: what its log likelihood gains if the first fit alone is used. Then the same for
    // the chance that no row fails.
    Vector disagreement(const Vector& theta, const OutlierParts& parts);

    [[nodiscard]] DensitySession& session() const { return *session_; }

   private:
    struct Remembered {
      Vector theta;
      OutlierPart part;
      Ratios ratios;  // Empty when theta is impossible.
      double log_success = 0;
    };
    ByRow by_successful_row(const Vector& theta, const OutlierParts& parts);
    // Sets `logs_` for every row, from those of the `distinct` ones.
    double write_logs(const Density& density, const Vector& theta, const DensityRows& distinct);
    const Ratios& ratios_of(size_t kind, const Vector& theta, OutlierPart part);
    void forbid_changed_ties();
    // The model's own comes first. False when theta is impossible.
    bool gather(const Vector& theta, const OutlierParts& parts);
    // After that, likewise the next.
    [[nodiscard]] double mixture_at(size_t row) const;
    [[nodiscard]] double chance_of_own(size_t row) const;
    // That at most half of a group's rows are outliers, given that one is or with nothing given.
    [[nodiscard]] double chance_of_minority(std::optional<size_t> outlier = {}) const;

    const TableLikelihood& likelihood_;
    std::shared_ptr<DensitySession> session_;
    AlignedDoubles distinct_logs_;
    AlignedDoubles logs_;
    DensityRows moved_;
    Ratios own_beside_leverage_;
    std::array<std::array<Remembered, 2>, kOutlierKinds> remembered_;  // The latest first.
    std::vector<WeightedRatios> terms_;
  };

 private:
  Density density_;
  DensityRows rows_;
  std::optional<OutlierLaw> law_;
  bool is_small_group_;
  // Each different row once, sorted so that those with equal covariates are neighbours.
  DensityRows distinct_;
  std::optional<DensityRows> tied_widths_;  // Of their cells, where any is tied.
  std::vector<size_t> examples_;            // For each of them, a row that it is.
  Vector counts_;
  std::vector<uint32_t> distinct_of_;  // For each row.
};

}  // namespace scbd

// The mean rank features of simulations, as a function of a mode's whitened coordinates z.
#pragma once

#include <optional>
#include <vector>

#include "calibration/rank_features.hpp"
#include "calibration/simulations.hpp"

namespace scbd {

// A quadratic where the simulated states are enough for one, and otherwise a plane.
class FeatureSurface {
 public:
  // The run's stored simulations serve where there are enough of them. Nothing when the states do
  // not span the mode.
  static std::optional<FeatureSurface> fit(CalibrationTask& task, const PosteriorMode& mode,
                                           const RankFeatures& features,
                                           const std::vector<RowsAtState>& predictive);

  [[nodiscard]] size_t dimension() const { return dimension_; }

  // The features at z, less their mean over the predictive rows.
  [[nodiscard]] Vector rise_to(const Vector& z) const;
  // One row a feature.
  [[nodiscard]] RowValues slopes_at(const Vector& z) const;
  // The variance that the simulations leave in rise_to(z), averaged over these directions.
  [[nodiscard]] double variance_of_rise(const Vector& z,
                                        const std::vector<Vector>& directions) const;

 private:
  // A difference of terms, the difference of features that goes with it, and its rows.
  struct Contrast {
    Vector terms;
    Vector features;
    double rows = 0;
  };

  FeatureSurface(size_t dimension, bool curved) : dimension_(dimension), curved_(curved) {}

  [[nodiscard]] Vector terms_at(const Vector& z) const;
  Vector add_states(const PosteriorMode& mode, const RankFeatures& features, size_t width,
                    const std::vector<RowsAtState>& states);
  void add_pairs(CalibrationTask& task, const PosteriorMode& mode, const RankFeatures& features,
                 uint64_t calls);
  bool solve(size_t feature_count);

  size_t dimension_;
  bool curved_;
  std::vector<Contrast> contrasts_;
  Vector predictive_terms_;
  RowValues coefficients_;  // One row a feature.
  Matrix inverse_gram_;
};

}  // namespace scbd

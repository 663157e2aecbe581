// The mean features of simulations, as a function of a mode's whitened coordinates z.
#pragma once

#include <optional>
#include <vector>

#include "calibration/rank_features.hpp"
#include "calibration/simulations.hpp"

namespace scbd {

// A quadratic where the simulated states are enough for one, and otherwise a plane.
class FeatureSurface {
 public:
  // Of rank features. The run's stored simulations serve where there are enough of them. Nothing
  // when the states do not span the mode.
  static std::optional<FeatureSurface> fit(CalibrationTask& task, const PosteriorMode& mode,
                                           const RankFeatures& features,
                                           const std::vector<SimulatedState>& predictive);

  static std::optional<FeatureSurface> plane_through(std::span<const PairedMeans> pairs);

  // A quadratic fitted again, with weights that fall away from z by this power. None for a plane.
  [[nodiscard]] std::optional<FeatureSurface> focused_on(const Vector& z, double power) const;

  [[nodiscard]] size_t dimension() const { return dimension_; }

  [[nodiscard]] Vector means_at(const Vector& z) const;
  // One row a feature.
  [[nodiscard]] Matrix slopes_at(const Vector& z) const;
  // The variance that the simulations leave in means_at(z), averaged over these directions.
  [[nodiscard]] double variance_at(const Vector& z, const std::vector<Vector>& directions) const;

 private:
  // Of the regression: one state's terms and mean features, or a combination of several states'.
  struct Case {
    Vector terms;
    Vector features;
    double weight = 0;
    std::vector<Vector> states;
  };
  struct Simulated;

  FeatureSurface(size_t dimension, bool curved) : dimension_(dimension), curved_(curved) {}

  [[nodiscard]] Vector terms_at(const Vector& z) const;
  void add_cases(const Simulated& simulated);
  bool solve();

  size_t dimension_;
  bool curved_;
  std::vector<Case> cases_;
  Matrix coefficients_;  // One row a feature.
  Matrix inverse_gram_;
};

}  // namespace scbd

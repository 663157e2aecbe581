// The joint model of groups that share a population or common parameters (problem/groups.hpp).
//
// A group's scores are its z. The population is mu and logit tau for each varying parameter, under
// pooling, and then the positions of the common parameters.
#pragma once

#include "likelihood/rounds.hpp"

namespace scbd {

struct HierarchyState {
  Vector population;
  std::vector<Vector> scores;  // For each group.
  OutlierParts parts{};        // All groups share one law of outliers.
  double log_density = 0;
};

// Immutable.
class Hierarchy {
 public:
  explicit Hierarchy(const FittedDensity& fitted);

  [[nodiscard]] const FittedDensity& fitted() const { return fitted_; }
  [[nodiscard]] const Groups& groups() const { return fitted_.problem.groups; }
  [[nodiscard]] size_t varying_count() const { return groups().varying.size(); }
  [[nodiscard]] size_t first_common() const { return groups().pooled() ? 2 * varying_count() : 0; }
  [[nodiscard]] const TableLikelihood& likelihood(size_t group) const {
    return likelihoods_[group];
  }

  [[nodiscard]] double mu(const Vector& population, size_t k) const;
  [[nodiscard]] double tau(const Vector& population, size_t k) const;
  [[nodiscard]] double log_prior(const Vector& population) const;
  [[nodiscard]] double log_prior(const Vector& scores, const Vector& population) const;

  // Of a group, in the problem's space.
  [[nodiscard]] Vector position(const Vector& scores, const Vector& population) const;
  [[nodiscard]] Vector scores_at(const Vector& position) const;

  // In the order of Groups::names.
  [[nodiscard]] Vector values(const HierarchyState& state) const;
  // For each of those, the place of the coordinate that it follows: among the population's, and
  // then the scores, parameter after parameter.
  [[nodiscard]] std::vector<size_t> coordinates_of_values() const;

 private:
  const FittedDensity& fitted_;
  std::vector<TableLikelihood> likelihoods_;
  std::vector<Vector> positions_by_score_;  // For each varying parameter, on an even grid.
};

}  // namespace scbd

// A Markov chain over a hierarchy. It needs no gradient, and has no funnel to fall into.
//
// Each group's log likelihood is taken to be roughly quadratic in its scores. With the population's
// normal law, that gives the scores a normal law given the population. A move of the population
// carries every group along, so that each keeps its place in that law. This is centred for a group
// with many rows, and non-centred for one with few (Papaspiliopoulos, Roberts and Skold 2007).
// Metropolis's ratio makes it exact, however rough the quadratic is.
#pragma once

#include "likelihood/hierarchy.hpp"

namespace scbd {

// linear' z - z' precision z / 2 - z' cross c, for the common parameters c.
struct GroupQuadratic {
  Vector linear;
  Matrix precision;
  std::vector<Vector> cross;  // For each common parameter.
};

struct HierarchyTuning {
  double power = 1;
  std::optional<Correction> correction;
  std::vector<GroupQuadratic> quadratics;
  Component population;   // Its spread.
  size_t part_count = 0;  // So many kinds of outlier may be present, in the order of OutlierKind.
  bool adapts_step = true;
};

// A group's normal law, by the lower factor of its precision.
class GroupLaw {
 public:
  GroupLaw(const Hierarchy& model, const GroupQuadratic& quadratic, const Vector& population);

  [[nodiscard]] Vector whitened(const Vector& scores) const;
  [[nodiscard]] Vector scores(const Vector& whitened) const;
  [[nodiscard]] double log_height() const { return log_diagonal_product(factor_); }

 private:
  [[nodiscard]] Vector solve_upper(Vector v) const;

  Matrix factor_;
  Vector mean_;
};

// One thread's view of the groups' likelihoods.
class GroupLikelihoods {
 public:
  GroupLikelihoods(const Hierarchy& model, const HierarchyTuning& tuning);

  // With the power and the correction. Minus infinity where there is no mass.
  double log_likelihood(size_t group, const Vector& scores, const Vector& population,
                        const OutlierParts& parts);

 private:
  const Hierarchy& model_;
  const HierarchyTuning& tuning_;
  RegionDensity region_;
  std::vector<TableLikelihood::Evaluator> evaluators_;
  Vector state_;
  Vector theta_;
};

class HierarchyChain {
 public:
  HierarchyChain(const Hierarchy& model, const HierarchyTuning& tuning, HierarchyState start,
                 const Stream& stream);

  // After the tuning has changed.
  void restart();
  void sweep();

  [[nodiscard]] const HierarchyState& state() const { return state_; }
  [[nodiscard]] GroupLikelihoods& likelihoods() { return likelihoods_; }
  // Of the population's jumps, since the restart.
  [[nodiscard]] double acceptance() const { return jumps_ / std::max(1.0, sweeps_); }

 private:
  bool accepts(double log_ratio) { return std::log(random_.uniform()) < log_ratio; }
  Vector normals(size_t count, double factor);
  void try_scores(size_t group, const Vector& scores, double log_ratio);
  void move_group(size_t group);
  void move_population_alone();
  bool carry_groups_to(const Vector& population, double log_ratio);
  void move_parts();

  const Hierarchy& model_;
  const HierarchyTuning& tuning_;
  GroupLikelihoods likelihoods_;
  Random random_;
  HierarchyState state_;
  Vector logs_;  // Each group's log likelihood.
  double step_;
  double sweeps_ = 0;
  double jumps_ = 0;
};

}  // namespace scbd

// Starts, tunes and runs the chains of a hierarchy.
#pragma once

#include <memory>

#include "likelihood/hierarchy_chain.hpp"

namespace scbd {

class HierarchySampler {
 public:
  // Ends after a first warm-up, which also weighs the evidence for outliers.
  HierarchySampler(const Hierarchy& model, const Stream& stream, Work& work);
  HierarchySampler(const HierarchySampler&) = delete;
  HierarchySampler& operator=(const HierarchySampler&) = delete;

  // A little wider than the posterior, for groups in proportion to their rows.
  [[nodiscard]] FreshDesign design() const;
  // Takes the check's correction, if there is one, and ends the warm-up.
  void settle(const FreshCheck* check);

  // For each chain, `length` states that are `thin` sweeps apart.
  std::vector<std::vector<HierarchyState>> draw(size_t length, size_t thin);

  [[nodiscard]] const OutlierEvidence& evidence() const { return evidence_; }
  [[nodiscard]] double acceptance() const;

 private:
  void start_from_separate_fits();
  void weigh_evidence_for_outliers();
  void warm_up(size_t sweeps);
  void fit_quadratics(const std::vector<std::vector<Vector>>& axes, const HierarchyState& centre);

  const Hierarchy& model_;
  Stream stream_;
  Work& work_;
  HierarchyTuning tuning_;
  std::vector<std::unique_ptr<HierarchyChain>> chains_;
  std::vector<HierarchyState> recent_;  // From the last stretch of warm-up.
  OutlierEvidence evidence_;
};

}  // namespace scbd

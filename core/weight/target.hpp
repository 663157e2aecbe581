// The posterior prior x exp(-beta loss), and how its weights are formed.
#pragma once

#include <memory>

#include "base/hash.hpp"
#include "problem/parameter_space.hpp"
#include "runtime/loss.hpp"
#include "runtime/registry.hpp"

namespace scbd {

struct FeatureGroups;

// Cheap to copy. `space` and `registry` must outlive it.
struct Target {
  Loss loss;
  const ParameterSpace* space = nullptr;
  const Registry* registry = nullptr;
  double beta = 0;
  // A value near the loss at the posterior's centre. Every estimate is relative to it, which keeps
  // digits under a huge constant, and it is the c of a weighted block, c + mean(w (L - c)).
  double offset = 0;
  bool corrected = true;                        // With the Bessel factor.
  std::shared_ptr<const FeatureGroups> groups;  // For blocks of all pairs; otherwise null.

  [[nodiscard]] Fingerprint fingerprint(std::string_view task) const {
    const LossRecord& record = loss.record();
    Fingerprint key(task);
    key.text(record.name).text(record.options).integer(record.data_hash);
    key.text(record.simulator).text(record.simulator_options);
    return key.number(beta).number(offset).integer(corrected ? 1 : 0);
  }
};

}  // namespace scbd

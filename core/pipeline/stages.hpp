// Carries out the plan up to sampling, and tells the user what to expect.
#pragma once

#include <optional>

#include "pipeline/ledger.hpp"
#include "pipeline/plan.hpp"

namespace scbd {

class Stages {
 public:
  // Sets the budget's limit. Throws BadInput when that is too small.
  Stages(Ledger& ledger, Observer& observer);

  [[nodiscard]] const Plan& plan() const { return plan_; }

  Location locate_posterior(const EarlyBeta* early_beta = nullptr);

  // Once the posterior is located. Null when the run has no surrogate.
  SurrogateRounds* restore_surrogate();

  // The run file's method, or under a budget the one that uses it best. Stores the choice.
  MethodInfo choose_method(LastStage last_stage);

  [[nodiscard]] const Bank& stored() const { return stored_; }

  // Frees the calls that were kept back for the checks after sampling.
  void release_reserve();

 private:
  SurrogateTask surrogate_task();
  void note_batch(double seconds_per_call);
  void forecast(double more_calls, bool located);
  [[nodiscard]] double calls_for_surrogate_method() const;

  Ledger& ledger_;
  const Problem& problem_;
  RunState& state_;
  Work& work_;
  Observer& observer_;
  Plan plan_;
  Bank stored_;
  std::optional<SurrogateRounds> rounds_;
  std::optional<double> seconds_per_call_;
  size_t batches_ = 0;
};

}  // namespace scbd

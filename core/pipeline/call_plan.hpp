// How a run shares its simulator calls among the stages, and what it tells the user to expect.
#pragma once

#include <optional>

#include "locate/locate.hpp"
#include "locate/surrogate_rounds.hpp"
#include "pipeline/ledger.hpp"

namespace scbd {

class CallPlan {
 public:
  // Sets the budget's limit. Throws BadInput when that is too small.
  CallPlan(Ledger& ledger, Observer& observer);

  // The locate stage: by a surrogate where the loss allows one, and otherwise by the general
  // search.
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
  Bank stored_;
  std::optional<SurrogateRounds> rounds_;
  std::optional<double> seconds_per_call_;
  size_t batches_ = 0;
};

}  // namespace scbd

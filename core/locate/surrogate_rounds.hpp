// Fits the surrogate in rounds. Each sends simulations to where the last fit's posterior lies, and
// to tempered versions of it, which reach further, and then fits again.
#pragma once

#include <optional>

#include "locate/surrogate_progress.hpp"
#include "sampler/population.hpp"

namespace scbd {

// Beta times the surrogate's loss, and its distrust. The surrogate must outlive the result.
Energy surrogate_energy(const Surrogate& surrogate, double beta);

class SurrogateRounds {
 public:
  // Goes on from the task's progress, whose search must have ended. It simulates nothing.
  explicit SurrogateRounds(SurrogateTask task);

  // Spends about this many calls, and commits. False when they are too few for a round.
  bool advance(double calls);

  [[nodiscard]] const Surrogate& surrogate() const { return *surrogate_; }

  [[nodiscard]] const SurrogateProgress& progress() const { return progress_; }

  // Draws under the present fit.
  [[nodiscard]] Population posterior(size_t size) const;

 private:
  void begin();
  void renew_basis(std::span<const SimulatedState> like);
  void weigh_states();
  void refit();
  void plan_next_round();
  [[nodiscard]] Population population(size_t size, const Stream& stream) const;
  [[nodiscard]] Stream round_stream() const;
  [[nodiscard]] bool keeps_rows(double calls) const;

  SurrogateTask task_;
  SurrogateProgress& progress_;
  std::optional<FeatureBasis> basis_;
  std::optional<Surrogate> surrogate_;
};

}  // namespace scbd

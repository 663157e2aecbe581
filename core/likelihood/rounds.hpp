// The rounds that lead a density to the posterior.
//
// Each learns from the simulations within the last region, and tempers the likelihood from the
// prior towards what a few rows would give. That is wide enough for one row to show how its law
// depends on theta. Once the region rests there, two more rounds add simulations nearer the
// posterior.
#pragma once

#include <functional>

#include "likelihood/particles.hpp"
#include "locate/locate.hpp"

namespace scbd {

// It is stored after each round, so a resumed run, with the same budget or a larger one, loses
// none.
struct LikelihoodProgress {
  Bank bank;
  std::vector<Region> regions;  // Where the next round goes: the widest, and then nearer ones.
  bool unlearned = false;       // The last round has not yet changed them.
  size_t searches = 0;
  bool located = false;
  double plan = 0;  // The calls of the whole run, for which the next two were made.
  size_t refinements = 0;
  bool has_fresh_round = false;  // The last round is one from which no fit may learn.
};

// The calls that a run makes when it has no budget, unless its error is then still large.
double default_likelihood_calls(const Problem& problem);

// Throws BadSetting for priors or a budget with which no answer can be had.
void require_enough_for_likelihood(const Problem& problem);

class LikelihoodRounds {
 public:
  LikelihoodRounds(const Problem& problem, LikelihoodProgress& progress, Work& work,
                   std::function<void()> commit);

  // `after_first_round` is told the seconds that a call took.
  Location locate(const std::function<void(double seconds)>& after_first_round);

  // Spends half or more of `calls_left()`, unless that has been done for this plan.
  void refine();
  // From all but the fresh round. Two fits learn from half of the batches each.
  [[nodiscard]] Density final_density() const;
  // Spends the rest at these positions, unless that has been done.
  const BankRound& fresh_round(const std::function<Positions()>& design);

  [[nodiscard]] bool learns() const { return problem_.loss.offers(Extension::kLearner); }
  [[nodiscard]] Region region() const { return joined(progress_.regions); }
  [[nodiscard]] Border border() const { return {problem_, learned_rounds(), region()}; }
  [[nodiscard]] Stream stream() const;
  // The rows whose posterior the region is.
  [[nodiscard]] double widest_rows() const;
  // Where the simulator has refused to run, the final draws are tried on it.
  [[nodiscard]] double calls_to_try_draws() const;

 private:
  [[nodiscard]] double calls_left() const;
  [[nodiscard]] std::span<const BankRound> learned_rounds() const;
  [[nodiscard]] TrainingSet training_set() const;
  [[nodiscard]] Density learn(size_t fit_count, bool quickly) const;
  void simulate(double calls, size_t batch_size);
  void survey(bool nearer);

  const Problem& problem_;
  LikelihoodProgress& progress_;
  Work& work_;
  std::function<void()> commit_;
};

}  // namespace scbd

// The rounds that lead a density to the posterior.
//
// Each learns from the simulations within the last region, and tempers the likelihood from the
// prior towards what a few rows would give. That is wide enough for one row to show how its law
// depends on theta. Once the region rests there, two more rounds add simulations nearer the
// posterior. Stored simulations count as rounds that are done.
#pragma once

#include <functional>

#include "likelihood/crossed_blocks.hpp"
#include "likelihood/survey.hpp"
#include "locate/locate.hpp"

namespace scbd {

// Under the same budget a resume plans it again, and finds its finished batches in the journal.
struct OpenRound {
  uint64_t id = 0;
  std::optional<uint64_t> budget_calls;
};

// It is stored after each round.
struct LikelihoodProgress {
  Bank bank;
  std::vector<Region> regions;  // Where the next round goes: the widest, and then nearer ones.
  bool needs_survey = false;    // The last round has not yet changed them.
  size_t searches = 0;
  bool located = false;
  double planned_calls = 0;  // Of the whole run, for which the next two were made.
  size_t refinements = 0;
  bool has_fresh_round = false;  // The last round is one from which no fit may learn.
  bool stored_fell_short = false;
  std::vector<uint64_t> skipped_rows;  // The outliers of a series.
  std::optional<OpenRound> open_round;
};

// The final density, and where it can be trusted. It must outlive all that samples under it.
struct FittedDensity {
  const Problem& problem;
  RowCoding coding;
  Density density;
  Region region;
  Border border;
  double edge;  // Of the region: there is no mass beyond it.
  // Where no round was aimed at the posterior: the simulations that the density learned from.
  std::optional<SimulatedCloud> cloud;

  [[nodiscard]] double power() const {
    return problem.beta / static_cast<double>(coding.observed().count());
  }
  // Whether many of these draws lie where the density had few simulations.
  [[nodiscard]] bool is_left_by(const Positions& draws) const;
  [[nodiscard]] Particles::Setup setup(Executor& executor, const Stream& stream) const {
    return {&problem.space, &region, region.outer_edge, &border, &executor, stream};
  }
};

class LikelihoodRounds {
 public:
  LikelihoodRounds(const Problem& problem, const Bank& stored, LikelihoodProgress& progress,
                   Work& work, std::function<void()> commit);

  // `after_first_round` is told the seconds that a call took.
  Location locate(const std::function<void(double seconds)>& after_first_round);

  // Spends half or more of `calls_left()`, unless that has been done for this plan.
  void refine();
  // From all but the fresh round. Two fits learn from half of the batches each.
  [[nodiscard]] FittedDensity final_density() const;
  // Spends the rest on a fresh round, unless that has been done, and tests the density on it.
  FreshCheck check(const FittedDensity& fitted, const FreshDesign& design);
  // Makes the next `refine` go on to this many calls in all.
  void extend_plan(double calls);

  [[nodiscard]] bool learns() const { return problem_.loss.offers(Extension::kLearner); }
  // Whether it simulates near the posterior, and does not rely on stored simulations alone.
  [[nodiscard]] bool simulates_near_posterior() const;
  [[nodiscard]] Region region() const { return joined(progress_.regions); }
  [[nodiscard]] Stream stream() const;
  // The rows whose posterior the region is.
  [[nodiscard]] double widest_rows() const;
  // Where the simulator has refused to run, the final draws are tried on it.
  [[nodiscard]] double calls_to_try_draws() const;
  [[nodiscard]] double calls_left() const;
  [[nodiscard]] Batches batches(bool with_fresh_round = true) const;
  [[nodiscard]] Positions region_draws(size_t count) const;
  [[nodiscard]] BankSurvey survey_under(const RowCoding& coding, const Density& density,
                                        bool nearer) const;

 private:
  [[nodiscard]] Batches training_batches() const;
  [[nodiscard]] Density learn(const RowCoding& coding, const Batches& near, size_t fit_count,
                              bool quickly) const;
  [[nodiscard]] double share_lacking(double calls) const;
  [[nodiscard]] size_t batch_size(size_t wanted) const;
  void add_round(std::span<const PlannedBatch> plan, const Stream& stream);
  void salvage_open_round();
  void simulate(double calls, size_t wanted_batch);
  void simulate_fresh_round(const FreshDesign& design);
  void survey(bool nearer);

  const Problem& problem_;
  const Bank& stored_;
  LikelihoodProgress& progress_;
  Work& work_;
  std::function<void()> commit_;
};

}  // namespace scbd

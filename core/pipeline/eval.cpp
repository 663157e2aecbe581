#include "pipeline/eval.hpp"

#include <algorithm>
#include <cmath>

#include "locate/block_size_search.hpp"
#include "locate/locate.hpp"
#include "problem/prior_assignment.hpp"
#include "selection/screen.hpp"

namespace scbd {
namespace {

constexpr size_t kBlockCount = 8;
constexpr double kMostPrice = 512;

// A state that is asked for need only lie within the loss's own bounds.
ParameterSpace space_for(const Problem& problem, const NamedState& state) {
  std::map<std::string, PriorSpec> priors = marginal_priors(problem.settings.prior);
  for (const auto& [name, value] : state) priors[name] = {.family = "flat"};
  return {problem.loss.info(), priors};
}

Candidate candidate_for(const Target& target, BlockSettings blocks, const Vector& state,
                        const Stream& stream, Work& work) {
  blocks = with_plain_defaults(std::move(blocks));
  const auto keep_first = [](auto& values) { values.resize(std::min<size_t>(values.size(), 1)); };
  keep_first(blocks.rules);
  keep_first(blocks.block_sizes);
  keep_first(blocks.widenings);
  keep_first(blocks.tents);
  keep_first(blocks.estimators);
  const size_t count = blocks.block_counts.empty() ? kBlockCount : blocks.block_counts.front();
  BlockSizeSearch size_search(target, blocks, {state}, stream, kMostPrice);
  return {cheapest_quiet_blocks(size_search, 0.25 * static_cast<double>(count), work).design,
          count};
}

}  // namespace

Evaluation evaluate_state(const Problem& problem, const NamedState& state, size_t repeats,
                          Executor& executor) {
  const ParameterSpace space = space_for(problem, state);
  const std::vector<Vector> states{space.named_state(state, "--theta")};
  Target target = plain_target(problem);
  target.space = &space;
  target.corrected = problem.settings.sampler.method.corrected;
  Observer silent;
  Work work(executor, silent);
  const Stream stream(problem.settings.seed, Purpose::kEval);

  Evaluation evaluation{
      candidate_for(target, problem.settings.blocks, states.front(), stream.child(0), work)};
  const Candidate& candidate = evaluation.candidate;
  if (target.loss.offers(Extension::kReference)) {
    const double reference = reference_losses(target, states, work).front();
    if (!std::isnan(reference)) evaluation.reference = reference;
  }
  // Widened blocks need an offset near the loss, as they have in a run.
  Candidate plain = candidate;
  plain.blocks.widen = 1;
  const Tally rough = tally_states(target, plain, states, 8, stream.child(1), work).front();
  evaluation.impossible = !rough.possible();
  target.offset = rough.possible() ? rough.mean_loss() : 0;

  const Tally tally =
      tally_states(target, candidate, states, repeats, stream.child(2), work).front();
  evaluation.mean = target.offset + tally.mean_loss();
  evaluation.standard_error = std::sqrt(tally.variance_sum) / tally.repeats;
  evaluation.signs = sign_statistics(tally, target.beta);
  return evaluation;
}

}  // namespace scbd

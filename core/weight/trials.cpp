#include "weight/trials.hpp"

#include <algorithm>
#include <cmath>

#include "base/packing.hpp"
#include "weight/block_estimator.hpp"

namespace scbd {
namespace {

// Tasks of about this many simulator calls are worth dispatching, and little to lose.
constexpr size_t kCallsPerTask = 8192;
constexpr size_t kMostBlocksPerTask = 1024;

Fingerprint& add_states(Fingerprint& key, const std::vector<Vector>& states) {
  for (const Vector& state : states) {
    key.numbers(state);
  }
  return key;
}

}  // namespace

Trials::Trials(Target target, TrialSetup setup)
    : target_(std::move(target)),
      setup_(std::move(setup)),
      plan_(target_, setup_.design),
      tallies_(setup_.block_counts.size(),
               BatchTallies(setup_.states.size(), std::vector<Tally>(setup_.batches))) {}

void Trials::extend(size_t blocks, Work& work) {
  const size_t largest = std::ranges::max(setup_.block_counts);
  const size_t step = std::max<size_t>(2, kMostBlocksPerTask / largest) * largest;
  for (size_t done = 0; done < blocks; done += step) {
    extend_once(std::min(step, blocks - done), work);
  }
}

void Trials::extend_once(size_t blocks, Work& work) {
  const size_t calls = blocks * block_cost(target_.loss.info(), setup_.design).simulator_calls;
  const size_t state_count = setup_.states.size();
  // However few the calls, each may be slow: leave work for every worker.
  const size_t fewest_tasks = std::max<size_t>(8, 2 * work.executor().workers());
  const size_t group = std::clamp<size_t>(
      std::min(kCallsPerTask / calls, state_count * setup_.batches / fewest_tasks), 1, state_count);
  const size_t groups = (state_count + group - 1) / group;

  Fingerprint key = target_.fingerprint("trials");
  add_states(add_design(key, setup_.design), setup_.states).numbers(pack(setup_.block_counts));
  key.integer(setup_.stream.id()).integer(setup_.common_streams ? 1 : 0);
  key.integer(blocks_).integer(blocks).integer(group);
  const auto results = work.map(key, setup_.batches * groups, [&](size_t task, Cost& cost) {
    const size_t first = task % groups * group;
    const auto states =
        std::span(setup_.states).subspan(first, std::min(group, state_count - first));
    return pack(measure(task / groups, states, first, blocks, cost, work.executor()));
  });

  for (size_t task = 0; task < results.size(); ++task) {
    const auto measured = unpack<std::vector<Tally>>(results[task]);
    for (size_t i = 0; i < measured.size(); ++i) {
      const size_t state = task % groups * group + i / tallies_.size();
      tallies_[i % tallies_.size()][state][task / groups].merge(measured[i]);
    }
  }
  blocks_ += blocks;
}

// One tally for each state and K.
std::vector<Tally> Trials::measure(size_t batch, std::span<const Vector> states, size_t first_state,
                                   size_t blocks, Cost& cost, const Executor& executor) const {
  LossSession session = target_.loss.open(cost);
  BlockEstimator estimator(target_, plan_, blocks);
  const Stream batch_stream = setup_.stream.child(batch);
  Vector estimates(blocks);
  std::vector<Tally> tallies;
  for (size_t j = 0; j < states.size(); ++j) {
    const Vector theta = target_.space->theta(states[j]);
    const Stream stream = batch_stream.child(setup_.common_streams ? 0 : first_state + j);
    bool possible = true;
    for (size_t done = 0; possible && done < blocks; done += estimator.capacity()) {
      executor.check_cancelled();
      const size_t count = std::min(estimator.capacity(), blocks - done);
      possible = estimator.estimate(session, theta, stream, blocks_ + done,
                                    std::span(estimates).subspan(done, count));
    }
    for (const size_t block_count : setup_.block_counts) {
      tallies.push_back(possible
                            ? tally_weights(estimates, block_count, target_.beta, target_.corrected)
                            : Tally{});
    }
  }
  return tallies;
}

std::vector<Tally> Trials::totals(size_t k) const {
  std::vector<Tally> totals(setup_.states.size());
  for (size_t state = 0; state < totals.size(); ++state) {
    for (const Tally& batch : tallies_[k][state]) {
      totals[state].merge(batch);
    }
  }
  return totals;
}

std::vector<Tally> tally_states(const Target& target, const Candidate& candidate,
                                const std::vector<Vector>& states, size_t repeats,
                                const Stream& stream, Work& work) {
  Trials trials(target, {candidate.blocks, {candidate.block_count}, states, stream});
  trials.extend(repeats * candidate.block_count, work);
  return trials.totals();
}

Vector reference_losses(const Target& target, const std::vector<Vector>& states, Work& work) {
  Fingerprint key = target.fingerprint("reference");
  Vector losses;
  for (const Vector& value :
       work.map(add_states(key, states), states.size(), [&](size_t j, Cost&cost) {
         const auto loss = target.loss.open(cost).reference(target.space->theta(states[j]));
         return Vector{loss ? *loss - target.offset : std::nan("")};
       })) {
    losses.push_back(value.front());
  }
  return losses;
}

}  // namespace scbd

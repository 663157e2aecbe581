#include "selection/resampled_checks.hpp"

#include "base/packing.hpp"
#include "selection/audit.hpp"
#include "selection/screen.hpp"
#include "weight/feature_blocks.hpp"

namespace scbd {
namespace {

// Empty at an impossible state.
Vector pool_groups(const Target& target, const Vector& state, const PoolShape& shape,
                   const Stream& stream, Cost& cost, const Executor& executor) {
  // A few groups at a time, so that an interrupt is seen soon.
  constexpr size_t kGroupsPerCall = 32;
  LossSession session = target.loss.open(cost);
  GroupSimulator simulator(target.loss, *target.groups, kGroupsPerCall);
  const Vector theta = target.space->theta(state);
  Vector groups;
  for (size_t done = 0; done < shape.batches * shape.groups; done += kGroupsPerCall) {
    executor.check_cancelled();
    const std::span<const double> more =
        simulator.simulate(session, theta, stream.child(done), kGroupsPerCall);
    if (more.empty()) return {};
    groups.insert(groups.end(), more.begin(), more.end());
  }
  return groups;
}

GroupPool pool_at(const Target& target, const Vector& state, const Vector& groups,
                  const PoolShape& shape) {
  const SizeFactor own = target.groups->size_factor;
  return {groups, target.groups->width(), shape.batches, own(target.space->theta(state))};
}

Fingerprint pool_key(const Target& target, const std::vector<Vector>& states,
                     const PoolShape& shape, const Stream& stream) {
  return target.fingerprint("pools")
      .numbers(pack(states))
      .integer(shape.batches * shape.groups)
      .integer(target.groups->set_size)
      .integer(stream.id());
}

ResampledWeights weights_of(const Target& target, const Candidate& candidate,
                            const PoolShape& shape) {
  return {candidate.blocks.size / target.groups->group_size(), candidate.block_count, shape.blocks,
          target.beta};
}

}  // namespace

double pool_rows(const Target& target, size_t states, const PoolShape& shape) {
  return static_cast<double>(states * shape.batches * shape.groups * target.groups->group_size());
}

std::vector<GroupPool> simulate_pools(const Target& target, const std::vector<Vector>& states,
                                      const PoolShape& shape, const Stream& stream, Work& work) {
  std::vector<GroupPool> pools;
  for (const Vector& groups :
       work.map(pool_key(target, states, shape, stream), states.size(), [&](size_t j, Cost&cost) {
         return pool_groups(target, states[j], shape, stream.child(j), cost, work.executor());
       })) {
    pools.push_back(pool_at(target, states[pools.size()], groups, shape));
  }
  return pools;
}

BatchTallies resample_pools(const Target& target, const Candidate& candidate,
                            const std::vector<GroupPool>& pools, const PoolShape& shape,
                            const Stream& stream, Executor& executor) {
  BatchTallies tallies(pools.size());
  executor.for_each(pools.size(), [&](size_t j) {
    tallies[j] = pools[j].tallies(weights_of(target, candidate, shape), stream.child(j));
  });
  return tallies;
}

BatchTallies fresh_resampled_tallies(const Target& target, const Candidate& candidate,
                                     const std::vector<Vector>& states, const PoolShape& shape,
                                     const Stream& stream, Work& work) {
  BatchTallies tallies;
  for (const Vector& packed : work.map(
           pool_key(target, states, shape, stream).text(describe(candidate)), states.size(),
           [&](size_t j, Cost&cost) {
             const GroupPool pool = pool_at(
                 target, states[j],
                 pool_groups(target, states[j], shape, stream.child(2 * j), cost, work.executor()),
                 shape);
             return pack(
                 pool.tallies(weights_of(target, candidate, shape), stream.child(2 * j + 1)));
           })) {
    tallies.push_back(unpack<std::vector<Tally>>(packed));
  }
  return tallies;
}

ScreenReport judge_resampled_signs(const Target& target, const Candidate& candidate,
                                   const BatchTallies& tallies, const ScreenSettings& settings) {
  std::vector<Tally> totals(tallies.size());
  for (size_t j = 0; j < tallies.size(); ++j) {
    for (const Tally& batch : tallies[j]) totals[j].merge(batch);
  }
  return judge_signs(candidate, totals, target.beta, settings);
}

// Resampled weights are relative to their pool's own loss, so the reference is exactly zero.
AuditReport assess_resampled(const Target& target, const Candidate& candidate,
                             const BatchTallies& tallies, const StateSet& states, double epsilon,
                             const Stream& stream) {
  AuditReport report =
      assess(tallies, {states, Vector(tallies.size())}, target.beta, epsilon, stream);
  report.candidate = candidate;
  return report;
}

}  // namespace scbd

#include "sampler/chain_runner.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <utility>

#include "base/packing.hpp"

namespace scbd {
namespace {

// Below this, splitting one weight among workers costs more than it gains.
constexpr double kSlowIterationSeconds = 2e-4;
// Chains take turns of about this length, so that no thread waits long at a segment's end.
constexpr double kSliceSeconds = 0.005;

struct Advanced {
  ChainState chain;
  ChainDraws draws;
  double seconds = 0;

  template <class Self, class Visit>
  static void fields(Self& self, Visit& visit) {
    visit(self.chain, self.draws.values, self.draws.log_density, self.draws.signs, self.seconds);
  }
};

template <class Container>
void append_all(Container& target, const Container& source) {
  target.insert(target.end(), source.begin(), source.end());
}

void append_draws(ChainDraws& target, const ChainDraws& source) {
  append_all(target.values, source.values);
  append_all(target.log_density, source.log_density);
  append_all(target.signs, source.signs);
}

// `interruptible` is null outside a task, where processes would not stop together.
Advanced advance_chain(Kernel& kernel, ChainState chain, const Segment& segment,
                       LossSession& session, const Executor* interruptible) {
  const auto began = std::chrono::steady_clock::now();
  ChainDraws draws;
  draws.values.reserve(segment.draws * chain.point.position.size());
  draws.log_density.reserve(segment.draws);
  draws.signs.reserve(segment.draws);
  if (chain.point.weight.sign == 0 ||
      (segment.release_after > 0 && chain.rejection_run >= segment.release_after)) {
    kernel.restart(chain, session);
  }
  while (draws.size() < segment.draws) {
    for (size_t i = 0; i < segment.thin; ++i) {
      if (interruptible != nullptr) {
        interruptible->check_cancelled();
      }
      kernel.step(chain, session);
    }
    const ChainPoint& point = chain.point;
    for (const double value : segment.positions ? point.position : point.state) {
      draws.values.push_back(value);
    }
    draws.log_density.push_back(point.weight.log_abs + point.log_prior);
    draws.signs.push_back(static_cast<int8_t>(point.weight.sign));
  }
  return {std::move(chain), std::move(draws),
          std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count()};
}

}  // namespace

std::vector<ChainState> ChainRunner::start(const std::vector<Vector>& positions) {
  std::vector<ChainState> chains;
  chains.reserve(positions.size());
  for (const Vector& position : positions) {
    chains.push_back({.point = {.position = position, .state = Vector(position.size())}});
  }
  return chains;
}

// Spreading cuts a batch by the number of workers, which would change what one seed a batch gives.
bool ChainRunner::should_spread(size_t chains) const {
  return !target_.loss.info().batch_seeded && seconds_per_iteration_ > kSlowIterationSeconds &&
         std::min(work_.executor().workers(), dynamics_.pieces) > chains &&
         (work_.executor().distributed() || !target_.loss.info().serial);
}

size_t ChainRunner::slice_length(const Segment& segment) const {
  const double each = seconds_per_iteration_ * static_cast<double>(segment.thin);
  if (spread_ || work_.executor().workers() == 1 || !(each > 0)) return segment.draws;
  return static_cast<size_t>(std::ceil(std::min(kSliceSeconds / each, 1e9)));
}

void ChainRunner::advance(const Proposal& proposal, const Segment& segment,
                          std::vector<ChainState>& chains, std::vector<ChainDraws>& draws) {
  spread_ = spread_ || should_spread(chains.size());
  Fingerprint key("chains");
  key.integer(dynamics_.identity).integer(stream_.id()).numbers(pack(proposal));
  key.numbers(pack(chains)).integer(segment.draws).integer(segment.thin);

  const size_t length = slice_length(segment);
  std::vector<Advanced> so_far;
  so_far.reserve(chains.size());
  for (const ChainState& chain : chains) so_far.push_back({chain});
  // The draws do not depend on where slices end.
  const Executor::Slice slice = [&](size_t index, TaskResult& result) {
    Advanced& whole = so_far[index];
    Segment part = segment;
    part.draws = std::min(length, segment.draws - whole.draws.size());
    if (whole.draws.size() > 0) part.release_after = 0;

    Cost cost;
    LossSession session = target_.loss.open(cost);
    const std::unique_ptr<Kernel> kernel = dynamics_.make_kernel(proposal, stream_.child(index));
    if (spread_) {
      kernel->spread_over(work_.executor());
    }
    Advanced advanced =
        advance_chain(*kernel, whole.chain, part, session, spread_ ? nullptr : &work_.executor());
    whole.chain = std::move(advanced.chain);
    append_draws(whole.draws, advanced.draws);
    whole.seconds += advanced.seconds;
    result.cost += cost;
    if (whole.draws.size() < segment.draws) return false;
    result.values = pack(std::exchange(whole, {}));
    return true;
  };
  const auto results = spread_ ? work_.map_in_turn(key, chains.size(), slice)
                               : work_.map_in_slices(key, chains.size(), slice);

  draws.resize(chains.size());
  double seconds = 0;
  for (size_t index = 0; index < chains.size(); ++index) {
    auto advanced = unpack<Advanced>(results[index]);
    chains[index] = std::move(advanced.chain);
    append_draws(draws[index], advanced.draws);
    seconds += advanced.seconds;
  }
  if (spread_ && work_.executor().distributed()) {
    // Each process timed itself; all must go by one clock.
    seconds = work_.executor().map(1, [&](size_t) { return TaskResult{{seconds}}; })[0].values[0];
  }
  seconds_per_iteration_ = seconds / static_cast<double>(std::max<size_t>(
                                         1, chains.size() * segment.draws * segment.thin));
}

}  // namespace scbd

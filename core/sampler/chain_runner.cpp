#include "sampler/chain_runner.hpp"

#include <algorithm>
#include <chrono>

#include "base/packing.hpp"

namespace scbd {
namespace {

// Below this, splitting one weight among workers costs more than it gains.
constexpr double kSlowIterationSeconds = 2e-4;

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
void append(Container& target, const Container& source) {
  target.insert(target.end(), source.begin(), source.end());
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
      (segment.release_after > 0 && chain.hold >= segment.release_after)) {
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
    append(draws.values, segment.positions ? point.position : point.state);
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

bool ChainRunner::should_spread(size_t chains) const {
  return seconds_per_iteration_ > kSlowIterationSeconds &&
         std::min(work_.executor().workers(), dynamics_.pieces) > chains &&
         (work_.executor().distributed() || !target_.loss.info().serial);
}

void ChainRunner::advance(const Proposal& proposal, const Segment& segment,
                          std::vector<ChainState>& chains, std::vector<ChainDraws>& draws) {
  spread_ = spread_ || should_spread(chains.size());
  Fingerprint key("chains");
  key.integer(dynamics_.identity).integer(stream_.id()).numbers(pack(proposal));
  key.numbers(pack(chains)).integer(segment.draws).integer(segment.thin);

  const Work::Task task = [&](size_t index, Cost& cost) {
    LossSession session = target_.loss.open(cost);
    const std::unique_ptr<Kernel> kernel = dynamics_.make_kernel(proposal, stream_.child(index));
    if (spread_) {
      kernel->spread_over(work_.executor());
    }
    return pack(advance_chain(*kernel, chains[index], segment, session,
                              spread_ ? nullptr : &work_.executor()));
  };
  const auto results =
      spread_ ? work_.map_in_turn(key, chains.size(), task) : work_.map(key, chains.size(), task);

  draws.resize(chains.size());
  double seconds = 0;
  for (size_t index = 0; index < chains.size(); ++index) {
    auto advanced = unpack<Advanced>(results[index]);
    chains[index] = std::move(advanced.chain);
    append(draws[index].values, advanced.draws.values);
    append(draws[index].log_density, advanced.draws.log_density);
    append(draws[index].signs, advanced.draws.signs);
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

#include "studies/yardstick.hpp"

#include <fmt/format.h>

#include "analysis/summary.hpp"
#include "sampler/block_weight.hpp"
#include "sampler/chain_runner.hpp"
#include "sampler/metropolis.hpp"
#include "selection/states.hpp"

namespace scbd {
namespace {

constexpr size_t kYardstickStates = 256;

class ExactWeight final : public RandomWeight {
 public:
  explicit ExactWeight(const Target& target) : beta_(target.beta), offset_(target.offset) {}

  SignedLog draw(LossSession& session, LossSession::Theta theta, uint64_t /*iteration*/,
                 Vector& /*memory*/) override {
    const std::optional<double> loss = session.reference(theta);
    return loss ? SignedLog{1, -beta_ * (*loss - offset_)} : SignedLog{};
  }

 private:
  double beta_;
  double offset_;
};

Yardstick from_states(const StateSet& set) {
  Yardstick yardstick{fmt::format("the {} states of study.states", set.states.size())};
  for (size_t j = 0; j < set.states.front().size(); ++j) {
    const BlockMoments moments = weighted_moments(set.states, set.masses, j);
    yardstick.means.push_back(moments.mean);
    yardstick.sds.push_back(std::sqrt(moments.variance));
    yardstick.errors.push_back(0);
  }
  double below = 0.5;
  for (size_t i = 0; i < set.states.size(); ++i) {
    for (below += set.masses[i] * kYardstickStates; below >= 1; --below) {
      yardstick.states.push_back(set.states[i]);
    }
  }
  return yardstick;
}

Draws long_chains(ChainRunner& runner, const ParameterSpace& space, const PilotEstimate& pilot) {
  constexpr size_t kChains = 4;
  constexpr size_t kStretch = 1000;
  constexpr size_t kLongest = 20 * kStretch;
  constexpr double kGoal = 8000;
  std::vector<Vector> starts;
  for (size_t i = 0; i < kChains; ++i) {
    starts.push_back(pilot.positions[i * pilot.positions.size() / kChains]);
  }
  std::vector<ChainState> chains = ChainRunner::start(starts);
  Draws draws{space.names()};
  runner.advance(pilot.proposal, {kStretch / 5}, chains, draws.chains);
  draws.chains.clear();
  for (bool enough = false; !enough && draws.size() < kChains * kLongest;) {
    runner.advance(pilot.proposal, {kStretch}, chains, draws.chains);
    enough = true;
    for (size_t j = 0; j < space.dimension(); ++j)
      enough = enough && precision(draws, j).ess >= kGoal;
  }
  return draws;
}

}  // namespace

Yardstick make_yardstick(Study& study, const Target& target, const PilotEstimate& pilot) {
  if (study.settings.states) {
    return from_states(
        design_states(target, *study.settings.states, pilot, study.stream(0), study.work));
  }
  const bool exact = target.loss.offers(Extension::kReference);
  const Candidate quiet{pilot.quiet_blocks.blocks, 4 * pilot.quiet_blocks.block_count};
  const WeightFactory make_exact = [&](const Stream& /*stream*/) {
    return std::make_unique<ExactWeight>(target);
  };
  ChainRunner runner(
      target,
      exact ? metropolis(*target.space, make_exact, target.fingerprint("exact").value())
            : block_dynamics(target, quiet),
      study.stream(0), study.work);
  const Draws draws = long_chains(runner, *target.space, pilot);

  Yardstick yardstick{exact ? "long chains on the exact loss"
                            : "long SCBD chains on quiet blocks (" + describe(quiet) + ")"};
  PilotEstimate sampled = pilot;
  sampled.positions.clear();
  const size_t dimension = draws.names.size();
  for (const ChainDraws& chain : draws.chains) {
    for (size_t i = 0; i < chain.size(); ++i) {
      sampled.positions.push_back(
          target.space->position(std::span(chain.values).subspan(i * dimension, dimension)));
    }
  }
  yardstick.states = draw_states(*target.space, sampled, kYardstickStates, study.stream(1)).states;
  for (size_t j = 0; j < dimension; ++j) {
    const Precision found = precision(draws, j);
    yardstick.means.push_back(found.mean);
    yardstick.sds.push_back(found.sd);
    yardstick.errors.push_back(found.mcse);
  }
  return yardstick;
}

}  // namespace scbd

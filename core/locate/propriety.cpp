#include "locate/propriety.hpp"

#include <fmt/format.h>

#include "base/errors.hpp"
#include "locate/loss_evaluator.hpp"
#include "tuning/policy/search.hpp"

namespace scbd {
namespace {

struct Tail {
  size_t parameter;
  double step;  // One sd, with the tail's sign.
};

std::vector<Tail> improper_tails(const ParameterSpace& space, const Component& mode) {
  const Vector centre = space.state(mode.centre);
  std::vector<Tail> tails;
  for (size_t j = 0; j < space.dimension(); ++j) {
    Vector moved = mode.centre;
    for (size_t column = 0; column <= j; ++column) moved[j] += std::abs(mode.scale(j, column));
    const double sd = std::abs(space.state(moved)[j] - centre[j]);
    const Prior& prior = space.prior(j);
    if (!prior.proper() && std::isinf(prior.lower())) tails.push_back({j, -sd});
    if (!prior.proper() && std::isinf(prior.upper())) tails.push_back({j, sd});
  }
  return tails;
}

// beta times the loss at the centre, then near, then far. A subsample may miss the few rows that
// hold a parameter in, so the exact loss is used where there is one.
Vector potentials_along(const Target& target, const Modes& modes, const Tail& tail,
                        const Stream& stream, Cost& cost, const Executor& executor) {
  const ParameterSpace& space = *target.space;
  const BlockPlan plan(target, modes.design);
  Vector potentials;
  for (const double distance : {0.0, SearchPolicy::kNearTail, SearchPolicy::kFarTail}) {
    Vector state = space.state(modes.shapes.front().centre);
    state[tail.parameter] += distance * tail.step;
    double loss = HUGE_VAL;
    if (target.loss.offers(Extension::kReference)) {
      try {
        loss = target.loss.open(cost).reference(space.theta(state)).value_or(HUGE_VAL);
      } catch (const NotFinite&) {
        loss = HUGE_VAL;
      }
    } else {
      loss = LossEvaluator(target, plan, SearchPolicy::kTailBlocks, stream, cost, executor)
                 .at(space.position(state))
                 .loss;
    }
    potentials.push_back(target.beta * loss);
  }
  return potentials;
}

}  // namespace

std::vector<Warning> check_propriety(const Target& target, const Modes& modes, const Stream& stream,
                                     Work& work) {
  const std::vector<Tail> tails = improper_tails(*target.space, modes.shapes.front());
  const auto results =
      work.map(target.fingerprint("tails").numbers(modes.shapes.front().centre), tails.size(),
               [&](size_t i, Cost& cost) {
                 return potentials_along(target, modes, tails[i], stream, cost, work.executor());
               });

  std::vector<Warning> warnings;
  for (size_t i = 0; i < tails.size(); ++i) {
    const Vector& potentials = results[i];
    // An integrable density falls faster than 1 / distance.
    if (!(potentials[2] - potentials[1] <=
          std::log(SearchPolicy::kFarTail / SearchPolicy::kNearTail) +
              SearchPolicy::kTailRiseSlack))
      continue;
    const std::string& name = target.space->names()[tails[i].parameter];
    const std::string finding = fmt::format(
        "posterior looks improper: its density does not fall off as {} {}, and its prior is flat",
        name, tails[i].step > 0 ? "grows" : "falls");
    if (potentials[2] - potentials[0] < SearchPolicy::kNegligibleTailRise) {
      throw RunFailed(fmt::format("the {}. Give {} a proper prior.", finding, name));
    }
    if (warnings.empty()) {
      warnings.push_back(
          {"improper-posterior",
           fmt::format("The {}. The draws describe only the region about the mode. Give {} a "
                       "proper prior.",
                       finding, name)});
    }
  }
  return warnings;
}

}  // namespace scbd

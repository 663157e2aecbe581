#include "locate/propriety.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include "base/errors.hpp"
#include "base/format.hpp"
#include "base/listing.hpp"
#include "base/policy.hpp"
#include "locate/descent.hpp"
#include "locate/loss_evaluator.hpp"

namespace scbd {
namespace {

// Improper priors. The potential is compared at these distances from the mode, in sds.
constexpr double kNearTail = 100;
constexpr double kFarTail = 1e4;
constexpr size_t kTailBlocks = 16;
// Rounding can end a descent along one. So a parameter whose sd is this many times its own scale
// is moved by this many sds, and the others are fitted again.
constexpr double kSuspectLength = 100;
constexpr double kProfileDistance = 30;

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
Vector potentials_along(const Target& target, const BlockDesign& design, const Component& peak,
                        const Tail& tail, const Stream& stream, Cost& cost,
                        const Executor& executor) {
  const ParameterSpace& space = *target.space;
  const BlockPlan plan(target, design);
  Vector potentials;
  for (const double distance : {0.0, kNearTail, kFarTail}) {
    Vector state = space.state(peak.centre);
    state[tail.parameter] += distance * tail.step;
    double loss = HUGE_VAL;
    if (target.loss.offers(Extension::kReference)) {
      try {
        loss = target.loss.open(cost).reference(space.theta(state)).value_or(HUGE_VAL);
      } catch (const NotFinite&) {
        loss = HUGE_VAL;
      }
    } else {
      loss = LossEvaluator(target, plan, kTailBlocks, stream, cost, executor)
                 .at(space.position(state))
                 .loss;
    }
    potentials.push_back(target.beta * loss);
  }
  return potentials;
}

// For each parameter alone, a step over which the potential bends by about 1. It is 1 for a
// parameter that the potential does not depend on.
Vector own_scales(const Target& target, const BlockDesign& design, const Vector& start,
                  const Stream& stream, Work& work) {
  const BlockPlan plan(target, design);
  const auto scale_of = [&](size_t j, Cost& cost) {
    LossEvaluator evaluator(target, plan, kTailBlocks, stream, cost, work.executor());
    const auto at = [&](double step) {
      Vector position = start;
      position[j] += step;
      return evaluator.at(position).potential(target.beta);
    };
    const double here = at(0);
    for (int power = -20; power <= 20; ++power) {
      const double step = std::pow(4.0, power);
      if (!(std::abs(at(step) + at(-step) - 2 * here) < 1)) return Vector{step};
    }
    return Vector{1};
  };
  Vector scales;
  for (const Vector& scale :
       work.map(target.fingerprint("own-scales").numbers(start), start.size(), scale_of)) {
    scales.push_back(scale[0]);
  }
  return scales;
}

// Names the parameters that move along the longest of `directions`, when that is flat.
std::optional<std::string> flat_direction_message(const ParameterSpace& space, const Vector& scales,
                                                  const std::vector<Vector>& directions) {
  // A direction is flat when it is this many times longer than the parameters' own sds with the
  // others fixed. A parameter takes part when it moves by this share of the largest move.
  constexpr double kFlatLength = 1e3;
  constexpr double kFlatShare = 0.01;
  const Vector* longest = nullptr;
  double length = kFlatLength;
  for (const Vector& direction : directions) {
    for (size_t j = 0; j < scales.size(); ++j) {
      if (std::abs(direction[j]) / scales[j] > length && std::isfinite(direction[j])) {
        length = std::abs(direction[j]) / scales[j];
        longest = &direction;
      }
    }
  }
  if (longest == nullptr) return std::nullopt;
  std::vector<std::string> names;
  std::string ratio;
  bool unbounded = true;  // Positions are then the parameters themselves.
  double first = 0;
  for (size_t j = 0; j < scales.size(); ++j) {
    const double move = (*longest)[j];
    if (!(std::abs(move) / scales[j] > kFlatShare * length)) continue;
    if (names.empty()) first = move;
    ratio += (names.empty() ? "" : " : ") + format_figure(move / first);
    names.push_back(space.names()[j]);
    unbounded =
        unbounded && std::isinf(space.prior(j).lower()) && std::isinf(space.prior(j).upper());
  }
  if (names.size() == 1) {
    return fmt::format(
        "the posterior looks improper: its density does not fall off along {0}. Give {0} a proper "
        "prior, or fix it.",
        names.front());
  }
  return fmt::format(
      "the posterior looks improper: its density does not fall off when {} change together{}. The "
      "data do not identify that combination. Give these parameters proper priors, or fix one.",
      joined_with_and(names), unbounded ? ", in the ratio " + ratio : "");
}

// The parameter with an improper prior whose sd is the most times its sd with the others fixed,
// when that is many.
std::optional<size_t> suspect_parameter(const ParameterSpace& space, const Component& peak) {
  std::optional<size_t> suspect;
  double most = kSuspectLength;
  for (size_t j = 0; j < space.dimension(); ++j) {
    if (space.prior(j).proper()) continue;
    Vector step(space.dimension());
    step[j] = peak.marginal_scale(j);
    if (const double ratio = std::sqrt(solve_lower(peak.scale, step)); ratio > most) {
      most = ratio;
      suspect = j;
    }
  }
  return suspect;
}

// A position far from the peak in one parameter.
struct Profile {
  size_t parameter;
  Vector far;
};

// The others follow their regression on it, for one sd of it: L times its row of L, of length 1.
Profile far_profile(const Component& peak, size_t parameter) {
  const size_t dimension = peak.centre.size();
  const auto row = std::span(peak.scale.entries).subspan(parameter * dimension, dimension);
  const double sd = std::sqrt(dot(row, row));
  Vector far = peak.centre;
  add_lower_product(peak.scale, row, kProfileDistance / sd, far);
  return {parameter, far};
}

// Where a descent ran very far, rounding has spoilt the peak's shape, so the start is tried
// instead.
std::optional<Profile> profile_at_start(const ParameterSpace& space, const Vector& start,
                                        const Component& peak, const Vector& scales) {
  // No proper posterior that doubles can resolve is this many of a parameter's own scales long.
  constexpr double kRunawayLength = 3e7;
  for (size_t j = 0; j < space.dimension(); ++j) {
    if (!space.prior(j).proper() &&
        std::abs(peak.centre[j] - start[j]) > kRunawayLength * scales[j]) {
      return Profile{j, start};
    }
  }
  return std::nullopt;
}

// Fits the other parameters again. Returns the whole move when the potential is then no higher than
// at the peak, and otherwise nothing.
Vector flat_move(const Target& target, const BlockDesign& design, const Component& peak,
                 const Profile& profile, const Vector& scales, const Stream& stream, Cost& cost,
                 const Executor& executor) {
  const size_t dimension = peak.centre.size();
  const BlockPlan plan(target, design);
  LossEvaluator evaluator(target, plan, kTailBlocks, stream, cost, executor);
  const auto position_of = [&](const Vector& others) {
    Vector position = profile.far;
    for (size_t j = 0, k = 0; j < dimension; ++j) {
      if (j != profile.parameter) position[j] += scales[j] * others[k++];
    }
    return position;
  };
  const auto potential = [&](const Vector& others) {
    return evaluator.at(position_of(others)).potential(target.beta);
  };
  LocalQuadratic frame{Vector(dimension - 1), std::vector(dimension - 1, Vector(dimension - 1))};
  for (size_t k = 0; k + 1 < dimension; ++k) frame.axes[k][k] = 1;
  while (!frame.settled) frame = descend(frame, potential);
  const double rise = potential(frame.centre) - evaluator.at(peak.centre).potential(target.beta);
  return rise < SearchPolicy::kBarrier ? plus(position_of(frame.centre), -1, peak.centre)
                                       : Vector{};
}

void refuse_flat_combination(const Target& target, const BlockDesign& design, const Vector& start,
                             const Component& peak, const Stream& stream, Work& work) {
  const std::optional<size_t> suspect = suspect_parameter(*target.space, peak);
  if (!suspect) return;
  const Vector scales = own_scales(target, design, start, stream, work);
  const Profile profile =
      profile_at_start(*target.space, start, peak, scales).value_or(far_profile(peak, *suspect));
  const Vector move = work.map(
      target.fingerprint("flat-move").numbers(peak.centre), 1, [&](size_t /*index*/, Cost& cost) {
        return flat_move(target, design, peak, profile, scales, stream, cost, work.executor());
      })[0];
  if (move.empty()) return;
  if (const auto message = flat_direction_message(*target.space, scales, {move}))
    throw RunFailed(*message);
}

}  // namespace

std::string improper_message(const Target& target, const BlockDesign& design, const Vector& start,
                             const std::vector<Vector>& escapes, const Stream& stream, Work& work) {
  return flat_direction_message(*target.space, own_scales(target, design, start, stream, work),
                                escapes)
      .value_or(
          "the posterior looks improper: its density does not fall off in some direction. Give "
          "each parameter a proper prior, or fix those that the loss does not determine.");
}

std::vector<Warning> check_propriety(const Target& target, const BlockDesign& design,
                                     const Vector& start, const Component& peak,
                                     const Stream& stream, Work& work) {
  // Noise may add this much to the rise between them.
  constexpr double kTailRiseSlack = 0.1;
  // A flat tail that lies e^-15 below the mode is never visited, so it gets a warning, not an
  // error.
  constexpr double kNegligibleTailRise = 15;
  refuse_flat_combination(target, design, start, peak, stream, work);
  const std::vector<Tail> tails = improper_tails(*target.space, peak);
  const auto results = work.map(
      target.fingerprint("tails").numbers(peak.centre), tails.size(), [&](size_t i, Cost& cost) {
        return potentials_along(target, design, peak, tails[i], stream, cost, work.executor());
      });

  std::vector<Warning> warnings;
  for (size_t i = 0; i < tails.size(); ++i) {
    const Vector& potentials = results[i];
    // An integrable density falls faster than 1 / distance.
    if (!(potentials[2] - potentials[1] <= std::log(kFarTail / kNearTail) + kTailRiseSlack))
      continue;
    const std::string& name = target.space->names()[tails[i].parameter];
    const std::string finding = fmt::format(
        "posterior looks improper: its density does not fall off as {} {}, and its prior is flat",
        name, tails[i].step > 0 ? "grows" : "falls");
    if (potentials[2] - potentials[0] < kNegligibleTailRise) {
      // Far along a flat direction rounding hides every slope, so this parameter may be blameless.
      const Vector scales = own_scales(target, design, start, stream, work);
      throw RunFailed(flat_direction_message(*target.space, scales, axes_of(peak))
                          .value_or(fmt::format("the {}. Give {} a proper prior.", finding, name)));
    }
    if (warnings.empty()) {
      warnings.push_back(
          {"improper-posterior",
           fmt::format("The {}. The draws describe only the region about the mode. Give {} a "
                       "proper prior.",
                       finding, name),
           {Severity::kUnsound, "the posterior looks improper"}});
    }
  }
  return warnings;
}

}  // namespace scbd

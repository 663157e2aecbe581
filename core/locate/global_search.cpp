#include "locate/global_search.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/packing.hpp"
#include "base/policy.hpp"
#include "locate/loss_evaluator.hpp"
#include "locate/starts.hpp"
#include "locate/tempered_descent.hpp"

namespace scbd {
namespace {

// Differential evolution halves its distance in a few generations, and needs twenty halvings.
constexpr size_t kPopulation = 48;
constexpr size_t kGenerations = 60;
constexpr size_t kGenerationsPerDimension = 40;
// Each member moves towards one of this many of the best.
constexpr size_t kLeaders = 8;

struct Member {
  double loss = HUGE_VAL;
  Vector state;
};

class GlobalSearch {
 public:
  GlobalSearch(const Target& target, const BlockDesign& design, const Stream& stream, Work& work)
      : target_(target),
        space_(*target.space),
        plan_(target, design),
        blocks_(stream.child(1)),
        random_(stream.child(0)),
        work_(work),
        calls_left_(SearchPolicy::kRestartShareOfBudget * work.budget().remaining()) {}

  std::vector<LocalQuadratic> run(const Vector& known, bool wholly_flat) {
    // Under a kernel, the loss dips only a little, where a simulated point meets the data.
    constexpr double kLeastGainWhereFlat = 0.05;
    known_loss_ = evaluate({space_.state(known)}).front().loss;
    scan(known, wholly_flat, HUGE_VAL);
    follow_slope();
    // That slope may have been the noise's, and a needle still lie elsewhere.
    if (const double lowest = members_.front().loss;
        wholly_flat && !(gain(members_.front()) > SearchPolicy::kBarrier) &&
        scan(known, true, lowest - std::abs(known_loss_ - lowest))) {
      follow_slope();
    }
    if (!(gain(members_.front()) > (wholly_flat ? kLeastGainWhereFlat : SearchPolicy::kBarrier)))
      return {};
    return {frame_of_best()};
  }

 private:
  // In nats, over the peak that is known.
  [[nodiscard]] double gain(const Member& member) const {
    return target_.beta * (known_loss_ - member.loss);
  }

  [[nodiscard]] bool converged() const {
    const double typical = gain(members_[members_.size() / 2]);
    return typical > SearchPolicy::kBarrier && gain(members_.front()) - typical < 1;
  }

  std::vector<Member> evaluate(std::vector<Vector> states) {
    const size_t chunk = 1 + states.size() / 256;  // A long scan must not flood the journal.
    Fingerprint key = target_.fingerprint("global search").integer(blocks_.id());
    for (const Vector& state : states) key.numbers(state);
    const auto losses_of = [&](size_t task, Cost& cost) {
      LossEvaluator evaluator(target_, plan_, 1, blocks_, cost, work_.executor());
      Vector losses;
      for (size_t i = task * chunk; i < std::min(states.size(), (task + 1) * chunk); ++i) {
        losses.push_back(evaluator.at(space_.position(states[i])).loss);
      }
      return losses;
    };
    std::vector<Member> members;
    for (const Vector& losses : work_.map(key, (states.size() + chunk - 1) / chunk, losses_of)) {
      for (const double loss : losses) members.push_back({loss, std::move(states[members.size()])});
    }
    calls_left_ -=
        static_cast<double>(members.size()) * block_price(target_.loss.info(), plan_.design);
    return members;
  }

  // With one parameter, the golden ratio's multiples leave no wide gap, as random draws would.
  Vector scan_state(size_t index, const Vector& anchor) {
    if (space_.dimension() > 1 || !space_.proper())
      return space_.state(random_position(space_, anchor, false, random_));
    const double level = std::fmod((static_cast<double>(index) + 0.5) * 0.6180339887498949, 1.0);
    return {space_.prior(0).quantile(level)};
  }

  // Adds the lowest of further states to the population. When `doubling`, it goes on until the loss
  // dips, and below `ceiling`. Returns whether it did.
  bool scan(const Vector& anchor, bool doubling, double ceiling) {
    // The scan doubles from the first size until the loss dips somewhere. Its limits, for one, two
    // and more parameters, put a point within a few millionths of any in one dimension.
    constexpr size_t kFirstScan = 1024;
    constexpr std::array<size_t, 3> kLongestScans{1U << 19U, 1U << 16U, 1U << 12U};
    // A dip lies this many interquartile ranges below the median, which noise does not.
    constexpr double kDipRanges = 5;
    const size_t most = kLongestScans[std::min(space_.dimension(), kLongestScans.size()) - 1];
    while (scanned_ == 0 || (doubling && scanned_ < most && calls_left_ > 0)) {
      const size_t count = std::max(scanned_, kFirstScan);
      std::vector<Vector> states;
      while (states.size() < count) states.push_back(scan_state(scanned_++, anchor));
      std::vector<Member> found = evaluate(std::move(states));
      std::ranges::stable_sort(found, {}, &Member::loss);
      members_.insert(members_.end(), found.begin(), found.begin() + kPopulation);
      std::ranges::stable_sort(members_, {}, &Member::loss);
      members_.resize(kPopulation);
      std::erase_if(found, [](const Member& one) { return !std::isfinite(one.loss); });
      if (found.empty()) continue;
      const auto quartile = [&](size_t k) { return found[k * found.size() / 4].loss; };
      if (quartile(0) < std::min(ceiling, quartile(2) - kDipRanges * (quartile(3) - quartile(1))))
        return true;
    }
    return false;
  }

  void follow_slope() {
    const size_t generations = kGenerations + kGenerationsPerDimension * space_.dimension();
    for (size_t generation = 0; generation < generations && calls_left_ > 0; ++generation) {
      const bool no_slope = members_.front().loss == members_.back().loss;
      if (no_slope || converged()) break;
      evolve();
    }
  }

  // The form "current to p-best" of differential evolution (Zhang and Sanderson 2009). Half the
  // trials move every parameter, for slanted valleys, and half move only some.
  Vector trial_from(Vector state) {
    const auto any = [&](size_t among) -> const Vector& {
      return members_[random_.below(among)].state;
    };
    const Vector& leader = any(kLeaders);
    const Vector& from = any(members_.size());
    const Vector& to = any(members_.size());
    const double factor = 0.3 + 0.7 * random_.uniform();
    const double crossover = random_.uniform() < 0.5 ? 1 : 0.3;
    const size_t surely_moved = random_.below(state.size());
    for (size_t j = 0; j < state.size(); ++j) {
      if (j != surely_moved && random_.uniform() > crossover) continue;
      const Prior& prior = space_.prior(j);
      const double moved = state[j] + factor * (leader[j] - state[j] + to[j] - from[j]);
      const double inside = std::clamp(moved, prior.lower(), prior.upper());
      state[j] = inside == moved ? moved : std::midpoint(state[j], inside);
    }
    return state;
  }

  // Each member gives way to its own trial when that is no worse.
  void evolve() {
    std::vector<Vector> trials;
    for (const Member& member : members_) trials.push_back(trial_from(member.state));
    std::vector<Member> tried = evaluate(std::move(trials));
    for (size_t i = 0; i < tried.size(); ++i) {
      if (tried[i].loss <= members_[i].loss) members_[i] = std::move(tried[i]);
    }
    std::ranges::stable_sort(members_, {}, &Member::loss);
  }

  // Its axes are as long as the leaders lie apart.
  [[nodiscard]] LocalQuadratic frame_of_best() const {
    LocalQuadratic frame{space_.position(members_.front().state), prior_axes(space_)};
    const Vector other = space_.position(members_[kLeaders].state);
    for (size_t j = 0; j < other.size(); ++j) {
      const double gap = std::abs(other[j] - frame.centre[j]);
      if (gap > 0) frame.axes[j][j] = std::min(frame.axes[j][j], gap);
    }
    return frame;
  }

  const Target& target_;
  const ParameterSpace& space_;
  BlockPlan plan_;
  Stream blocks_;  // The same at every state.
  Random random_;
  Work& work_;
  double calls_left_;
  size_t scanned_ = 0;
  double known_loss_ = 0;
  std::vector<Member> members_;  // The lowest first.
};

}  // namespace

size_t uninformed_parameters(const ParameterSpace& space, const Peak& peak) {
  constexpr double kUninformedSdShare = 0.6;
  const Vector sds = prior_sds(space);
  size_t count = 0;
  for (size_t j = 0; j < sds.size(); ++j) {
    if (!std::isfinite(sds[j])) continue;
    Vector moved = peak.shape.centre;
    moved[j] += kUninformedSdShare * sds[j];
    count += peak.distance_to(moved) < 1 ? 1 : 0;
  }
  return count;
}

std::vector<LocalQuadratic> search_globally(const Target& target, const Vector& known,
                                            bool wholly_flat, const BlockDesign& family,
                                            const Stream& stream, Work& work) {
  constexpr double kBlockPrice = 16;
  return GlobalSearch(target, design_at_price(target, family, kBlockPrice), stream, work)
      .run(known, wholly_flat);
}

}  // namespace scbd

#include "sampler/roulette.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/packing.hpp"
#include "sampler/metropolis.hpp"
#include "weight/block_estimator.hpp"
#include "weight/weight.hpp"

namespace scbd {
namespace {

struct RoulettePlan {
  Target target;
  BlockPlan blocks;
  RouletteSchedule schedule;

  [[nodiscard]] Fingerprint fingerprint() const {
    Fingerprint key = target.fingerprint("roulette");
    return add_design(key, blocks.design).numbers(pack(schedule));
  }
};

class RouletteWeight final : public RandomWeight {
 public:
  RouletteWeight(std::shared_ptr<const RoulettePlan> plan, const Stream& stream)
      : plan_(std::move(plan)),
        schedule_(plan_->schedule),
        stream_(stream),
        estimator_(plan_->target, plan_->blocks, (schedule_.blocks_at(1) + 3) / 4),
        estimates_(schedule_.blocks_at(RouletteSchedule::kPrefix)) {}

  SignedLog draw(LossSession& session, LossSession::Theta theta, uint64_t iteration,
                 Vector& /*memory*/) override {
    const Stream own = stream_.child(iteration);
    Random random(own.child(0));
    size_t depth = 0;
    while (random.uniform() < schedule_.continuation(depth + 1)) ++depth;
    estimates_.resize(schedule_.blocks_at(depth));
    if (!estimator_.estimate(session, theta, own.child(1), 0, estimates_)) {
      ++session.cost().impossible;
      return {};
    }

    const double beta = plan_->target.beta;
    const double centre = mean(0, schedule_.centre_blocks);
    long double term = 1;  // Far from the posterior, the products pass the range of a double.
    long double sum = 1;
    for (size_t n = 1; n <= depth; ++n) {
      const double loss = mean(schedule_.blocks_at(n - 1), schedule_.factor_blocks);
      term *= (schedule_.shift - beta * (loss - centre)) /
              (static_cast<double>(n) * schedule_.continuation(n));
      sum += term;
    }
    if (sum == 0) return {};
    return {sum > 0 ? 1 : -1,
            static_cast<double>(std::log(std::abs(sum))) - beta * centre - schedule_.shift};
  }

 private:
  [[nodiscard]] double mean(size_t first, size_t count) const {
    const double* values = estimates_.data() + first;
    return std::accumulate(values, values + count, 0.0) / static_cast<double>(count);
  }

  std::shared_ptr<const RoulettePlan> plan_;
  const RouletteSchedule& schedule_;
  Stream stream_;
  BlockEstimator estimator_;
  Vector estimates_;
};

std::shared_ptr<const RoulettePlan> roulette_plan(const Target& target, const BlockDesign& blocks,
                                                  const RouletteSchedule& schedule) {
  return std::make_shared<const RoulettePlan>(
      RoulettePlan{target, BlockPlan(target, blocks), schedule});
}

// The CV, and the share of negative weights. Both are 0 at an impossible state.
Vector cv_and_negatives(const std::vector<SignedLog>& weights) {
  const double highest = std::ranges::max(weights, {}, &SignedLog::log_abs).log_abs;
  if (highest == -HUGE_VAL) return {0, 0};
  Vector values;
  for (const SignedLog& weight : weights) {
    values.push_back(weight.sign * std::exp(weight.log_abs - highest));
  }
  const BlockMoments moments = block_moments(values);
  return {moments.mean > 0 ? std::sqrt(moments.variance) / moments.mean : HUGE_VAL,
          static_cast<double>(std::ranges::count(weights, -1, &SignedLog::sign)) /
              static_cast<double>(weights.size())};
}

// Wilson's limit, which stays above 0 when nothing was seen.
double share_upper_limit(double share, double count) {
  constexpr double kOneSided = 1.645;
  const double k = kOneSided * kOneSided / count;
  return (share + k / 2 + std::sqrt(k * share * (1 - share) + k * k / 4)) / (1 + k);
}

}  // namespace

Dynamics roulette_dynamics(const Target& target, const BlockDesign& blocks,
                           const RouletteSchedule& schedule) {
  const auto plan = roulette_plan(target, blocks, schedule);
  return metropolis(
      *target.space,
      [plan](const Stream& stream) { return std::make_unique<RouletteWeight>(plan, stream); },
      plan->fingerprint().value());
}

RouletteCheck check_roulette(const Target& target, const BlockDesign& blocks,
                             const RouletteSchedule& schedule, const std::vector<Vector>& states,
                             size_t repeats, const Stream& stream, Work& work) {
  const auto plan = roulette_plan(target, blocks, schedule);
  const Work::Task measure = [&](size_t j, Cost& cost) {
    LossSession session = target.loss.open(cost);
    RouletteWeight weight(plan, stream.child(j));
    const Vector theta = target.space->theta(states[j]);
    Vector memory;
    std::vector<SignedLog> weights;
    while (weights.size() < repeats) {
      work.executor().check_cancelled();
      weights.push_back(weight.draw(session, theta, weights.size(), memory));
    }
    return cv_and_negatives(weights);
  };
  RouletteCheck check;
  for (const Vector& here : work.map(plan->fingerprint().integer(stream.id()).numbers(pack(states)),
                                     states.size(), measure)) {
    check.cv = std::max(check.cv, here[0]);
    check.negative_frequency = std::max(check.negative_frequency, here[1]);
  }
  check.negative_upper = share_upper_limit(check.negative_frequency, static_cast<double>(repeats));
  return check;
}

}  // namespace scbd

#include "sampler/zigzag.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/names.hpp"
#include "base/packing.hpp"
#include "sampler/iid_points.hpp"
#include "weight/points.hpp"

namespace scbd {
namespace {

constexpr size_t kEventsAhead = 64;
constexpr double kRounding = 1e-9;  // A bound that is attained may seem to be passed by this much.

// ChainPoint::memory holds these, then the velocity.
enum Memory : size_t { kEvents, kLargestRatio, kVelocity };

struct ZigZagPlan {
  Target target;
  BlockPlan point;
  std::vector<PriorForce> forces;
  ZigZagPace pace;
};

// The bound a + b t on one rate.
struct Affine {
  double intercept = 0;
  double slope = 0;

  [[nodiscard]] double at(double time) const { return intercept + slope * time; }

  // When its integral reaches `area`; infinite for a zero bound.
  [[nodiscard]] double time_to(double area) const {
    return 2 * area / (intercept + std::sqrt(intercept * intercept + 2 * slope * area));
  }
};

class ZigZag final : public Kernel {
 public:
  ZigZag(std::shared_ptr<const ZigZagPlan> plan, const Stream& stream)
      : plan_(std::move(plan)),
        space_(*plan_->target.space),
        clock_stream_(stream.child(0)),
        point_stream_(stream.child(1)),
        kept_(plan_->point, kEventsAhead),
        one_(plan_->point, 1),
        theta_(space_.theta(Vector(space_.dimension()))),
        velocity_(theta_.size()),
        intercepts_(theta_.size()),
        slopes_(theta_.size()),
        gradients_(theta_.size() * kLanes),
        bounds_(space_.dimension()) {}

  void restart(ChainState& chain, LossSession& /*session*/) override {
    ChainPoint& point = chain.point;
    Random random(clock_stream_.child(chain.iteration++));
    space_.constrain(point.position, point.state);
    point.weight = {1, 0};
    point.memory.resize(kVelocity);
    for (const double speed : plan_->pace.speeds) {
      point.memory.push_back(random.uniform() < 0.5 ? -speed : speed);
    }
  }

  // The candidate clock has no memory, so it may start afresh at a draw, a wall or a candidate.
  void step(ChainState& chain, LossSession& session) override {
    ChainPoint& point = chain.point;
    Random random(clock_stream_.child(chain.iteration++));
    for (double left = plan_->pace.interval; left > 0;) {
      const Affine total = bound_rates(point, session);
      const double candidate = total.time_to(-std::log(random.uniform()));
      const auto [wall, turning] = next_wall(point);
      const double time = std::min({left, candidate, wall});
      drift(point, time);
      left -= time;
      if (time == wall) {
        point.memory[kVelocity + turning] *= -1;
      } else if (time == candidate) {
        chain.counts.walks += {1, thin(point, time, total, random, session) ? 1U : 0U};
      }
    }
    point.log_prior = space_.log_prior(point.state);
  }

 private:
  // Fills bounds_, and returns their sum.
  Affine bound_rates(const ChainPoint& point, LossSession& session) {
    const std::span<const double> velocity = std::span(point.memory).subspan(kVelocity);
    space_.update_theta(point.state, theta_);
    space_.update_theta(velocity, velocity_);
    session.gradient_bound(theta_, velocity_.data(), intercepts_.data(), slopes_.data());
    const double beta = plan_->target.beta;
    Affine total;
    for (size_t j = 0; j < bounds_.size(); ++j) {
      const size_t index = space_.theta_index(j);
      const PriorForce& force = plan_->forces[j];
      if (intercepts_[index] < 0 || slopes_[index] < 0) fail("gave a negative gradient bound");
      const double speed = std::abs(velocity[j]);
      bounds_[j] = {speed * (beta * intercepts_[index] + force.intercept(point.state[j])),
                    speed * (beta * slopes_[index] + force.slope(speed))};
      total.intercept += bounds_[j].intercept;
      total.slope += bounds_[j].slope;
    }
    return total;
  }

  // The time until a parameter reaches a bound of its prior, and which one does.
  [[nodiscard]] std::pair<double, size_t> next_wall(const ChainPoint& point) const {
    std::pair<double, size_t> first{HUGE_VAL, 0};
    for (size_t j = 0; j < bounds_.size(); ++j) {
      const double velocity = point.memory[kVelocity + j];
      const double wall = velocity > 0 ? space_.prior(j).upper() : space_.prior(j).lower();
      first = std::min(first, {(wall - point.state[j]) / velocity, j});
    }
    return first;
  }

  void drift(ChainPoint& point, double time) const {
    for (size_t j = 0; j < bounds_.size(); ++j) {
      point.state[j] = std::clamp(point.state[j] + time * point.memory[kVelocity + j],
                                  space_.prior(j).lower(), space_.prior(j).upper());
    }
  }

  // A candidate `time` after the bounds were made. True when it switches a velocity.
  bool thin(ChainPoint& point, double time, const Affine& total, Random& random,
            LossSession& session) {
    size_t j = 0;
    for (double rest = random.uniform() * total.at(time); j + 1 < bounds_.size(); ++j) {
      if ((rest -= bounds_[j].at(time)) < 0) break;
    }
    draw_gradient(point, session);
    require_bounded(time);
    double& velocity = point.memory[kVelocity + j];
    const double rate = velocity * (plan_->target.beta * gradient(space_.theta_index(j)) +
                                    plan_->forces[j].at(point.state[j]));
    const double ratio = rate / bounds_[j].at(time);
    point.memory[kLargestRatio] = std::max(point.memory[kLargestRatio], ratio);
    const bool switches = random.uniform() < ratio;
    if (switches) velocity = -velocity;
    return switches;
  }

  // Each candidate has a fresh point, addressed by its number in the chain.
  void draw_gradient(ChainPoint& point, LossSession& session) {
    const auto event = static_cast<uint64_t>(point.memory[kEvents]++);
    if (event / kEventsAhead != kept_run_) {
      kept_run_ = event / kEventsAhead;
      kept_.draw(point_stream_, kept_run_ * kEventsAhead, kEventsAhead);
    }
    const PointView view = one_.copy(kept_.view(0, kEventsAhead), event % kEventsAhead, 1);
    space_.update_theta(point.state, theta_);
    if (!session.gradient(theta_, view.batch, gradients_.data())) {
      fail("declared a state impossible; give the prior bounds that exclude it");
    }
  }

  [[nodiscard]] double gradient(size_t index) const { return gradients_[index * kLanes]; }

  // Clipping would change the target unseen.
  void require_bounded(double time) const {
    for (size_t j = 0; j < bounds_.size(); ++j) {
      const size_t index = space_.theta_index(j);
      const double bound = intercepts_[index] + slopes_[index] * time;
      if (std::abs(gradient(index)) > bound * (1 + kRounding)) {
        fail(
            fmt::format("violated its gradient bound: the derivative in {} is {}, and the bound {}",
                        space_.names()[j], gradient(index), bound));
      }
    }
  }

  [[noreturn]] void fail(const std::string& fault) const {
    const Loss& loss = plan_->target.loss;
    throw RunFailed(fmt::format("Zig-Zag cannot go on at theta ({}): the loss \"{}\" {}",
                                format_state(loss.info().names, theta_), loss.record().name,
                                fault));
  }

  std::shared_ptr<const ZigZagPlan> plan_;
  const ParameterSpace& space_;
  Stream clock_stream_;
  Stream point_stream_;
  Points kept_;
  Points one_;
  uint64_t kept_run_ = UINT64_MAX;
  // Of every parameter, the fixed ones too.
  Vector theta_;
  Vector velocity_;
  Vector intercepts_;
  Vector slopes_;
  AlignedDoubles gradients_;
  std::vector<Affine> bounds_;
};

// The sums of |gradient| for each free parameter, then the sums of the gradient.
Vector gradient_sums(const Target& target, const Vector& state, size_t runs, const Stream& stream,
                     Cost& cost) {
  const ParameterSpace& space = *target.space;
  const BlockPlan plan(target, iid_design(target, 1));
  const Vector theta = space.theta(state);
  LossSession session = target.loss.open(cost);
  Points points(plan, kEventsAhead);
  AlignedDoubles gradients(theta.size() * kEventsAhead);
  Vector sums(2 * state.size());
  for (size_t run = 0; run < runs; ++run) {
    points.draw(stream, run * kEventsAhead, kEventsAhead);
    if (!session.gradient(theta, points.view(0, kEventsAhead).batch, gradients.data())) break;
    for (size_t j = 0; j < state.size(); ++j) {
      for (size_t i = 0; i < kEventsAhead; ++i) {
        const double gradient = gradients[space.theta_index(j) * kEventsAhead + i];
        sums[j] += std::abs(gradient);
        sums[state.size() + j] += gradient;
      }
    }
  }
  return sums;
}

}  // namespace

Dynamics zigzag_dynamics(const Target& target, std::vector<PriorForce> forces,
                         const ZigZagPace& pace) {
  const auto plan = std::make_shared<const ZigZagPlan>(
      ZigZagPlan{target, BlockPlan(target, iid_design(target, 1)), std::move(forces), pace});
  return {
      .make_kernel = [plan](
                         const Proposal& /*proposal*/,
                         const Stream& stream) { return std::make_unique<ZigZag>(plan, stream); },
      .identity = target.fingerprint("zigzag").numbers(pace.speeds).number(pace.interval).value(),
      .uses_proposal = false};
}

double largest_rate_ratio(const ChainState& chain) {
  return chain.point.memory.size() > kLargestRatio ? chain.point.memory[kLargestRatio] : 0;
}

GradientSizes gradient_sizes(const Target& target, const std::vector<Vector>& states, size_t points,
                             const Stream& stream, Work& work) {
  const size_t dimension = target.space->dimension();
  const size_t runs = (points + kEventsAhead - 1) / kEventsAhead;
  const double share = target.beta / static_cast<double>(runs * kEventsAhead * states.size());
  GradientSizes sizes{Vector(dimension), Vector(dimension)};
  for (const Vector& sums :
       work.map(target.fingerprint("gradients").integer(stream.id()).numbers(pack(states)),
                states.size(), [&](size_t i, Cost&cost) {
                  work.executor().check_cancelled();
                  return gradient_sums(target, states[i], runs, stream.child(i), cost);
                })) {
    for (size_t j = 0; j < dimension; ++j) {
      sizes.pathwise[j] += share * sums[j];
      sizes.averaged[j] += share * std::abs(sums[dimension + j]);
    }
  }
  return sizes;
}

}  // namespace scbd

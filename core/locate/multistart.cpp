#include "locate/multistart.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/packing.hpp"
#include "base/policy.hpp"
#include "locate/loss_evaluator.hpp"
#include "locate/tempered_descent.hpp"
#include "weight/weight.hpp"

namespace scbd {
namespace {

// Their blocks double between these prices, until the potential's difference over two sds has at
// most this much noise, as measured on this many blocks. Noisier ones still show the way from afar.
constexpr double kFirstRestartPrice = 4;
constexpr double kMostRestartPrice = 4096;
constexpr double kRestartNoise = 2;
constexpr size_t kRestartNoiseBlocks = 8;

// A peak's normal approximation in the parameters themselves. Far from the peak a loss is nearer a
// quadratic in those than in the unconstrained coordinates, which saturate at the prior's bounds.
Component in_states(const ParameterSpace& space, const Component& shape) {
  constexpr double kStep = 1e-2;
  Component linear{1, space.state(shape.centre), shape.scale};
  for (size_t j = 0; j < linear.centre.size(); ++j) {
    Vector moved = shape.centre;
    const double step = kStep * std::min(1.0, shape.scale(j, j));
    moved[j] += step;
    const double slope = std::abs(space.state(moved)[j] - linear.centre[j]) / step;
    for (size_t k = 0; k <= j && slope > 0; ++k) linear.scale(j, k) *= slope;
  }
  return linear;
}

// The potential as a function of the state, with one block's randomness.
class StatePotential {
 public:
  StatePotential(const Target& target, const BlockPlan& plan, double noise, const Stream& stream,
                 Cost& cost, const Executor& executor)
      : target_(target), noise_(noise), evaluator_(target, plan, 1, stream, cost, executor) {}

  LossEstimate estimate(const Vector& state) {
    const ParameterSpace& space = *target_.space;
    return std::isfinite(space.log_prior(state)) ? evaluator_.at(space.position(state))
                                                 : LossEstimate{};
  }
  double operator()(const Vector& state) { return estimate(state).potential(target_.beta); }

  [[nodiscard]] double noise() const { return noise_; }

  // The distance, in sds, within which this block cannot tell a point from the peak. Noise n in a
  // difference over two sds moves the block's own minimum by n / 2 along each of the d axes, and a
  // typical draw lies at sqrt(d) anyway.
  [[nodiscard]] double resolution() const {
    const auto dimension = static_cast<double>(target_.space->dimension());
    return std::sqrt((1 + noise_ * noise_ / 4) * (2 * dimension + 4));
  }

 private:
  const Target& target_;
  double noise_;
  LossEvaluator evaluator_;
};

class Restart {
 public:
  Restart(const ParameterSpace& space, const std::vector<Peak>& peaks,
          const std::vector<Component>& guides, Vector state)
      : space_(space), peaks_(peaks), guides_(guides), state_(std::move(state)) {}

  [[nodiscard]] const Vector& state() const { return state_; }

  void descend(StatePotential& potential, double value) {
    // A restart reaches the centre of a known quadratic in one step, and comes near an unknown
    // one's in this many.
    constexpr size_t kMostRestartSteps = 6;
    for (size_t steps = 0; steps < kMostRestartSteps && !arrived(potential); ++steps) {
      const Vector step = newton_step(potential, value);
      const double before = value;
      for (const double share : DescentPolicy::kNewtonShares) {
        const Vector there = within_support(plus(state_, share, step));
        if (const double lower = potential(there); lower < value) {
          state_ = there;
          value = lower;
          break;
        }
      }
      if (before - value < 1 + potential.noise()) break;
    }
  }

  // The hill-valley test (Ursem 1999): a peak is reached when no barrier lies on the line to it.
  std::optional<size_t> reached_peak(StatePotential& potential, size_t most_lines) const {
    // The shares of the way that are left, at the points where the line to a peak is looked at.
    constexpr std::array kWayLeft{0.75, 0.5, 0.25, 0.08, 0.02};
    const std::vector<std::pair<double, size_t>> nearest = peaks_by_distance();
    if (nearest.front().first < potential.resolution()) return nearest.front().second;
    const double here = potential(state_);
    for (size_t i = 0; i < std::min(most_lines, nearest.size()); ++i) {
      const auto [distance, peak] = nearest[i];
      const Vector centre = space_.state(peaks_[peak].shape.centre);
      const Vector way = plus(state_, -1, centre);
      double lowest = here;
      const auto is_barrier = [&, whole = distance](double left) {
        if (left < 0.5 && left * whole < potential.resolution()) return false;
        const double value = potential(plus(centre, left, way));
        lowest = std::min(lowest, value);
        return !(value < lowest + SearchPolicy::kBarrier + potential.noise());
      };
      if (std::ranges::none_of(kWayLeft, is_barrier)) return peak;
    }
    return std::nullopt;
  }

 private:
  [[nodiscard]] std::vector<std::pair<double, size_t>> peaks_by_distance() const {
    const Vector position = space_.position(state_);
    std::vector<std::pair<double, size_t>> distances;
    for (size_t k = 0; k < peaks_.size(); ++k) {
      distances.emplace_back(peaks_[k].distance_to(position), k);
    }
    std::ranges::sort(distances);
    return distances;
  }

  [[nodiscard]] bool arrived(const StatePotential& potential) const {
    return peaks_by_distance().front().first < potential.resolution();
  }

  // Along the axes of the nearest guide, with the curvature that is measured along each.
  Vector newton_step(StatePotential& potential, double value) const {
    // Its differences span this share of its distance from the peak, so that they stand out of
    // noise.
    constexpr double kRestartDifferenceShare = 0.01;
    const size_t dimension = state_.size();
    Vector scratch(dimension);
    const auto squared_distance = [&](const Component& guide) {
      return guide.squared_distance(state_, scratch);
    };
    const Component& guide = *std::ranges::min_element(guides_, {}, squared_distance);
    const double distance = std::sqrt(squared_distance(guide));
    const double span =
        std::max(DescentPolicy::kDifferenceStep * std::sqrt(std::max(1.0, potential.noise())),
                 kRestartDifferenceShare * distance);
    Vector slopes(dimension);
    Vector curvatures(dimension, 1);
    Vector axis(dimension);
    for (size_t i = 0; i < dimension; ++i) {
      for (size_t j = 0; j < dimension; ++j) axis[j] = guide.scale(j, i);
      const double rise = potential(plus(state_, span, axis)) - value;
      const double fall = value - potential(plus(state_, -span, axis));
      if (std::isfinite(rise + fall)) {
        slopes[i] = (rise + fall) / (2 * span);
        curvatures[i] = (rise - fall) / (span * span);
      } else if (std::isfinite(rise) || std::isfinite(fall)) {
        slopes[i] = (std::isfinite(rise) ? rise - span * span / 2 : fall + span * span / 2) / span;
      }
    }
    // Where the potential is straight or concave, the step is about as long as the way to the
    // guide.
    const double steepness = std::sqrt(dot(slopes, slopes));
    const double least_curvature = steepness / (distance + span) / 2;
    for (size_t i = 0; i < dimension && steepness > 0; ++i) {
      slopes[i] /= std::max(curvatures[i], least_curvature);
    }
    Vector step(dimension);
    add_lower_product(guide.scale, slopes, -1, step);
    return step;
  }

  // A parameter that would pass a bound goes half way to it.
  [[nodiscard]] Vector within_support(Vector state) const {
    for (size_t j = 0; j < state.size(); ++j) {
      const Prior& prior = space_.prior(j);
      if (state[j] <= prior.lower()) state[j] = std::midpoint(state_[j], prior.lower());
      if (state[j] >= prior.upper()) state[j] = std::midpoint(state_[j], prior.upper());
    }
    return state;
  }

  const ParameterSpace& space_;
  const std::vector<Peak>& peaks_;
  const std::vector<Component>& guides_;
  Vector state_;
};

}  // namespace

Multistart::Multistart(Target target, const Peak& peak, const BlockDesign& careful,
                       const Stream& stream, Work& work)
    : target_(std::move(target)), stream_(stream), work_(work) {
  const ModelInfo& info = target_.loss.info();
  cheap_ = careful_ = measure(careful, peak);
  BlockDesign tried;
  for (double price = kFirstRestartPrice; 2 * price <= block_price(info, careful); price *= 2) {
    const BlockDesign design = design_at_price(target_, careful, price);
    const bool dearest = price >= kMostRestartPrice;
    if (!dearest && (design.size == tried.size || careful_.noise >= kRestartNoise)) continue;
    tried = design;
    const RestartBlocks blocks = measure(design, peak);
    if (dearest || blocks.noise <= kRestartNoise) {
      cheap_ = blocks;
      break;
    }
  }
}

RestartBlocks Multistart::measure(const BlockDesign& design, const Peak& peak) {
  const Stream stream = stream_.child(streams_used_++);
  const BlockPlan plan(target_, design);
  const Vector& centre = peak.shape.centre;
  const auto dimension = static_cast<double>(centre.size());
  Vector aside = centre;
  add_lower_product(peak.shape.scale, Vector(centre.size(), 1),
                    DescentPolicy::kDifferenceStep / std::sqrt(dimension), aside);
  Vector differences;
  for (const Vector& result : work_.map(
           target_.fingerprint("restart-noise").integer(stream.id()).numbers(aside),
           kRestartNoiseBlocks, [&](size_t i, Cost&cost) {
             LossEvaluator evaluator(target_, plan, 1, stream.child(i), cost, work_.executor());
             const double there = evaluator.at(aside).loss;
             return Vector{target_.beta * (there - evaluator.at(centre).loss)};
           })) {
    if (std::isfinite(result[0])) differences.push_back(result[0]);
  }
  // Beside a cliff there is no difference to measure, and the peak's own error stands in.
  return {design, differences.size() > 1 ? std::sqrt(block_moments(differences).variance)
                                         : kRestartNoise + peak.error};
}

std::vector<RestartEnd> Multistart::descend(const std::vector<Vector>& starts,
                                            const std::vector<Peak>& peaks, size_t guides) {
  const ParameterSpace& space = *target_.space;
  const Stream stream = stream_.child(streams_used_++);
  const BlockPlan cheap_plan(target_, cheap_.design);
  const BlockPlan careful_plan(target_, careful_.design);
  Fingerprint key = target_.fingerprint("restarts").integer(stream.id());
  std::vector<Component> shapes;
  for (size_t k = 0; k < guides; ++k) shapes.push_back(in_states(space, peaks[k].shape));
  for (const Peak& peak : peaks) key.numbers(peak.shape.centre);

  const auto restart_from = [&](size_t i, Cost& cost) {
    Restart restart(space, peaks, shapes, space.state(starts[i]));
    RestartEnd end;
    {
      StatePotential cheap(target_, cheap_plan, cheap_.noise, stream.child(i), cost,
                           work_.executor());
      const LossEstimate first = cheap.estimate(restart.state());
      end.start_loss = first.loss;
      end.nan_message = first.nan_message;
      if (!first.possible()) return pack(end);
      restart.descend(cheap, first.potential(target_.beta));
      end.peak = restart.reached_peak(cheap, SearchPolicy::kComparedPeaks);
    }
    // A small block has barriers and hollows of its own.
    if (!end.peak) {
      StatePotential careful(target_, careful_plan, careful_.noise, stream, cost, work_.executor());
      if (cheap_.design.size < careful_.design.size) end.peak = restart.reached_peak(careful, 1);
      if (!end.peak) end.potential = careful(restart.state());
    }
    end.position = space.position(restart.state());
    return pack(end);
  };
  std::vector<RestartEnd> ends;
  for (const Vector& packed : work_.map(key, starts.size(), restart_from)) {
    ends.push_back(unpack<RestartEnd>(packed));
  }
  return ends;
}

}  // namespace scbd

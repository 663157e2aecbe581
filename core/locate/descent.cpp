#include "locate/descent.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include "base/policy.hpp"

namespace scbd {
namespace {

// Roughness can keep the axes from ever looking conjugate, so idle steps end a descent too.
constexpr size_t kMostIdleSteps = 6;

// A smaller gain is within the roughness that the temperature leaves.
constexpr double kRealGain = 0.5;
// A line search that gets this far has found no minimum.
constexpr double kDescentFarthest = 1e30;

double length(const Vector& v) {
  double largest = 0;
  for (const double entry : v) largest = std::max(largest, std::abs(entry));
  return largest;
}

class Descent {
 public:
  Descent(LocalQuadratic& frame, const Objective& objective)
      : frame_(frame), objective_(objective), value_(objective(frame.centre)) {}

  [[nodiscard]] double value() const { return value_; }

  void fit_axes() {
    for (Vector& axis : frame_.axes) {
      if (!frame_.unbounded) fit_axis(axis);
    }
  }

  // True when the axes were nearly conjugate already.
  bool take_newton_step() {
    // A Newton step makes an axis at most ten times longer.
    constexpr double kLeastEigenvalue = 0.01;
    // Axes are conjugate enough for a first proposal when the Hessian's eigenvalues lie between
    // these.
    constexpr double kLeastConjugateEigenvalue = 0.3;
    constexpr double kMostConjugateEigenvalue = 3;
    const size_t dimension = frame_.axes.size();
    Vector gradient(dimension);
    const Eigensystem system = symmetric_eigensystem(hessian(gradient));
    // The inverse square root of the Hessian turns the axes as little as possible.
    Matrix whitening = Matrix::zero(dimension);
    for (size_t i = 0; i < dimension; ++i) {
      const double curvature = std::max(std::abs(system.values[i]), kLeastEigenvalue);
      whitening.add_outer(system.vectors[i], 1 / std::sqrt(curvature));
    }
    std::vector<Vector> axes(dimension, Vector(dimension));
    Vector step(dimension);
    for (size_t i = 0; i < dimension; ++i) {
      double slope = 0;
      for (size_t j = 0; j < dimension; ++j) {
        axes[i] = plus(std::move(axes[i]), whitening(i, j), frame_.axes[j]);
        slope += whitening(i, j) * gradient[j];
      }
      step = plus(std::move(step), -slope, axes[i]);
    }
    frame_.axes = std::move(axes);
    for (const double share : DescentPolicy::kNewtonShares) {
      if (const double there = at(share, step); there < value_) {
        search_line(step, share, there);
        break;
      }
    }
    return system.values.front() > kLeastConjugateEigenvalue &&
           system.values.back() < kMostConjugateEigenvalue;
  }

 private:
  double at(double distance, const Vector& direction) {
    return objective_(plus(frame_.centre, distance, direction));
  }

  // Doubles a step that went down until it goes up, then tries the parabola's vertex.
  void search_line(const Vector& direction, double best, double lowest) {
    double before = 0;
    double value_before = value_;
    double beyond = at(2 * best, direction);
    while (beyond < lowest && std::abs(best) * length(direction) < kDescentFarthest) {
      before = std::exchange(best, 2 * best);
      value_before = std::exchange(lowest, beyond);
      beyond = at(2 * best, direction);
    }
    const double near = (best - before) * (lowest - beyond);
    const double far = -best * (lowest - value_before);
    const double vertex = best - ((best - before) * near + best * far) / (2 * (near - far));
    if (std::isfinite(vertex) && std::isfinite(beyond)) {
      if (const double there = at(vertex, direction); there < lowest) {
        best = vertex;
        lowest = there;
      }
    }
    frame_.centre = plus(frame_.centre, best, direction);
    frame_.unbounded = length(frame_.centre) >= kDescentFarthest;
    value_ = lowest;
  }

  // The curvature along an axis. Where one side is impossible, the other stands for both.
  [[nodiscard]] double second_difference(double forward, double backward) const {
    const double rise = std::isfinite(forward + backward)
                            ? forward + backward - 2 * value_
                            : 2 * (std::min(forward, backward) - value_);
    return rise / (DescentPolicy::kDifferenceStep * DescentPolicy::kDifferenceStep);
  }

  // Moves to the lowest point along the axis, and scales the axis to one sd there.
  void fit_axis(Vector& axis) {
    // After this many moves along one axis, the others need their turn.
    constexpr int kMostLineSearches = 4;
    // An axis shrinks or grows by at most these factors at a time, since a difference on the wrong
    // scale says little. So many rescalings span far more than the range that kFarthest allows.
    constexpr double kMostShrink = 16;
    constexpr double kMostStretch = 8;
    constexpr int kMostRescalings = 80;
    // An axis is about one sd long when the curvature along it is within this factor of 1, or when
    // its length is bracketed this closely.
    constexpr double kCurvatureTolerance = 2;
    constexpr double kBracketRatio = 1.5;
    double scale = 1;
    double too_short = 0;
    double too_long = HUGE_VAL;
    int line_searches = 0;
    for (int tried = 0; tried < kMostRescalings && !frame_.unbounded; ++tried) {
      const double forward = at(DescentPolicy::kDifferenceStep * scale, axis);
      const double backward = at(-DescentPolicy::kDifferenceStep * scale, axis);
      if (std::min(forward, backward) < value_ - kRealGain) {
        search_line(axis,
                    forward < backward ? DescentPolicy::kDifferenceStep * scale
                                       : -DescentPolicy::kDifferenceStep * scale,
                    std::min(forward, backward));
        if (++line_searches == kMostLineSearches) break;
        too_short = 0;
        too_long = HUGE_VAL;
        continue;
      }
      const double curvature = second_difference(forward, backward);
      if (curvature >= 1 / kCurvatureTolerance && curvature <= kCurvatureTolerance) {
        scale /= std::sqrt(curvature);
        break;
      }
      (curvature < 1 ? too_short : too_long) = scale;
      if (too_long < kBracketRatio * too_short) break;
      scale *= std::clamp(1 / std::sqrt(std::max(curvature, 1e-9)), 1 / kMostShrink, kMostStretch);
      if (scale <= too_short || scale >= too_long) scale = std::sqrt(too_short * too_long);
      frame_.unbounded = scale * length(axis) >= kDescentFarthest;
    }
    for (double& entry : axis) entry *= scale;
  }

  // In the frame's own coordinates. An entry that cannot be measured is that of the identity.
  Matrix hessian(Vector& gradient) {
    const std::vector<Vector>& axes = frame_.axes;
    const double diagonal_step = DescentPolicy::kDifferenceStep / std::sqrt(2.0);
    Matrix matrix = Matrix::zero(axes.size());
    for (size_t i = 0; i < axes.size(); ++i) {
      const double forward = at(DescentPolicy::kDifferenceStep, axes[i]);
      const double backward = at(-DescentPolicy::kDifferenceStep, axes[i]);
      const bool measured = std::isfinite(forward + backward);
      gradient[i] = measured ? (forward - backward) / (2 * DescentPolicy::kDifferenceStep) : 0;
      matrix(i, i) = measured ? second_difference(forward, backward) : 1;
      for (size_t j = 0; j < i; ++j) {
        const Vector sum = plus(axes[i], 1, axes[j]);
        const Vector difference = plus(axes[i], -1, axes[j]);
        const double twist = (at(diagonal_step, sum) + at(-diagonal_step, sum)) -
                             (at(diagonal_step, difference) + at(-diagonal_step, difference));
        matrix(i, j) = matrix(j, i) =
            std::isfinite(twist)
                ? twist / (2 * DescentPolicy::kDifferenceStep * DescentPolicy::kDifferenceStep)
                : 0;
      }
    }
    return matrix;
  }

  LocalQuadratic& frame_;
  const Objective& objective_;
  double value_;
};

}  // namespace

LocalQuadratic descend(LocalQuadratic frame, const Objective& objective) {
  Descent descent(frame, objective);
  const double before = descent.value();
  if (!std::isfinite(before)) {
    frame.settled = true;
    return frame;
  }
  const bool conjugate = frame.steps > 0 && descent.take_newton_step();
  descent.fit_axes();
  const bool idle = before - descent.value() < 2 * kRealGain;
  frame.idle_steps = idle ? frame.idle_steps + 1 : 0;
  frame.settled = (idle && conjugate) || frame.unbounded || frame.idle_steps >= kMostIdleSteps ||
                  ++frame.steps >= DescentPolicy::kMostSteps;
  return frame;
}

}  // namespace scbd

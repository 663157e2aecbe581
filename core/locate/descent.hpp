// Minimises a function that may be rough, without gradients and without a common scale.
//
// All differences are taken about two posterior sds apart, where roughness is small beside the
// function's own curvature.
#pragma once

#include <functional>
#include <vector>

#include "base/matrix.hpp"

namespace scbd {

// Minus a log density; +infinity where there is none.
using Objective = std::function<double(const Vector&)>;

// A quadratic model of the function about a point, and the progress of the descent that fits it.
struct LocalQuadratic {
  Vector centre;
  std::vector<Vector> axes;  // Conjugate directions, each one sd long.
  size_t steps = 0;
  size_t idle_steps = 0;
  bool settled = false;
  bool unbounded = false;  // The function never rose along one axis.

  template <class Self, class Visit>
  static void fields(Self& self, Visit& visit) {
    visit(self.centre, self.axes, self.steps, self.idle_steps, self.settled, self.unbounded);
  }
};

// A Newton step with a secant Hessian, then a line search along each axis.
LocalQuadratic descend(LocalQuadratic frame, const Objective& objective);

}  // namespace scbd

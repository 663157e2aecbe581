#include "losses/glm/family.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "losses/glm/family.cpp"
#include <hwy/foreach_target.h>

#include "common/vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace scbd::plugins::HWY_NAMESPACE {
namespace {

// Where a mean is e^200 times its count, no posterior has mass. Going on in a straight line keeps
// the loss and its square finite for a search that strays there.
HWY_INLINE Vec exp_then_linear(Vec x) {
  const Vec bent = hn::Min(x, splat(200));
  return exp_bounded(bent) * (splat(1) + (x - bent));
}

// f^power, from -log f.
HWY_INLINE Vec power_of(Vec surprise, double power) { return exp(splat(-power) * surprise); }

void losses_of(const Family& family, const Response* responses, const double* predictors,
               size_t count, double* losses) {
  static_assert(sizeof(Response) == 3 * sizeof(double));
  const double gamma = family.gamma;
  const bool gaussian = family.kind == Family::Kind::kGaussian;
  const double log_scale = gaussian ? std::log(std::sqrt(2 * std::numbers::pi) * family.sigma) : 0;
  for (size_t i = 0; i < count; i += kWidth) {
    Vec y = splat(0);
    Vec log_count = y;
    Vec log_peak = y;
    hn::LoadInterleaved3(kTag, &responses[i].y, y, log_count, log_peak);
    const Vec eta = hn::LoadU(kTag, predictors + i);
    Vec surprise = splat(0);  // -log f(y).
    Vec integral = splat(0);
    if (gaussian) {
      const Vec z = (y - eta) / splat(family.sigma);
      surprise = hn::MulAdd(splat(0.5) * z, z, splat(log_scale));
      if (gamma > 0) {
        integral = power_of(splat(log_scale), gamma) / splat(std::sqrt(1 + gamma));
      }
    } else if (family.kind == Family::Kind::kLogistic) {
      const Vec likelier = log_positive(splat(1) + exp_bounded(hn::Neg(hn::Abs(eta))));
      surprise = likelier + hn::NegMulAdd(y, eta, hn::ZeroIfNegative(eta));
      if (gamma > 0) {
        integral = power_of(likelier, 1 + gamma) + power_of(likelier + hn::Abs(eta), 1 + gamma);
      }
    } else {
      const Vec d = eta - log_count;
      surprise = hn::Max(y, splat(1)) * exp_then_linear(d) - hn::MulAdd(y, d, y) - log_peak;
      if (gamma > 0) {
        std::array<double, kWidth> sums{};
        for (size_t lane = 0; lane < std::min(kWidth, count - i); ++lane) {
          sums[lane] = family.power_sum(predictors[i + lane]);
        }
        integral = hn::LoadU(kTag, sums.data());
      }
    }
    const Vec loss = gamma > 0
                         ? integral / splat(1 + gamma) - power_of(surprise, gamma) / splat(gamma)
                         : surprise;
    hn::StoreU(loss, kTag, losses + i);
  }
}

}  // namespace
}  // namespace scbd::plugins::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace scbd::plugins {

HWY_EXPORT(losses_of);

void row_losses(const Family& family, const Response* responses, const double* eta, size_t count,
                double* losses) {
  HWY_DYNAMIC_DISPATCH(losses_of)(family, responses, eta, count, losses);
}

}  // namespace scbd::plugins
#endif

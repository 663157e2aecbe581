#include <algorithm>
#include <scbd/plugin.hpp>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simulators/alpha-stable/alpha_stable.cpp"
#include <hwy/foreach_target.h>

#include "common/vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace scbd::plugins::HWY_NAMESPACE {
namespace {

using std::numbers::pi;

// The normal's mass beyond |z|. Inputs stop at 7, beyond which it is 1e-12, so that the angle
// below stays clear of its poles.
double tail_mass(double z) {
  return std::erfc(std::min(std::abs(z), 7.0) / std::numbers::sqrt2) / 2;
}

// Chambers, Mallows and Stuck (1976): with V uniform on (-pi/2, pi/2), W exponential, e = 1 - alpha
// and zeta = beta tan(pi alpha / 2), the standard variate in Nolan's S0 form is
//
//   (sin alpha V + zeta cos alpha V) / cos V * ((cos e V + zeta sin e V) / (W cos V))^(e / alpha) -
//   zeta.
//
// V and W come from normal inputs, which the host can widen to tame the tails.
void stable_variates(const scbd_batch& batch, double* outputs) {
  // S0 is continuous at alpha = 1, where the formula is 0 / 0. A step of 1e-8 aside balances the
  // change of law against the digits that the last subtraction loses.
  const double given = std::max(batch.theta[0], 1e-8);
  const double alpha = std::abs(given - 1) < 1e-8 ? 1 - 1e-8 : given;
  const double excess = 1 - alpha;
  const Vec zeta = splat(batch.theta[1] / std::tan(pi * excess / 2));
  for (size_t i = 0; i < batch.count; i += kWidth) {
    HWY_ALIGN std::array<double, kWidth> margins{};  // From V to the nearer pole.
    HWY_ALIGN std::array<double, kWidth> exponentials{};
    for (size_t lane = 0; lane < kWidth; ++lane) {
      margins[lane] = pi * tail_mass(batch.inputs[i + lane]);
      const double z = batch.inputs[batch.stride + i + lane];
      exponentials[lane] = z > 0 ? -std::log(tail_mass(z)) : -std::log1p(-tail_mass(z));
    }
    const Vec margin = hn::Load(kTag, margins.data());
    const Vec v = hn::CopySign(splat(pi / 2) - margin, hn::Load(kTag, batch.inputs + i));
    const Vec cos_v = sin(margin);
    const Vec lead = hn::MulAdd(zeta, cos(splat(alpha) * v), sin(splat(alpha) * v)) / cos_v;
    const Vec base = hn::MulAdd(zeta, sin(splat(excess) * v), cos(splat(excess) * v)) /
                     (hn::Load(kTag, exponentials.data()) * cos_v);
    const Vec exponent = splat(excess / alpha) * log_positive(hn::Max(base, splat(1e-300)));
    const Vec standard = lead * exp_bounded(hn::Min(exponent, splat(kLargestExponent))) - zeta;
    hn::Store(hn::MulAdd(splat(batch.theta[2]), standard, splat(batch.theta[3])), kTag,
              outputs + i);
  }
}

}  // namespace
}  // namespace scbd::plugins::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace scbd::plugins {

HWY_EXPORT(stable_variates);

namespace {

struct AlphaStable {
  static constexpr const char* kName = "alpha-stable";
  static constexpr const char* kSummary =
      "The stable distribution in Nolan's S0 form: index alpha, skewness beta, scale gamma and "
      "location delta.";

  explicit AlphaStable(const sdk::Context& /*context*/) {}

  [[nodiscard]] static sdk::Description describe() {
    return {.parameters = {{"alpha", 0, 2}, {"beta", -1, 1}, {"gamma", 0}, {"delta"}},
            .input_count = 2,
            .input_kind = SCBD_INPUT_NORMAL};
  }

  static void simulate(const scbd_batch& batch, double* outputs) {
    HWY_DYNAMIC_DISPATCH(stable_variates)(batch, outputs);
  }
};

}  // namespace
}  // namespace scbd::plugins

SCBD_PLUGIN("alpha-stable", SCBD_VERSION, scbd::plugins::AlphaStable)
#endif

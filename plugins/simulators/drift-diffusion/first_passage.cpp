#include "simulators/drift-diffusion/first_passage.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace scbd::plugins {
namespace {

constexpr double kPassagePi = std::numbers::pi;

// Of reaching a boundary at `distance` before the other, with `drift` towards it. It follows from
// the martingale exp(2 drift X), for X the distance that is left.
double hit_probability(double drift, double distance) {
  const double twice = 2 * std::abs(drift);
  if (twice < 1e-12) return 1 - distance;
  const double ratio = std::expm1(-twice * (1 - distance)) / std::expm1(-twice);
  return drift > 0 ? ratio : ratio * std::exp(-twice * distance);
}

// The time to a boundary at distance w, given that it is the one reached. By Girsanov's theorem,
// a drift m towards it multiplies the density without drift, f0, by exp(m w - m^2 t / 2). So the
// conditional law does not depend on the sign of m, and we take m >= 0.
class HittingTime {
 public:
  HittingTime(double drift, double distance)
      : m_(std::abs(drift)), w_(distance), mass_(hit_probability(m_, w_)) {}

  // The time with probability `below` before it and `above` after it. Both are given, so that
  // either tail keeps its digits.
  [[nodiscard]] double quantile(double below, double above) const {
    constexpr int kSteps = 100;
    constexpr double kLastStep = 1e-7;  // Newton's method leaves about its square.
    if (m_ > 1e15) return w_ / m_;
    double low = 0;
    double high = HUGE_VAL;
    double t = w_ / (m_ + 1 / w_ + 0.5);
    for (int step = 0; step < kSteps; ++step) {
      const Law law = t < kSeriesSwitch ? by_images(t) : by_eigenfunctions(t);
      const bool early = below < above;
      const double excess =
          early ? std::log(law.below / (below * mass_)) : std::log(above * mass_ / law.above);
      (excess > 0 ? high : low) = t;
      // Newton's method where each tail is nearly straight: log F in 1 / t, and log (1 - F) in t.
      const double change = excess * (early ? law.below : law.above) / law.density;
      const double next = early ? t / (1 + change / t) : t - change;
      if (std::abs(next - t) < kLastStep * t) return next;
      if (next > low && next < high && next < 16 * t && next > t / 16) {
        t = next;
      } else {
        t = low == 0 ? t / 16 : std::isinf(high) ? 16 * t : std::sqrt(low * high);
      }
    }
    return t;
  }

 private:
  static constexpr double kSeriesSwitch = 0.15;  // Where the two series cost about the same.

  // Not divided by the probability of this boundary.
  struct Law {
    double density = 0;
    double below = 0;
    double above = 0;
  };

  // By reflection, f0 is the alternating sum of the densities of first passage to the images at
  // r = w, 2 - w, 2 + w, ... With the drift, each is exp(m (w - r)) times an inverse Gaussian
  // density, whose integral is Phi((m t - r) / sqrt t) + exp(2 m r) Phi(-(m t + r) / sqrt t).
  [[nodiscard]] Law by_images(double t) const {
    const double root = std::sqrt(2 * t);
    Law law;
    for (int j = 0; j < 8; ++j) {
      const double r = j + (j % 2 == 0 ? w_ : 1 - w_);
      if ((r * r - w_ * w_) / (2 * t) > 36) break;
      const double ahead = (m_ * t - r) / root;
      const double behind = (m_ * t + r) / root;
      const double weight = (j % 2 == 0 ? 1 : -1) * std::exp(m_ * (w_ - r));
      const double bell = std::exp(-ahead * ahead);
      const double mirrored = scaled_erfc(behind) * bell / 2;
      law.density += weight * bell * r / (t * root * std::sqrt(kPassagePi));
      law.below += weight * (std::erfc(-ahead) / 2 + mirrored);
    }
    law.below = std::max(law.below, 0.0);
    law.above = std::max(mass_ - law.below, 0.0);
    return law;
  }

  // f0 = sum over k of k pi sin(k pi w) exp(-(k pi)^2 t / 2), which is integrated term by term.
  [[nodiscard]] Law by_eigenfunctions(double t) const {
    Law law;
    for (int k = 1; (k * k - 1) * kPassagePi * kPassagePi * t / 2 < 36; ++k) {
      const double frequency = k * kPassagePi;
      const double rate = (m_ * m_ + frequency * frequency) / 2;
      const double term = frequency * std::sin(frequency * w_) * std::exp(m_ * w_ - rate * t);
      law.density += term;
      law.above += term / rate;
    }
    law.above = std::max(law.above, 0.0);
    law.below = std::max(mass_ - law.above, 0.0);
    return law;
  }

  // exp(x^2) erfc(x) for x >= 0, by its asymptotic series where the product would overflow.
  static double scaled_erfc(double x) {
    if (x < 25) return std::exp(x * x) * std::erfc(x);
    const double y = 1 / (2 * x * x);
    return (1 - y * (1 - 3 * y * (1 - 5 * y * (1 - 7 * y)))) / (x * std::sqrt(kPassagePi));
  }

  double m_;
  double w_;
  double mass_;
};

}  // namespace

Passage first_passage(double drift, double start, double u) {
  // No tail is resolved below the spacing of uniform numbers.
  const auto share = [](double part, double whole) { return std::max(part / whole, 1e-16); };
  const double lower = hit_probability(-drift, start);
  if (u < lower) {
    return {false, HittingTime(drift, start).quantile(share(lower - u, lower), share(u, lower))};
  }
  return {
      true,
      HittingTime(drift, 1 - start).quantile(share(u - lower, 1 - lower), share(1 - u, 1 - lower))};
}

}  // namespace scbd::plugins

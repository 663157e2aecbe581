// Vectors of floats, and the mixtures that a network's outputs stand for. Compiled once a target.
#if defined(SCBD_ROW_MIXTURES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SCBD_ROW_MIXTURES_INL_H
#undef SCBD_ROW_MIXTURES_INL_H
#else
#define SCBD_ROW_MIXTURES_INL_H
#endif

#include "common/vector_math-inl.h"
#include "losses/learned-likelihood/column_density.hpp"

HWY_BEFORE_NAMESPACE();
namespace scbd::plugins::HWY_NAMESPACE {

using FloatTag = hn::CappedTag<float, kMostLanes>;
using Floats = hn::Vec<FloatTag>;
constexpr FloatTag kFloats;
constexpr hn::Rebind<float, Tag> kNarrowed;
constexpr size_t kFloatWidth = hn::MaxLanes(kFloats);
constexpr size_t kMostOdds = kMostComponents + 65;

HWY_INLINE Floats all(float x) { return hn::Set(kFloats, x); }
HWY_INLINE Floats load(const Line<float>& line, size_t i) { return hn::LoadU(kFloats, &line[i]); }
HWY_INLINE Vec load(const Line<double>& line, size_t i) { return hn::Load(kTag, &line[i]); }
HWY_INLINE void store(Floats x, Line<float>& line, size_t i) { hn::StoreU(x, kFloats, &line[i]); }
HWY_INLINE void store(Vec x, Line<double>& line, size_t i) { hn::Store(x, kTag, &line[i]); }
HWY_INLINE void narrow(Vec x, Line<float>& line, size_t i) {
  hn::StoreU(hn::DemoteTo(kNarrowed, hn::Clamp(x, splat(-1e15), splat(1e15))), kNarrowed, &line[i]);
}
HWY_INLINE Floats within(Floats x, float limit) { return hn::Clamp(x, all(-limit), all(limit)); }
HWY_INLINE float total(Floats x) { return hn::GetLane(hn::SumOfLanes(kFloats, x)); }

// For |x| < 80. Adding the rounder leaves n + 127 in the low bits, and e^r is its Taylor series.
HWY_INLINE Floats exponential(Floats x) {
  const Floats rounder = all(0x1.8p23F + 127);
  const Floats rounded = hn::MulAdd(x, all(std::numbers::log2e_v<float>), rounder);
  const Floats r = hn::NegMulAdd(rounded - rounder, all(std::numbers::ln2_v<float>), x);
  Floats series = hn::MulAdd(r, all(1.F / 120), all(1.F / 24));
  series = hn::MulAdd(hn::MulAdd(series, r, all(1.F / 6)), r, all(0.5F));
  series = hn::MulAdd(hn::MulAdd(series, r, all(1)), r, all(1));
  const hn::RebindToUnsigned<FloatTag> bits;
  return series * hn::BitCast(kFloats, hn::ShiftLeft<23>(hn::BitCast(bits, rounded)));
}

// With one step of Newton's method.
HWY_INLINE Floats inverse_root(Floats x) {
  const Floats guess = hn::ApproximateReciprocalSqrt(x);
  return guess * hn::NegMulAdd(x * all(0.5F), guess * guess, all(1.5F));
}

// The normal law's distribution function is within 1.4e-4 of s(g(x)), where s is the logistic
// function and g(x) = a x + b x^3 (Page 1977).
constexpr float kLinear = 1.5976F;
constexpr float kCubic = 0.070566F;
constexpr float kFarthestSds = 7;  // There g is 35.

HWY_INLINE Floats normal_below(Floats x) {
  const Floats minus_g = hn::Neg(x) * hn::MulAdd(x * x, all(kCubic), all(kLinear));
  return all(1) / (all(1) + exponential(minus_g));
}

// The mixture of one vector of rows. Component k is a standard normal law in
// x = (z - mean_k) rate_k, where z = (t - shift) stretch. Logistic laws would blur a thin tail,
// which may be where the rows say most of theta.
class RowMixtures {
 public:
  explicit RowMixtures(const ColumnDensity& density)  // NOLINT(*-member-init)
      : density_(density), components_(density.component_count()), odds_(density.odds_count()) {}

  // With `Shared`, every lane gets the mixture of row i.
  template <bool Shared = false>
  HWY_INLINE void read(const Line<float>* outputs, size_t i) {
    const auto output = [i](const Line<float>& line)
                            HWY_ATTR { return Shared ? all(line[i]) : load(line, i); };
    const StartingMixture& start = density_.start;
    shift_ = all(start.shift_unit) * output(outputs[0]);
    stretch_ = exponential(within(all(-start.stretch_unit) * output(outputs[1]), 12));
    const Line<float>* line = outputs + ColumnDensity::kFirstOdds;
    Floats largest = output(line[0]);
    for (size_t k = 1; k < odds_; ++k) largest = hn::Max(largest, output(line[k]));
    Floats sum = all(0);
    for (size_t k = 0; k < odds_; ++k) {
      shares_[k] = exponential(hn::Max(output(*line++) - largest, all(-25)));
      sum = sum + shares_[k];
    }
    sum = all(1) / sum;
    for (size_t k = 0; k < odds_; ++k) shares_[k] = shares_[k] * sum;
    for (size_t k = 0; k < components_; ++k) {
      means_[k] = hn::MulAdd(all(start.widths[k]), output(line[k]), all(start.means[k]));
      rates_[k] =
          all(1 / start.widths[k]) * exponential(hn::Neg(within(output(line[components_ + k]), 7)));
    }
  }

  // For training it keeps each log mass's slopes by x and by the log of the rate.
  template <bool Training>
  HWY_INLINE Floats probability(const FloatLines& targets, size_t i) {
    const Floats z = z_ = (load(targets[Tile::kT], i) - shift_) * stretch_;
    const Floats is_number = load(targets[Tile::kIsNumber], i);
    Floats sum = all(1e-35F);
    for (size_t k = 0; k < components_; ++k) {
      const Floats x = (z - means_[k]) * rates_[k];
      const Floats rate = stretch_ * rates_[k];
      const Floats mass =
          density_.kind.step == 0
              ? normal_density<Training>(k, x) * rate
              : step_mass<Training>(k, x,
                                    hn::Max(load(targets[Tile::kHalfStep], i) * rate, all(1e-15F)));
      parts_[k] = shares_[k] * mass * is_number;
      sum = sum + parts_[k];
    }
    for (size_t k = components_; k < odds_; ++k) {
      const auto found = load(targets[Tile::kAtom], i) == all(static_cast<float>(k - components_));
      parts_[k] = hn::IfThenElseZero(found, shares_[k]);
      sum = sum + parts_[k];
    }
    return sum;
  }

  // The chance of a number below the row's step, from the components alone.
  HWY_INLINE Floats below(const FloatLines& targets, size_t i) const {
    const Floats z =
        (load(targets[Tile::kT], i) - load(targets[Tile::kHalfStep], i) - shift_) * stretch_;
    Floats sum = all(0);
    for (size_t k = 0; k < components_; ++k) {
      sum = hn::MulAdd(shares_[k], normal_below(within((z - means_[k]) * rates_[k], kFarthestSds)),
                       sum);
    }
    return sum * load(targets[Tile::kIsNumber], i);
  }
  [[nodiscard]] Floats atom_share(size_t atom) const { return shares_[components_ + atom]; }

  // Each component counts by its share of the row's probability.
  HWY_INLINE void write_errors(Floats probability, Line<float>* errors, size_t i) const {
    const Floats per_row = all(1.F / kTile);
    const Floats scale = per_row / probability;
    Line<float>* means = errors + ColumnDensity::kFirstOdds + odds_;
    Floats by_z = all(0);
    Floats by_rates = all(0);
    for (size_t k = 0; k < odds_; ++k) {
      const Floats weight = parts_[k] * scale;
      store(hn::MulSub(shares_[k], per_row, weight), errors[ColumnDensity::kFirstOdds + k], i);
      if (k >= components_) continue;
      const Floats pull = weight * by_x_[k] * rates_[k];
      store(pull * all(density_.start.widths[k]), means[k], i);
      store(hn::MulAdd(pull, z_ - means_[k], weight * by_rate_[k]), means[components_ + k], i);
      by_z = by_z + pull;
      by_rates = hn::MulAdd(weight, by_rate_[k], by_rates);
    }
    store(by_z * stretch_ * all(density_.start.shift_unit), errors[0], i);
    store(hn::MulAdd(by_z, z_, by_rates) * all(density_.start.stretch_unit), errors[1], i);
  }

 private:
  // Beyond 4 sds it falls only exponentially, so that no far row rules a gradient.
  template <bool Training>
  HWY_INLINE Floats normal_density(size_t k, Floats x) {
    constexpr float kLogHeight = -0.9189385F;
    const Floats slope = hn::Neg(within(x, 4));
    if (Training) by_x_[k] = slope;
    if (Training) by_rate_[k] = all(1);
    const Floats log = hn::MulAdd(slope, hn::MulAdd(slope, all(0.5F), x), all(kLogHeight));
    return exponential(hn::Max(log, all(-45)));
  }

  // A step from l = x - e to h = x + e has the mass s(g(h)) s(-g(l)) (1 - exp(g(l) - g(h))), in
  // which nothing cancels.
  template <bool Training>
  HWY_INLINE Floats step_mass(size_t k, Floats x, Floats e) {
    const Floats one = all(1);
    const Floats high = within(x + e, kFarthestSds);
    const Floats low = within(x - e, kFarthestSds);
    const Floats below = normal_below(high);
    const Floats above = normal_below(hn::Neg(low));
    const Floats gap =
        (e + e) * hn::MulAdd(hn::MulAdd(high, high + low, low * low), all(kCubic), all(kLinear));
    const Floats inside = hn::IfThenElse(
        gap < all(0.04F), gap * hn::MulAdd(gap, hn::MulAdd(gap, all(1.F / 6), all(-0.5F)), one),
        one - exponential(hn::Max(hn::Neg(gap), all(-35))));
    if (Training) {
      const Floats high_slope = hn::MulAdd(high * high, all(3 * kCubic), all(kLinear));
      const Floats low_slope = hn::MulAdd(low * low, all(3 * kCubic), all(kLinear));
      const Floats by_high = high_slope * (one - below);
      const Floats by_low = low_slope * (one - above);
      const Floats by_gap = e * (one - inside) / inside;
      by_x_[k] = hn::MulAdd(by_gap * all(6 * kCubic), high + low, by_high - by_low);
      by_rate_[k] = hn::MulAdd(by_gap, high_slope + low_slope, e * (by_high + by_low));
    }
    return below * above * inside;
  }

  const ColumnDensity& density_;
  size_t components_;
  size_t odds_;
  Floats shift_ = all(0);
  Floats stretch_ = all(1);
  Floats z_ = all(0);
  std::array<Floats, kMostOdds> shares_, parts_;
  std::array<Floats, kMostComponents> means_, rates_, by_x_, by_rate_;
};

}  // namespace scbd::plugins::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif

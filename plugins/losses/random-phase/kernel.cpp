#include "losses/random-phase/kernel.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "losses/random-phase/kernel.cpp"
#include <hwy/foreach_target.h>

#include "common/vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace scbd::plugins::HWY_NAMESPACE {
namespace {

constexpr double kTurn = 2 * std::numbers::pi;

// cos(2 pi x) = sin(2 pi (1/4 - |x|)) for |x| <= 1/2, where Taylor's series is right to 1e-18.
HWY_INLINE Vec cos_of_turns(Vec turns) {
  static constexpr auto kSine = [] {
    std::array<double, 11> series{kTurn};
    for (size_t k = 1; k < series.size(); ++k) {
      series[k] = -series[k - 1] * kTurn * kTurn / static_cast<double>(2 * k * (2 * k + 1));
    }
    return series;
  }();
  const Vec whole = (turns + splat(kRounder)) - splat(kRounder);
  const Vec x = splat(0.25) - hn::Abs(turns - whole);
  return x * polynomial(x * x, kSine);
}

// One vector for each output, with room for a copy of either end beyond the other.
class Cycle {
 public:
  Cycle(const PhaseModel& model, double* scratch, size_t slot)
      : model_(&model), first_(scratch + (slot * (model.outputs + 2) + 1) * kWidth) {}

  [[nodiscard]] HWY_INLINE Vec at(size_t i) const { return hn::Load(kTag, first_ + i * kWidth); }
  HWY_INLINE void set(size_t i, Vec value) const { hn::Store(value, kTag, first_ + i * kWidth); }

  // Element i of W times this, once the ends are joined.
  [[nodiscard]] HWY_INLINE Vec coupled(size_t i) const {
    const Vec neighbours = hn::Load(kTag, first_ + i * kWidth - kWidth) + at(i + 1);
    return hn::MulAdd(splat(model_->neighbour), neighbours, splat(model_->diagonal) * at(i));
  }
  HWY_INLINE void join_ends() const {
    hn::Store(at(model_->outputs - 1), kTag, first_ - kWidth);
    set(model_->outputs, at(0));
  }

 private:
  const PhaseModel* model_;
  double* first_;
};

// The paths Y - y at one theta.
class Paths {
 public:
  Paths(const PhaseModel& model, const scbd_batch& batch, double* scratch)
      : model_(&model),
        batch_(&batch),
        offsets_(scratch + 3 * (model.outputs + 2) * kWidth),
        residuals_(model, scratch, 0) {
    for (size_t i = 0; i < model.outputs; ++i) {
      const double turns = model.kappa / kTurn * model.phase(i, batch.theta);
      offsets_[2 * i] = turns - std::floor(turns);
      offsets_[2 * i + 1] =
          model.trend(i, batch.theta) - model.y[i] - model.amplitude * model.level;
    }
  }

  [[nodiscard]] HWY_INLINE Vec turns(size_t i, size_t point) const {
    return hn::Load(kTag, batch_->inputs + i * batch_->stride + point) + splat(offsets_[2 * i]);
  }

  // amplitude exp(eta cos t).
  [[nodiscard]] HWY_INLINE Vec wave(size_t i, const Cycle& residuals) const {
    return residuals.at(i) - splat(offsets_[2 * i + 1]);
  }

  // Two short loops overlap more outputs in the processor than one long loop does.
  [[nodiscard]] HWY_INLINE const Cycle& residuals(size_t point) const {
    const Vec eta = splat(model_->eta);
    const Vec amplitude = splat(model_->amplitude);
    for (size_t i = 0; i < model_->outputs; ++i) {
      residuals_.set(i, eta * cos_of_turns(turns(i, point)));
    }
    for (size_t i = 0; i < model_->outputs; ++i) {
      const Vec height = exp_bounded(residuals_.at(i));
      residuals_.set(i, hn::MulAdd(amplitude, height, splat(offsets_[2 * i + 1])));
    }
    residuals_.join_ends();
    return residuals_;
  }

 private:
  const PhaseModel* model_;
  const scbd_batch* batch_;
  double* offsets_;  // For each output: of its phase in turns, then of its residual.
  Cycle residuals_;
};

void losses(const PhaseModel& model, const scbd_batch& batch, double* scratch, double* values) {
  const Paths paths(model, batch, scratch);
  const Vec scale = splat(0.5 / static_cast<double>(model.outputs));
  for (size_t point = 0; point < batch.count; point += kWidth) {
    const Cycle& residuals = paths.residuals(point);
    Vec squares = splat(0);
    for (size_t i = 0; i < model.outputs; ++i) {
      const Vec coupled = residuals.coupled(i);
      squares = hn::MulAdd(coupled, coupled, squares);
    }
    hn::Store(scale * squares, kTag, values + point);
  }
}

// (A + epsilon kappa diag(w') C)' W' W (Y - y) / outputs, where W is symmetric.
void gradients(const PhaseModel& model, const scbd_batch& batch, double* scratch, double* out) {
  const Paths paths(model, batch, scratch);
  const Cycle once(model, scratch, 1);
  const Cycle slopes(model, scratch, 2);
  const Vec scale = splat(1 / static_cast<double>(model.outputs));
  for (size_t point = 0; point < batch.count; point += kWidth) {
    const Cycle& residuals = paths.residuals(point);
    for (size_t i = 0; i < model.outputs; ++i) {
      once.set(i, residuals.coupled(i));
      const Vec minus_sine = cos_of_turns(paths.turns(i, point) + splat(0.25));
      slopes.set(i, splat(model.kappa * model.eta) * minus_sine * paths.wave(i, residuals));
    }
    once.join_ends();
    for (size_t j = 0; j < model.parameters; ++j) {
      Vec total = splat(0);
      for (size_t i = 0, cell = j; i < model.outputs; ++i, cell += model.parameters) {
        const Vec jacobian = hn::MulAdd(slopes.at(i), splat(model.c[cell]), splat(model.a[cell]));
        total = hn::MulAdd(jacobian, once.coupled(i), total);
      }
      hn::Store(scale * total, kTag, out + j * batch.stride + point);
    }
  }
}

}  // namespace
}  // namespace scbd::plugins::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace scbd::plugins {

HWY_EXPORT(losses);
HWY_EXPORT(gradients);

void phase_losses(const PhaseModel& model, const scbd_batch& batch, double* scratch,
                  double* values) {
  HWY_DYNAMIC_DISPATCH(losses)(model, batch, scratch, values);
}

void phase_gradients(const PhaseModel& model, const scbd_batch& batch, double* scratch,
                     double* out) {
  HWY_DYNAMIC_DISPATCH(gradients)(model, batch, scratch, out);
}

}  // namespace scbd::plugins
#endif

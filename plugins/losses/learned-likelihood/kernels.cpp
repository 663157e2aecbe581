#include "losses/learned-likelihood/kernels.hpp"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "losses/learned-likelihood/kernels.cpp"
#include <hwy/foreach_target.h>

#include "losses/learned-likelihood/row_mixtures-inl.h"

HWY_BEFORE_NAMESPACE();
namespace scbd::plugins::HWY_NAMESPACE {
namespace {

HWY_INLINE Vec hypotenuse(Vec x) { return hn::Sqrt(hn::MulAdd(x, x, splat(1))); }
HWY_INLINE Vec bounded(Vec x) { return hn::Clamp(x, splat(-1e100), splat(1e100)); }
HWY_INLINE Vec asinh(Vec x) { return hn::CopySign(log_positive(hn::Abs(x) + hypotenuse(x)), x); }

void encode_cells(const ColumnDensity& density, const double* cells, size_t stride, size_t count,
                  Tile& tile) {
  Line<double>* lines = &tile.cells[0] + 1;
  for (const CellInputs& given : density.given) {
    for (size_t i = 0; i < count; i += kWidth) {
      const Vec value = hn::LoadU(kTag, cells + given.column * stride + i);
      Vec scaled = bounded((value - splat(given.centre)) * splat(1 / given.scale));
      if (given.squashed) scaled = asinh(scaled);
      Line<double>* line = lines + 1;
      if (given.log_scale > 0) {  // It is 0 at a gap, and at whatever is not positive.
        const Vec ratio = value * splat(1 / given.centre);
        const Mask known = hn::And(ratio > splat(1e-300), ratio < splat(kInfinity));
        store(log_positive(hn::IfThenElse(known, ratio, splat(1))) * splat(1 / given.log_scale),
              *line++, i);
      }
      for (const double mark : given.marks) {
        store(hn::IfThenElseZero(value == splat(mark), splat(1)), *line++, i);
        if (given.marks_are_apart) scaled = hn::IfThenZeroElse(value == splat(mark), scaled);
      }
      store(scaled, *lines, i);
      const auto store_waves = [&](Vec turns) HWY_ATTR {
        const Vec angle = (turns - hn::Round(turns)) * splat(2 * std::numbers::pi);
        for (const Vec wave : {hn::Cos(kTag, angle), hn::Sin(kTag, angle)}) {
          store(wave, *line++, i);
          store(wave * scaled, *line++, i);
        }
      };
      for (const double frequency : given.frequencies) store_waves(scaled * splat(frequency));
      if (given.pace)
        store_waves(bounded(value - splat(given.pace->origin)) *
                    bounded(load(tile.frequencies, i)));
      if (given.bumps == 0) continue;
      Vec gap = asinh(bounded((value - splat(given.least)) * splat(1 / given.bend))) *
                splat(1 / given.spacing);
      for (size_t k = 0; k < given.bumps; ++k, gap = gap - splat(1)) {
        store(exp_bounded(splat(-0.5) * hn::Min(gap * gap, splat(40))), *line++, i);
      }
    }
    lines += given.count();
  }
}

void encode_inputs(const ColumnDensity& density, size_t count, Tile& tile) {
  const Regression& regression = density.regression;
  const size_t cell_inputs = density.cell_inputs();
  const size_t inputs = density.input_count();
  for (size_t i = 0; i < count; i += kWidth) {
    Vec fitted = splat(0);
    const double* coefficient = regression.coefficients.data();
    for (size_t c = 0; c < regression.coefficients.size() / regression.theta_terms; ++c) {
      Vec slope = splat(0);
      for (size_t u = 0; u < regression.theta_terms; ++u) {
        slope = hn::MulAdd(load(tile.theta[u], i), splat(*coefficient++), slope);
      }
      fitted = hn::MulAdd(slope, load(tile.cells[c], i), fitted);
    }
    store(fitted, tile.fitted, i);
    Line<float>* unit = tile.units.data();
    for (size_t u = 1; u <= density.theta_inputs; ++u) narrow(load(tile.theta[u], i), *unit++, i);
    for (size_t c = 1; c <= cell_inputs; ++c) narrow(load(tile.cells[c], i), *unit++, i);
    narrow((fitted - splat(regression.mean)) * splat(1 / regression.sd), *unit, i);
  }
  // An input levels off at 8, so that a far one cannot swamp the network.
  for (size_t j = 0; j < density.layers.front().inputs; ++j) {
    for (size_t i = 0; i < count; i += kFloatWidth) {
      const Floats x = j < inputs ? load(tile.units[j], i) : all(0);
      store(x * inverse_root(hn::MulAdd(x, x * all(1.F / 64), all(1))), tile.units[j], i);
    }
  }
}

void encode_targets(const ColumnDensity& density, const double* values, size_t count, Tile& tile) {
  const CellKind& kind = density.kind;
  const Transform& transform = density.transform;
  const bool folded = transform.folded();
  const bool capped = transform.edges[kUpper].has_value();
  const Vec rate = splat(1 / transform.scale);
  const Vec log_rate = splat(-std::log(transform.scale));
  const Vec half_step = splat(kind.step / 2);
  for (size_t i = 0; i < count; i += kWidth) {
    Vec value = hn::LoadU(kTag, values + i);
    Vec atom = splat(-1);
    const Mask gap = value == splat(kInfinity);
    const Vec offset = hn::IfThenElseZero(value < splat(0), splat(folded ? Edge::kFoldOffset : 0));
    const Vec distance = transform.edges[kLower]
                             ? (folded ? hn::Abs(value) : value) - load(tile.edges[kLower], i)
                             : value;
    Vec room = capped ? load(tile.edges[kUpper], i) - value : splat(1);
    Mask is_number = kind.starts_at_zero ? value > hn::Neg(half_step)
                                         : distance > splat(transform.logged ? 1e-300 : -kInfinity);
    for (size_t a = 0; a < kind.atoms.size(); ++a) {
      const Mask found = std::isnan(kind.atoms[a].value)
                             ? hn::IsNaN(value)
                             : hn::Abs(value - splat(kind.atoms[a].value)) <= splat(kind.step / 4);
      atom = hn::IfThenElse(found, splat(static_cast<double>(a)), atom);
      if (kind.atoms[a].apart) is_number = hn::AndNot(found, is_number);
    }
    is_number = hn::And(hn::AndNot(gap, is_number), room > splat(1e-300));
    room = hn::IfThenElse(is_number, room, splat(1));
    value = hn::IfThenElse(is_number, distance, splat(1));
    const Vec location = transform.detrended ? load(tile.fitted, i) : splat(transform.centre);
    const auto scaled = [&](Vec y) {
      return transform.logged ? log_positive(y + splat(kind.step)) : y;
    };
    Vec upper = scaled(value + half_step);
    Vec log_slope = transform.logged ? hn::Neg(upper) : splat(0);
    if (capped) {
      const Vec log_room = log_positive(room);
      upper = (transform.logged ? upper : splat(0)) - log_room;
      log_slope = log_slope - log_room + (transform.logged ? log_positive(value + room) : splat(0));
    }
    const Vec high = bounded((upper - location) * rate);
    narrow(atom, tile.targets[Tile::kAtom], i);
    narrow(hn::IfThenElseZero(is_number, splat(1)), tile.targets[Tile::kIsNumber], i);
    if (kind.step == 0) {  // The next loop finishes these.
      narrow(high, tile.targets[Tile::kT], i);
      narrow(offset, tile.targets[Tile::kOffset], i);
      narrow(log_rate + log_slope, tile.targets[Tile::kLogJacobian], i);
      continue;
    }
    // Zero takes all the mass below it. The difference of two close logarithms would lose digits.
    const Vec root = hypotenuse(high);
    const Vec t = hn::CopySign(log_positive(hn::Abs(high) + root), high);
    Vec step = (upper - scaled(value - half_step)) * rate;
    if (kind.starts_at_zero) step = hn::IfThenElse(value < half_step, splat(1e3) * root, step);
    const Vec half = splat(0.5) * hn::IfThenElse(step < splat(1e-4) * root, step / root,
                                                 t - asinh(bounded(high - step)));
    narrow(t - half, tile.targets[Tile::kT], i);
    narrow(half, tile.targets[Tile::kHalfStep], i);
    narrow(splat(0), tile.targets[Tile::kLogJacobian], i);
  }
  // A continuous value that has been centred needs only single precision.
  for (size_t i = 0; i < count && kind.step == 0; i += kFloatWidth) {
    FloatLines& targets = tile.targets;
    const Floats high = load(targets[Tile::kT], i);
    const Floats root = hn::Sqrt(hn::MulAdd(high, high, all(1)));
    const Floats t = hn::CopySign(hn::Log(kFloats, hn::Abs(high) + root), high);
    store(t - load(targets[Tile::kOffset], i), targets[Tile::kT], i);
    store(all(0), targets[Tile::kHalfStep], i);
    store(load(targets[Tile::kIsNumber], i) *
              (load(targets[Tile::kLogJacobian], i) - hn::Log(kFloats, root)),
          targets[Tile::kLogJacobian], i);
  }
}

// Gives `finish` the sum over k of weights[o * out_step + k * in_step] * in[k], for four lines o at
// a time. The sums stay in registers.
template <size_t Vectors, class Finish>
HWY_INLINE size_t multiply_from(size_t row, size_t count, const float* weights, size_t out_step,
                                size_t in_step, const Line<float>* in, size_t inputs,
                                size_t outputs, const Finish& finish) {
  for (; row + (Vectors - 1) * kFloatWidth < count; row += Vectors * kFloatWidth) {
    for (size_t o = 0; o < outputs; o += 4) {
      std::array<Floats, 4 * Vectors> sums;  // NOLINT(*-member-init)
#pragma GCC unroll 16
      for (size_t t = 0; t < sums.size(); ++t) sums[t] = all(0);
      const float* weight = weights + o * out_step;
      for (size_t k = 0; k < inputs; ++k, weight += in_step) {
#pragma GCC unroll 16
        for (size_t t = 0; t < sums.size(); ++t) {
          sums[t] = hn::MulAdd(load(in[k], row + t % Vectors * kFloatWidth),
                               all(weight[t / Vectors * out_step]), sums[t]);
        }
      }
#pragma GCC unroll 16
      for (size_t t = 0; t < sums.size(); ++t)
        finish(sums[t], o + t / Vectors, row + t % Vectors * kFloatWidth);
    }
  }
  return row;
}

constexpr size_t kVectorsAtOnce = kFloatWidth >= 16 ? 4 : 2;

// The activation x (1 + x / sqrt(1 + x^2)) / 2 has the shape of SiLU, and needs no exponential.
template <bool Training>
void forward(const ColumnDensity& density, size_t count, Tile& tile) {
  for (const Layer& layer : density.layers) {
    const float* weights = &density.weights[layer.first_weight];
    const float* biases = &density.weights[layer.first_bias()];
    Line<float>* out = &tile.units[layer.first_output()];
    Line<float>* slopes = Training ? &tile.slopes[layer.first_output()] : nullptr;
    const bool last = &layer == &density.layers.back();
    const auto finish = [=](Floats sum, size_t o, size_t i) HWY_ATTR {
      const Floats x = sum + all(biases[o]);
      if (last) return store(x, out[o], i);
      const Floats root = inverse_root(hn::MulAdd(x, x, all(1)));
      const Floats tilt = all(0.5F) * x * root;
      store(x * (all(0.5F) + tilt), out[o], i);
      if (Training)
        store(hn::MulAdd(tilt, hn::MulAdd(root, root, all(1)), all(0.5F)), slopes[o], i);
    };
    const Line<float>* in = &tile.units[layer.first_line];
    const size_t row = multiply_from<kVectorsAtOnce>(0, count, weights, layer.inputs, 1, in,
                                                     layer.inputs, layer.outputs, finish);
    if (!Training)
      multiply_from<1>(row, count, weights, layer.inputs, 1, in, layer.inputs, layer.outputs,
                       finish);
  }
}

// For one row, the lanes hold the outputs.
void forward_alone(const ColumnDensity& density, size_t row, Tile& tile) {
  HWY_ALIGN std::array<float, kMostUnits> in;   // NOLINT(*-member-init)
  HWY_ALIGN std::array<float, kMostUnits> out;  // NOLINT(*-member-init)
  const float* weights = density.weights_by_input.front().data();
  for (const Layer& layer : density.layers) {
    const size_t width = layer.padded_outputs();
    const bool first = &layer == &density.layers.front();
    const float* inputs = first ? &tile.units[0][row] : in.data();
    const size_t step = first ? sizeof(Line<float>) / sizeof(float) : 1;
    for (size_t o = 0; o < width; o += kFloatWidth) {
      std::array<Floats, 4> sums{hn::LoadU(kFloats, weights + o), all(0), all(0), all(0)};
      for (size_t k = 0; k < layer.inputs; k += 4) {
#pragma GCC unroll 4
        for (size_t t = 0; t < 4; ++t) {
          sums[t] = hn::MulAdd(hn::LoadU(kFloats, weights + (1 + k + t) * width + o),
                               all(inputs[(k + t) * step]), sums[t]);
        }
      }
      Floats x = (sums[0] + sums[1]) + (sums[2] + sums[3]);
      if (&layer != &density.layers.back()) {
        x = x * hn::MulAdd(all(0.5F) * x, inverse_root(hn::MulAdd(x, x, all(1))), all(0.5F));
      }
      hn::Store(x, kFloats, &out[o]);
    }
    std::copy_n(out.begin(), width, in.begin());
    weights += (1 + layer.inputs) * width;
  }
  const Layer& last = density.layers.back();
  for (size_t o = 0; o < last.outputs; ++o) tile.units[last.first_output() + o][row] = in[o];
}

void run_network(const ColumnDensity& density, size_t count, Tile& tile) {
  if (2 * count > kFloatWidth) return forward<false>(density, count, tile);
  for (size_t row = 0; row < count; ++row) forward_alone(density, row, tile);
}

void backward(const ColumnDensity& density, Tile& tile, float* gradient) {
  for (size_t l = density.layers.size(); l-- > 0;) {
    const Layer& layer = density.layers[l];
    const Line<float>* errors = &tile.errors[layer.first_output()];
    const Line<float>* in = &tile.units[layer.first_line];
    for (size_t o = 0; o < layer.outputs; o += 4) {
      for (size_t k = 0; k < layer.inputs; k += kVectorsAtOnce) {
        std::array<Floats, 4 * kVectorsAtOnce> sums;  // NOLINT(*-member-init)
#pragma GCC unroll 16
        for (size_t t = 0; t < sums.size(); ++t) sums[t] = all(0);
        for (size_t i = 0; i < kTile; i += kFloatWidth) {
#pragma GCC unroll 16
          for (size_t t = 0; t < sums.size(); ++t) {
            sums[t] = hn::MulAdd(load(errors[o + t % 4], i), load(in[k + t / 4], i), sums[t]);
          }
        }
#pragma GCC unroll 16
        for (size_t t = 0; t < sums.size(); ++t) {
          gradient[layer.first_weight + (o + t % 4) * layer.inputs + k + t / 4] = total(sums[t]);
        }
      }
    }
    for (size_t o = 0; o < layer.outputs; ++o) {
      Floats sum = all(0);
      for (size_t i = 0; i < kTile; i += kFloatWidth) sum = sum + load(errors[o], i);
      gradient[layer.first_bias() + o] = total(sum);
    }
    if (l == 0) break;
    Line<float>* before = &tile.errors[layer.first_line];
    const Line<float>* slopes = &tile.slopes[layer.first_line];
    multiply_from<kVectorsAtOnce>(0, kTile, &density.weights[layer.first_weight], 1, layer.inputs,
                                  errors, layer.outputs, layer.inputs,
                                  [=](Floats sum, size_t k, size_t i)
                                      HWY_ATTR { store(sum * load(slopes[k], i), before[k], i); });
  }
}

void write_log_densities(const ColumnDensity& density, size_t count, Tile& tile) {
  RowMixtures mixtures(density);
  for (size_t i = 0; i < count; i += kFloatWidth) {
    mixtures.read(&tile.units[density.layers.back().first_output()], i);
    store(hn::Log(kFloats, mixtures.probability<false>(tile.targets, i)),
          tile.targets[Tile::kLogDensity], i);
  }
}

void write_run(const ColumnDensity& density, const Run& run, Tile& tile) {
  RowMixtures mixtures(density);
  mixtures.read<true>(&tile.units[density.layers.back().first_output()], run.output_row);
  for (size_t i = run.first; i < run.last; i += kFloatWidth) {
    store(hn::Log(kFloats, mixtures.probability<false>(tile.targets, i)),
          tile.targets[Tile::kLogDensity], i);
  }
}

void add_log_densities(const double* values, size_t count, const Tile& tile, double* sums) {
  for (size_t i = 0; i < count; i += kWidth) {
    const Vec logs =
        hn::PromoteTo(kTag, hn::LoadU(kNarrowed, &tile.targets[Tile::kLogDensity][i]) +
                                hn::LoadU(kNarrowed, &tile.targets[Tile::kLogJacobian][i]));
    const Mask known = hn::And(hn::FirstN(kTag, count - i),
                               hn::Not(hn::LoadU(kTag, values + i) == splat(kInfinity)));
    hn::StoreU(hn::LoadU(kTag, sums + i) + hn::IfThenElseZero(known, logs), kTag, sums + i);
  }
}

// The atoms that lie apart come first, in their order.
void write_ranks(const ColumnDensity& density, const double* values, size_t count, const Tile& tile,
                 double* below, double* through) {
  const CellKind& kind = density.kind;
  RowMixtures mixtures(density);
  FloatLines lines(2 + kind.atoms.size());
  for (size_t i = 0; i < count; i += kFloatWidth) {
    mixtures.read(&tile.units[density.layers.back().first_output()], i);
    store(mixtures.below(tile.targets, i), lines[0], i);
    store(mixtures.probability<false>(tile.targets, i), lines[1], i);
    for (size_t a = 0; a < kind.atoms.size(); ++a) store(mixtures.atom_share(a), lines[2 + a], i);
  }
  for (size_t i = 0; i < count; ++i) {
    const bool is_number = tile.targets[Tile::kIsNumber][i] != 0;
    const float own_atom = tile.targets[Tile::kAtom][i];
    double lower = lines[0][i];
    double success = 1;
    for (size_t a = 0; a < kind.atoms.size(); ++a) {
      const Atom& atom = kind.atoms[a];
      if (std::isnan(atom.value)) {
        success = std::max(1e-6, 1.0 - lines[2 + a][i]);
      } else if (atom.apart ? is_number || static_cast<float>(a) < own_atom
                            : is_number && atom.value < values[i] - kind.step / 4) {
        lower += lines[2 + a][i];
      }
    }
    below[i] = lower / success;
    through[i] = below[i] + (kind.step > 0 || !is_number ? lines[1][i] / success : 0);
  }
}

void write_gradient(const ColumnDensity& density, Tile& tile, float* gradient) {
  forward<true>(density, kTile, tile);
  const size_t first = density.layers.back().first_output();
  RowMixtures mixtures(density);
  for (size_t i = 0; i < kTile; i += kFloatWidth) {
    mixtures.read(&tile.units[first], i);
    mixtures.write_errors(mixtures.probability<true>(tile.targets, i), &tile.errors[first], i);
  }
  backward(density, tile, gradient);
}

void take_adam_step(const AdamStep& step) {
  constexpr float kMostNorm = 2;
  constexpr float kMeanMemory = 0.9F;
  constexpr float kSquareMemory = 0.99F;
  Floats norm = all(0);
  for (size_t i = 0; i < step.count; i += kFloatWidth) {
    const Floats slope = hn::LoadU(kFloats, step.gradient + i);
    norm = hn::MulAdd(slope, slope, norm);
  }
  if (!std::isfinite(total(norm))) return;
  const Floats clip = all(std::min(1.F, kMostNorm / std::sqrt(total(norm))));
  const auto number = static_cast<float>(step.number);
  const Floats rate = all(step.rate * std::sqrt(1 - std::pow(kSquareMemory, number)) /
                          (1 - std::pow(kMeanMemory, number)));
  for (size_t i = 0; i < step.count; i += kFloatWidth) {
    // The offset keeps the moments of an idle weight from becoming subnormal, which is slow.
    const Floats slope = hn::MulAdd(hn::LoadU(kFloats, step.gradient + i), clip, all(1e-15F));
    const Floats mean =
        hn::MulAdd(hn::LoadU(kFloats, step.means + i) - slope, all(kMeanMemory), slope);
    const Floats square = hn::MulAdd(hn::LoadU(kFloats, step.squares + i) - slope * slope,
                                     all(kSquareMemory), slope * slope);
    hn::StoreU(mean, kFloats, step.means + i);
    hn::StoreU(square, kFloats, step.squares + i);
    const Floats kept = hn::LoadU(kFloats, step.weights + i) *
                        hn::NegMulAdd(all(step.rate), hn::LoadU(kFloats, step.decays + i), all(1));
    hn::StoreU(hn::NegMulAdd(rate * mean, inverse_root(square + all(1e-12F)), kept), kFloats,
               step.weights + i);
  }
}

}  // namespace
}  // namespace scbd::plugins::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace scbd::plugins {

HWY_EXPORT(encode_cells);
HWY_EXPORT(encode_inputs);
HWY_EXPORT(encode_targets);
HWY_EXPORT(run_network);
HWY_EXPORT(write_log_densities);
HWY_EXPORT(write_run);
HWY_EXPORT(add_log_densities);
HWY_EXPORT(write_ranks);
HWY_EXPORT(write_gradient);
HWY_EXPORT(take_adam_step);

void encode_cells(const ColumnDensity& density, const double* cells, size_t stride, size_t count,
                  Tile& tile) {
  HWY_DYNAMIC_DISPATCH(encode_cells)(density, cells, stride, count, tile);
}

void encode_inputs(const ColumnDensity& density, size_t count, Tile& tile) {
  HWY_DYNAMIC_DISPATCH(encode_inputs)(density, count, tile);
}

void encode_targets(const ColumnDensity& density, const double* values, size_t count, Tile& tile) {
  HWY_DYNAMIC_DISPATCH(encode_targets)(density, values, count, tile);
}

void run_network(const ColumnDensity& density, size_t count, Tile& tile) {
  HWY_DYNAMIC_DISPATCH(run_network)(density, count, tile);
}

void write_log_densities(const ColumnDensity& density, size_t count, Tile& tile) {
  HWY_DYNAMIC_DISPATCH(write_log_densities)(density, count, tile);
}

void write_log_densities(const ColumnDensity& density, const Run& run, Tile& tile) {
  HWY_DYNAMIC_DISPATCH(write_run)(density, run, tile);
}

void add_log_densities(const double* values, size_t count, const Tile& tile, double* sums) {
  HWY_DYNAMIC_DISPATCH(add_log_densities)(values, count, tile, sums);
}

void write_ranks(const ColumnDensity& density, const double* values, size_t count, const Tile& tile,
                 double* below, double* through) {
  HWY_DYNAMIC_DISPATCH(write_ranks)(density, values, count, tile, below, through);
}

void write_gradient(const ColumnDensity& density, Tile& tile, float* gradient) {
  HWY_DYNAMIC_DISPATCH(write_gradient)(density, tile, gradient);
}

void AdamStep::take() const { HWY_DYNAMIC_DISPATCH(take_adam_step)(*this); }

}  // namespace scbd::plugins
#endif

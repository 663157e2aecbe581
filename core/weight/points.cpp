#include "weight/points.hpp"

#include <algorithm>

#include "base/normal_kernels.hpp"

namespace scbd {
namespace {

// 1 - |2u - 1|, kept below 1.
void apply_tent(double* values, size_t count) {
  for (size_t i = 0; i < count; ++i) {
    values[i] = std::min(2 * std::min(values[i], 1 - values[i]), 1 - 0x1p-53);
  }
}

template <class T>
void copy_padded(const T* source, size_t count, T* target) {
  std::copy_n(source, count, target);
  std::fill(target + count, target + padded(count), source[0]);
}

}  // namespace

Points::Points(const BlockPlan& plan, size_t capacity)
    : plan_(&plan),
      stride_(padded(capacity)),
      words_(capacity / plan.design.size * plan.rule.words_per_block()),
      inputs_(plan.dimension * stride_),
      weights_(plan.weighted() ? stride_ : 0),
      seeds_(plan.seeded ? stride_ : 0) {}

void Points::draw(const Stream& stream, uint64_t first, size_t blocks) {
  draw_words(stream, first, blocks, 0);
  map_words(blocks);
}

void Points::draw(const Stream& stream, std::span<const uint64_t> addresses) {
  for (size_t slot = 0; slot < addresses.size(); ++slot) {
    draw_words(stream, addresses[slot], 1, slot);
  }
  map_words(addresses.size());
}

void Points::draw_words(const Stream& stream, uint64_t first, size_t blocks, size_t slot) {
  const uint64_t words = plan_->sets * plan_->rule.words_per_block();
  stream.fill(first * words, std::span(words_).subspan(slot * words, blocks * words));
  if (plan_->seeded) {
    const size_t points = plan_->points;
    stream.child(0).fill(first * points, std::span(seeds_).subspan(slot * points, blocks * points));
  }
}

void Points::map_words(size_t blocks) {
  const BlockDesign& design = plan_->design;
  const size_t count = blocks * plan_->points;
  if (plan_->mirrored) {
    for (uint64_t& word : words_) word = ~word;
    for (uint64_t& seed : seeds_) seed = ~seed;
  }
  if (plan_->weighted()) {
    std::fill_n(weights_.data(), padded(count), 1.0);
  }
  plan_->rule.fill(words_.data(), blocks * plan_->sets, inputs_.data(), stride_,
                   plan_->weighted_rule ? weights_.data() : nullptr);
  for (size_t j = 0; j < plan_->dimension; ++j) {
    double* row = inputs_.data() + j * stride_;
    std::fill(row + count, row + padded(count), row[0]);
    if (design.tent) {
      apply_tent(row, padded(count));
    }
    if (plan_->normal_inputs) {
      normal_quantiles(row, padded(count));
      if (design.widen != 1) {
        widen_normals(row, weights_.data(), padded(count), design.widen);
      }
    }
  }
}

PointView Points::view(size_t first, size_t count) const {
  return {{count, stride_, inputs_.data() + first, plan_->seeded ? seeds_.data() + first : nullptr},
          plan_->weighted() ? weights_.data() + first : nullptr};
}

PointView Points::copy(const PointView& source, size_t first, size_t count) {
  const size_t stride = padded(count);
  for (size_t j = 0; j < plan_->dimension; ++j) {
    copy_padded(source.batch.inputs + j * source.batch.stride + first, count,
                inputs_.data() + j * stride);
  }
  if (plan_->weighted()) {
    copy_padded(source.weights + first, count, weights_.data());
  }
  if (plan_->seeded) {
    copy_padded(source.batch.seeds + first, count, seeds_.data());
  }
  PointView copied = view(0, count);
  copied.batch.stride = stride;
  return copied;
}

}  // namespace scbd

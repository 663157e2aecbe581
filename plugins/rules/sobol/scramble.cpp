#include "rules/sobol/scramble.hpp"

#include <array>
#include <bit>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "rules/sobol/scramble.cpp"
#include <hwy/foreach_target.h>

#include "common/unit_points-inl.h"

HWY_BEFORE_NAMESPACE();
namespace scbd::plugins::HWY_NAMESPACE {
namespace {

using Matrix = std::array<uint64_t, kScrambledDigits>;  // Columns, as binary fractions.

// The product of a random unit lower triangular matrix and the generating matrix. That one is
// upper triangular, so only the first `count` columns of the random one matter.
HWY_INLINE void scramble(const uint32_t* generating, unsigned count, const uint64_t* words,
                         Matrix& product) {
  Matrix random;  // NOLINT(*-member-init): written before it is read.
  for (unsigned i = 0; i < count; ++i) {
    const auto half = static_cast<uint32_t>(words[i / 2] >> (i % 2 * 32));
    random[i] = uint64_t{(half | 1U << 31U) >> i} << 32U;
    uint64_t column = 0;
    for (uint32_t rows = generating[i]; rows != 0; rows &= rows - 1) {
      column ^= random[std::countr_zero(rows)];
    }
    product[i] = column;
  }
}

void fill_net(const DigitalNet& net, const scbd_blocks& blocks) {
  constexpr unsigned kLaneBits = std::countr_zero(kWidth);
  const size_t size = size_t{1} << net.log2_size;
  const size_t vectors = (size + kWidth - 1) / kWidth;
  const Words lanes = hn::Iota(kBitsTag, 0);
  const uint64_t* words = blocks.words;
  Matrix matrix{};
  for (size_t k = 0; k < blocks.count; ++k) {
    const size_t room = (blocks.count - k) * size;
    for (size_t j = 0; j < net.dimension; ++j, words += net.words_per_coordinate()) {
      scramble(net.columns.data() + j * net.log2_size, net.log2_size, words + 1, matrix);
      Words points = splat_word(words[0]);
      for (unsigned i = 0; i != kLaneBits; ++i) {
        const auto has_bit = hn::TestBit(lanes, splat_word(1U << i));
        points = points ^ hn::IfThenElseZero(has_bit, splat_word(matrix[i]));
      }
      // Vectors come in Gray code order but go to their natural places, on every target alike.
      double* const row = blocks.points + j * blocks.stride + k * size;
      store_uniforms(points, row, room);
      for (size_t step = 1; step < vectors; ++step) {
        points = points ^ splat_word(matrix[kLaneBits + std::countr_zero(step)]);
        store_uniforms(points, row + (step ^ step >> 1U) * kWidth, kWidth);
      }
    }
  }
}

}  // namespace
}  // namespace scbd::plugins::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace scbd::plugins {

HWY_EXPORT(fill_net);

void fill_scrambled(const DigitalNet& net, const scbd_blocks& blocks) {
  HWY_DYNAMIC_DISPATCH(fill_net)(net, blocks);
}

}  // namespace scbd::plugins
#endif

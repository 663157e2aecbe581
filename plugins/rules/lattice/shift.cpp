#include "rules/lattice/shift.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "rules/lattice/shift.cpp"
#include <hwy/foreach_target.h>

#include "common/unit_points-inl.h"

HWY_BEFORE_NAMESPACE();
namespace scbd::plugins::HWY_NAMESPACE {
namespace {

void fill_lattice(const std::vector<FirstPoints>& lattice, size_t size, const scbd_blocks& blocks) {
  const size_t dimension = lattice.size();
  const size_t total = blocks.count * size;
  for (size_t j = 0; j < dimension; ++j) {
    const Words first_points = hn::LoadU(kBitsTag, lattice[j].data());
    const Words step = splat_word(lattice[j][kWidth]);
    double* const row = blocks.points + j * blocks.stride;
    for (size_t start = 0, word = j; start < total; start += size, word += dimension) {
      Words points = first_points + splat_word(blocks.words[word]);
      for (size_t place = start; place < start + size; place += kWidth, points = points + step) {
        store_uniforms(points, row + place, total - place);
      }
    }
  }
}

}  // namespace
}  // namespace scbd::plugins::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace scbd::plugins {

HWY_EXPORT(fill_lattice);

void fill_shifted(const std::vector<FirstPoints>& lattice, uint64_t block_size,
                  const scbd_blocks& blocks) {
  HWY_DYNAMIC_DISPATCH(fill_lattice)(lattice, block_size, blocks);
}

}  // namespace scbd::plugins
#endif

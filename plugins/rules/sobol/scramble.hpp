// Scrambled points of a digital net in base 2.
#pragma once

#include <scbd/rule.h>

#include <vector>

namespace scbd::plugins {

// The scramble has this many rows; the shift covers all digits. Later rows would change a
// block's variance by about 4^-32.
inline constexpr unsigned kScrambledDigits = 32;

struct DigitalNet {
  uint32_t dimension = 0;
  uint32_t log2_size = 0;
  // At j * log2_size + i, column i of coordinate j's generating matrix. Bit r is row r.
  std::vector<uint32_t> columns;

  // One for the shift, then one for every two columns of the scramble.
  [[nodiscard]] uint64_t words_per_coordinate() const { return 1 + (log2_size + 1) / 2; }
};

// Each block and coordinate gets a linear matrix scramble (Matousek 1998) and a digital shift.
void fill_scrambled(const DigitalNet& net, const scbd_blocks& blocks);

}  // namespace scbd::plugins

// Scrambled Sobol points, with the direction numbers of Joe and Kuo (2008) from Boost.Random.
#include <bit>
#include <cstddef>
#include <scbd/plugin.hpp>
// The table alone: Boost's generator would add seconds to the build and can skip no work.
#include <boost/random/detail/sobol_table.hpp>

#include "rules/sobol/scramble.hpp"

namespace scbd::plugins {
namespace {

using Table = boost::random::detail::qrng_tables::sobol;

// The odd integers m_1, m_2, ... of one coordinate (Bratley and Fox 1988, section 2).
std::vector<uint32_t> direction_integers(uint32_t coordinate, uint32_t count) {
  std::vector<uint32_t> m(count, 1);
  if (coordinate == 0) {
    return m;
  }
  const uint32_t polynomial = Table::polynomial(coordinate - 1);
  const uint32_t degree = std::bit_width(polynomial) - 1;
  for (uint32_t i = 0; i < count; ++i) {
    if (i < degree) {
      m[i] = Table::minit(coordinate - 1, i);
      continue;
    }
    m[i] = m[i - degree];
    for (uint32_t lag = 1; lag <= degree; ++lag) {
      m[i] ^= (polynomial >> (degree - lag) & 1U) * m[i - lag] << lag;
    }
  }
  return m;
}

class Sobol {
 public:
  static constexpr const char* kName = "sobol";
  static constexpr const char* kSummary =
      "Sobol points, scrambled afresh for each block; B is a power of two.";
  static constexpr uint32_t kFlags = 0;

  static uint64_t served_size(uint32_t dimension, uint64_t at_least) {
    const bool served = dimension <= Table::max_dimension && at_least <= uint64_t{1}
                                                                             << kScrambledDigits;
    return served ? std::bit_ceil(at_least) : 0;
  }

  Sobol(uint32_t dimension, uint64_t block_size)
      : net_{dimension, static_cast<uint32_t>(std::countr_zero(block_size))} {
    if (block_size == 0 || served_size(dimension, block_size) != block_size) {
      throw sdk::BadInput("sobol serves powers of two, in up to " +
                          std::to_string(Table::max_dimension) + " dimensions");
    }
    for (uint32_t j = 0; j < dimension; ++j) {
      const std::vector<uint32_t> m = direction_integers(j, net_.log2_size);
      for (uint32_t i = 0; i < m.size(); ++i) {
        uint32_t rows = 0;  // The binary digits of m_i / 2^(i + 1).
        for (uint32_t row = 0; row <= i; ++row) {
          rows |= (m[i] >> (i - row) & 1U) << row;
        }
        net_.columns.push_back(rows);
      }
    }
  }

  [[nodiscard]] uint64_t words_per_block() const {
    return net_.dimension * net_.words_per_coordinate();
  }

  void fill(const scbd_blocks& blocks) const { fill_scrambled(net_, blocks); }

 private:
  DigitalNet net_;
};

}  // namespace
}  // namespace scbd::plugins

SCBD_PLUGIN("sobol", SCBD_VERSION, scbd::plugins::Sobol)

#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace scbd {

struct ChainDraws {
  std::vector<double> values;       // Draw after draw, each with one value a free parameter.
  std::vector<double> log_density;  // log |weight| + log prior, up to a constant: Stan's lp__.
  std::vector<int8_t> signs;        // +1 or -1.

  [[nodiscard]] size_t size() const { return signs.size(); }
};

struct Draws {
  std::vector<std::string> names;  // Of the free parameters.
  std::vector<ChainDraws> chains;

  // Draws in all chains together.
  [[nodiscard]] size_t size() const {
    size_t count = 0;
    for (const ChainDraws& chain : chains) count += chain.size();
    return count;
  }
};

}  // namespace scbd

// Pictures of the draws. Neither their size nor their memory grows with the number of draws.
#pragma once

#include <vector>

#include "analysis/density.hpp"
#include "analysis/draws.hpp"
#include "diagnostics/result.hpp"
#include "report/plot.hpp"

namespace scbd {

class DrawPlots {
 public:
  static constexpr size_t kChainsShown = 8;

  // `result` has a posterior, and `draws` is not empty. Both must outlive this.
  DrawPlots(const Result& result, const Draws& draws);

  [[nodiscard]] Plot density(size_t parameter) const;
  [[nodiscard]] Plot trace(size_t parameter) const;
  [[nodiscard]] Plot ranks(size_t parameter) const;

  // Every pair, or the `most` that are most strongly correlated.
  [[nodiscard]] std::vector<Plot> pairs(size_t most) const;

 private:
  [[nodiscard]] double plotted_ess(size_t parameter) const;
  void add_calibrated_and_prior(Plot& plot, const Curve& plain, size_t parameter) const;
  [[nodiscard]] Plot pair(size_t first, size_t second) const;

  const Result& result_;
  const Draws& draws_;
  // An evenly thinned sample, chain after chain.
  std::vector<std::vector<double>> columns_;
  std::vector<int8_t> signs_;
  std::vector<size_t> chain_ends_;
};

}  // namespace scbd

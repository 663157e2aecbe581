// Finds replicate spectra in a table, whichever way round it holds them.
#pragma once

#include <array>
#include <scbd/cpp/context.hpp>
#include <vector>

namespace scbd::plugins {

inline constexpr size_t kGroups = 3;

struct Spectra {
  std::vector<std::vector<double>> values;  // A specimen's two replicates are adjacent.
  std::array<size_t, kGroups> specimens{};  // In each group; the groups follow one another.
};

// Follows the options `layout` and `groups`. Throws BadInput where the table leaves a doubt.
Spectra read_spectra(const sdk::Context& context);

}  // namespace scbd::plugins

// Blocks of the bundled rules.
#pragma once

#include <string>
#include <vector>

#include "base/random.hpp"
#include "runtime/rule.hpp"
#include "support/bundled.hpp"

namespace scbd::test {

inline const std::vector<std::string> kRules{"mc", "stratified", "sobol", "lattice"};

inline Rule bundled_rule(const std::string& name) { return Rule(bundled().rule(name)); }

inline std::vector<uint64_t> random_words(size_t count, uint64_t seed) {
  std::vector<uint64_t> words(count);
  Stream(seed, Purpose::kCheck).fill(0, words);
  return words;
}

// One row a coordinate, with block k from place k * size on.
inline std::vector<Numbers> draw_blocks(const std::string& rule, size_t dimension, size_t size,
                                        size_t count, uint64_t seed) {
  const RulePlan plan = bundled_rule(rule).plan(dimension, size);
  const size_t stride = count * size;
  Numbers points(dimension * stride);
  plan.fill(random_words(count * plan.words_per_block(), seed).data(), count, points.data(), stride,
            nullptr);
  std::vector<Numbers> rows;
  for (size_t j = 0; j < dimension; ++j) {
    rows.emplace_back(&points[j * stride], &points[j * stride] + stride);
  }
  return rows;
}

inline Numbers block_means(const Numbers& values, size_t size) {
  Numbers means(values.size() / size);
  for (size_t i = 0; i < values.size(); ++i) {
    means[i / size] += values[i] / static_cast<double>(size);
  }
  return means;
}

}  // namespace scbd::test

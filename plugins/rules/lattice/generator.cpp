#include "rules/lattice/generator.hpp"

#include <algorithm>
#include <limits>
#include <numbers>
#include <numeric>
#include <utility>

namespace scbd::plugins {
namespace {

// The search sums about this many terms, unless that leaves too few candidates a component.
constexpr uint64_t kSearchTerms = 10'000'000;
constexpr uint64_t kFewestCandidates = 12;

// Component by component (Sloan and Reztsov 2002), for the least worst-case error in the Korobov
// space of smoothness 2:  sum over b of  prod over j of  (1 + weight 2 pi^2 B_2(b a_j / B)).
// Nothing says which inputs matter most, so all have the weight 1 / dimension.
class Search {
 public:
  Search(uint32_t dimension, uint64_t size)
      : size_(size),
        width_(1 / static_cast<double>(size)),
        scale_(2 * std::numbers::pi * std::numbers::pi / dimension),
        products_((size - 1) / 2, 1.0),
        candidate_count_(std::max(kFewestCandidates, 2 * kSearchTerms / size / dimension)) {}

  void append(uint64_t component) {
    for_each_point(component, [&](size_t b, double kernel) { products_[b] *= 1 + kernel; });
  }

  uint64_t best_component() {
    uint64_t best = 1;
    double least = std::numeric_limits<double>::infinity();
    for (const uint64_t candidate : candidates()) {
      double error = 0;
      for_each_point(candidate, [&](size_t b, double kernel) { error += products_[b] * kernel; });
      if (error < least) {
        least = error;
        best = candidate;
      }
    }
    return best;
  }

 private:
  // Points b and B - b give equal terms, and those of 0 and B / 2 are the same for any candidate.
  template <class Visit>
  void for_each_point(uint64_t component, Visit visit) const {
    uint64_t residue = 0;
    for (size_t b = 0; b < products_.size(); ++b) {
      residue += component;
      residue -= residue >= size_ ? size_ : 0;
      const double x = static_cast<double>(static_cast<int64_t>(residue)) * width_;
      visit(b, scale_ * (x * (x - 1) + 1.0 / 6));
    }
  }

  // All of them up to B / 2, or else a fresh sample, which is the same in every run.
  std::vector<uint64_t> candidates() {
    const uint64_t half = size_ / 2;
    const bool all = half <= candidate_count_;
    std::vector<uint64_t> found;
    for (uint64_t i = 1; all ? i <= half : found.size() < candidate_count_; ++i) {
      uint64_t candidate = i;
      if (!all) {
        sample_ = sample_ * 6364136223846793005U + 1442695040888963407U;  // Knuth's generator.
        candidate = 1 + (sample_ >> 32U) % half;
      }
      if (std::gcd(candidate, size_) == 1) {
        found.push_back(candidate);
      }
    }
    return found;
  }

  uint64_t size_;
  double width_;
  double scale_;
  std::vector<double> products_;
  uint64_t candidate_count_;
  uint64_t sample_ = 0;
};

// The first two neighbours in 1, 1, 2, 3, 5, ... of which the second is at least `at_least`.
std::pair<uint64_t, uint64_t> fibonacci_pair(uint64_t at_least) {
  std::pair<uint64_t, uint64_t> pair{1, 1};
  while (pair.second < at_least) {
    pair = {pair.second, pair.first + pair.second};
  }
  return pair;
}

}  // namespace

uint64_t next_fibonacci(uint64_t at_least) { return fibonacci_pair(at_least).second; }

std::vector<uint64_t> lattice_generator(uint32_t dimension, uint64_t size) {
  if (dimension == 2 && next_fibonacci(size) == size) {
    return {1, fibonacci_pair(size).first};
  }
  std::vector<uint64_t> generator(dimension, 1);
  if (dimension > 1) {
    Search search(dimension, size);
    for (uint32_t j = 1; j < dimension; ++j) {
      search.append(generator[j - 1]);
      generator[j] = search.best_component();
    }
  }
  return generator;
}

}  // namespace scbd::plugins

#include "analysis/ranks.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <limits>
#include <numeric>

#include "analysis/autocorrelation.hpp"
#include "base/aligned.hpp"
#include "base/dealing_sort.hpp"
#include "base/normal_kernels.hpp"

namespace scbd {
namespace {

using Entry = SortedDraws::Entry;

constexpr double kUnranked = std::numeric_limits<double>::quiet_NaN();
constexpr auto kByValue = [](const Entry& a, const Entry& b) { return a.value < b.value; };

// Blom's normal score of each entry. Ties share their mean rank.
AlignedDoubles normal_scores(const std::vector<Entry>& sorted) {
  const size_t count = sorted.size();
  AlignedDoubles scores(padded(count), 0.5);
  // One pass finds where each run of ties begins, and one where it ends. Every rejection makes a
  // tie, so neither has a branch.
  for (size_t i = 0, first = 0; i < count; ++i) {
    first += (i - first) * static_cast<size_t>(sorted[i].value != sorted[i > 0 ? i - 1 : 0].value);
    scores[i] = static_cast<double>(static_cast<int64_t>(first));
  }
  for (size_t next = count, end = count; next > 0; --next) {
    const size_t i = next - 1;
    end -= (end - next) *
           static_cast<size_t>(sorted[i].value != sorted[std::min(next, count - 1)].value);
    const double rank = 0.5 * (scores[i] + static_cast<double>(static_cast<int64_t>(1 + end)));
    scores[i] = (rank - 0.375) / (static_cast<double>(count) + 0.25);
  }
  normal_quantiles(scores.data(), count);
  return scores;
}

double rhat_of_scores(const std::vector<Entry>& sorted, const Halves& halves) {
  const AlignedDoubles scores = normal_scores(sorted);
  const auto length = static_cast<double>(halves.length);
  std::vector<double> means(halves.count);
  for (size_t i = 0; i < sorted.size(); ++i) means[sorted[i].half] += scores[i];
  for (double& mean : means) mean /= length;
  double within = 0;
  for (size_t i = 0; i < sorted.size(); ++i) {
    const double deviation = scores[i] - means[sorted[i].half];
    within += deviation * deviation;
  }
  within /= static_cast<double>(halves.count) * (length - 1);
  if (within < 1e-20) return kUnranked;  // No half moved: what is left is rounding.
  return std::sqrt((length - 1) / length + sample_variance(means) / within);
}

// Distances from the median, in order. Each side is in order already, so they merge.
std::vector<Entry> fold(std::vector<Entry> sorted) {
  const size_t middle = sorted.size() / 2;
  const double median = 0.5 * sorted[middle - 1].value + 0.5 * sorted[middle].value;
  for (Entry& entry : sorted) entry.value = std::abs(entry.value - median);
  const auto upper = sorted.begin() + static_cast<ptrdiff_t>(middle);
  std::reverse(sorted.begin(), upper);
  std::inplace_merge(sorted.begin(), upper, sorted.end(), kByValue);
  return sorted;
}

// The signed count of draws up to x need not rise steadily. Its monotone rearrangement passes k
// at the first crossing of k, moved on by each later stretch that the count spends below k again.
std::vector<double> order_statistics(const std::vector<Entry>& sorted, int64_t total) {
  std::vector<double> statistics;
  statistics.reserve(total);
  std::vector<double> dips;  // Where the count fell below each level that it has yet to regain.
  int64_t count = 0;
  for (const Entry& entry : sorted) {
    if (entry.sign < 0) {
      dips.push_back(entry.value);
    } else if (dips.empty()) {
      if (count < total) statistics.push_back(entry.value);
    } else {
      if (count >= 0 && count < total) statistics[count] += entry.value - dips.back();
      dips.pop_back();
    }
    count += entry.sign;
  }
  return statistics;
}

}  // namespace

Halves::Halves(std::span<const ChainDraws> chains) {
  for (const ChainDraws& chain : chains) {
    if (chain.size() == 0) continue;
    shortest = count == 0 ? chain.size() : std::min(shortest, chain.size());
    count += 2;
  }
  length = shortest / 2;
}

SortedDraws::SortedDraws(const Draws& draws, size_t parameter) : halves_(draws.chains) {
  const size_t width = draws.names.size();
  entries_.reserve(draws.size());
  int32_t next_half = 0;
  for (const ChainDraws& chain : draws.chains) {
    if (chain.size() == 0) continue;
    const size_t offset = entries_.size();
    for (size_t i = 0; i < chain.size(); ++i) {
      entries_.push_back({chain.values[i * width + parameter], -1, chain.signs[i]});
    }
    for (size_t half = 0; half < 2; ++half, ++next_half) {
      const size_t start = offset + halves_.start(chain, half);
      for (size_t i = 0; i < halves_.length; ++i) entries_[start + i].half = next_half;
    }
  }
  dealing_sort(std::span(entries_), [](const Entry& entry) { return entry.value; });
}

std::vector<double> SortedDraws::quantiles(std::span<const double> levels) const {
  int64_t total = 0;
  for (const Entry& entry : entries_) total += entry.sign;
  std::vector<double> result(levels.size(), kUnranked);
  if (total <= 0) return result;
  const std::vector<double> statistics = order_statistics(entries_, total);
  for (size_t i = 0; i < levels.size(); ++i) {
    const double position = levels[i] * static_cast<double>(total - 1);
    const auto below = static_cast<size_t>(position);
    const size_t above = std::min(below + 1, statistics.size() - 1);
    result[i] =
        std::lerp(statistics[below], statistics[above], position - static_cast<double>(below));
  }
  return result;
}

double SortedDraws::rhat() const {
  if (halves_.length < 2) return kUnranked;
  std::vector<Entry> split;
  split.reserve(halves_.count * halves_.length);
  std::copy_if(entries_.begin(), entries_.end(), std::back_inserter(split),
               [](const Entry& entry) { return entry.half >= 0; });
  const double bulk = rhat_of_scores(split, halves_);
  if (std::isnan(bulk)) return kUnranked;
  return std::fmax(bulk, rhat_of_scores(fold(std::move(split)), halves_));
}

}  // namespace scbd

#include "base/cost.hpp"

#include <algorithm>

namespace scbd {
namespace {

void add_failures(FailureTally& tally, uint64_t calls, std::span<const double> lowest,
                  std::span<const double> highest, std::span<const double> mean) {
  if (calls == 0) return;
  if (tally.calls == 0) {
    tally.lowest.assign(lowest.begin(), lowest.end());
    tally.highest.assign(highest.begin(), highest.end());
    tally.mean.assign(mean.begin(), mean.end());
  }
  tally.calls += calls;
  const double share = static_cast<double>(calls) / static_cast<double>(tally.calls);
  // A stored tally may have been cut short.
  const size_t count = std::min({lowest.size(), highest.size(), mean.size(), tally.lowest.size(),
                                 tally.highest.size(), tally.mean.size()});
  for (size_t j = 0; j < count; ++j) {
    tally.lowest[j] = std::min(tally.lowest[j], lowest[j]);
    tally.highest[j] = std::max(tally.highest[j], highest[j]);
    tally.mean[j] += share * (mean[j] - tally.mean[j]);
  }
}

}  // namespace

void FailureTally::add(std::span<const double> theta, uint64_t failed_calls, uint64_t left_failed) {
  add_failures(*this, failed_calls, theta, theta, theta);
  penalised += left_failed;
}

FailureTally& FailureTally::operator+=(const FailureTally& other) {
  add_failures(*this, other.calls, other.lowest, other.highest, other.mean);
  penalised += other.penalised;
  return *this;
}

}  // namespace scbd

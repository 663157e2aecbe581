#include "problem/first_beta.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/bad_setting.hpp"

namespace scbd {
namespace {

constexpr uint64_t kLeastRowsForBeta = 10;

// The trace of the covariance of the rows' features: how far, on average, the loss of a simulator
// that always gives one row lies above that of the data's own law. No basis changes it.
double feature_variance(const Loss& loss) {
  constexpr size_t kRowsForVariance = 1000;
  const RowLayout& layout = loss.row_layout();
  const std::vector<double> pairs = each_row_twice(layout);
  const size_t stride = 1 + layout.observed_count() / (kRowsForVariance + 1);
  std::vector<double> sample;
  for (size_t i = 0; i < layout.observed_count(); i += stride) {
    const double* const pair = &pairs[2 * i * layout.width];
    sample.insert(sample.end(), pair, pair + 2 * layout.width);
  }
  const FeatureBasis basis = loss.feature_basis({.most_features = 16, .rows = sample});
  const size_t count = sample.size() / (2 * layout.width);
  std::vector<double> features(count * basis.feature_count());
  std::vector<double> remainders(count);
  Cost no_calls;
  loss.open(no_calls).summarise(basis, sample.data(), count, 1, features.data(), remainders.data());
  const double total =
      std::inner_product(features.begin(), features.end(), features.begin(),
                         std::accumulate(remainders.begin(), remainders.end(), 0.0));
  return total / static_cast<double>(count) - basis.least_loss();
}

bool all_rows_alike(const RowLayout& layout) {
  for (size_t i = 0; i < layout.observed.size(); i += layout.width) {
    if (!std::equal(&layout.observed[i], &layout.observed[i] + layout.output_count,
                    layout.observed.begin())) {
      return false;
    }
  }
  return true;
}

}  // namespace

void require_row_scores(const Loss& loss, const std::string& key, const std::string& consequence) {
  if (loss.offers(Extension::kFeatures) || loss.offers(Extension::kScores)) return;
  throw BadSetting(key,
                   fmt::format("the loss \"{}\" gives no scores by row (the extension {}), so {}",
                               loss.record().name, extension_id(Extension::kScores), consequence));
}

double first_beta(const Loss& loss) {
  require_row_scores(loss, "beta", "beta cannot be chosen from the data. Give beta as a number");
  const uint64_t rows = loss.info().observation_count;
  if (rows < kLeastRowsForBeta) {
    throw BadSetting("beta", fmt::format("choosing beta takes at least {} rows, and the data have "
                                         "{}. Give beta as a number",
                                         kLeastRowsForBeta, rows));
  }
  if (!loss.offers(Extension::kFeatures)) return static_cast<double>(rows);
  // Along a direction in which the features have variance v, the right beta is rows / (2 v). In one
  // column the largest v is about half the trace, and in more it is less.
  const double beta = static_cast<double>(rows) / feature_variance(loss);
  if (all_rows_alike(loss.row_layout()) || !(beta > 0) || std::isinf(beta)) {
    throw BadSetting("beta",
                     "the rows do not vary, so they cannot show how wide the posterior "
                     "should be. Give beta as a number");
  }
  return beta;
}

std::vector<double> each_row_twice(const RowLayout& layout) {
  std::vector<double> pairs;
  for (size_t i = 0; i < 2 * layout.observed_count(); ++i) {
    const double* const row = &layout.observed[i / 2 * layout.width];
    pairs.insert(pairs.end(), row, row + layout.width);
  }
  return pairs;
}

}  // namespace scbd

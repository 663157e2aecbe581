#include "common/bandwidths.hpp"

#include <algorithm>
#include <cmath>

#include "common/observations.hpp"

namespace scbd::plugins {
namespace {

[[noreturn]] void refuse_equal_rows() {
  throw sdk::BadInput(
      "the observations that set the default bandwidth are all equal; set "
      "\"loss.options.bandwidth\"");
}

// Of the distances between a column's values that differ. Both are 0 when none do.
struct ColumnDistances {
  double tenth = 0;
  double median = 0;

  // The size of the column's finer features. For a normal law the tenth percentile is 0.19 medians,
  // so this is about the median; a narrow peak makes it less.
  [[nodiscard]] double fine_scale() const { return std::min(5 * tenth, median); }
};

// What the covariates explain is no part of a column's scale, so where enough pairs of rows have
// like covariates, only those count.
ColumnDistances distances_of(const sdk::Column& column, const Covariates& covariates) {
  constexpr size_t kFewestPairs = 30;
  const sdk::Column values = without_rounding(column);
  std::vector<double> gaps;
  for (const auto& [first, second] : covariates.neighbours()) {
    if (const double gap = std::abs(values.values[first] - values.values[second]); gap > 0) {
      gaps.push_back(gap);
    }
  }
  if (gaps.size() >= kFewestPairs) {
    std::sort(gaps.begin(), gaps.end());
    return {gaps[gaps.size() / 10], gaps[gaps.size() / 2]};
  }
  const Observations line({values});
  return {line.distance_quantile(0.1), line.median_distance()};
}

void warn_of_bandwidth(const sdk::Column& column, const Covariates& covariates, double bandwidth,
                       bool is_shared, sdk::Assumptions& assumed) {
  const Observations line({column});
  const double spread = line.quantile(0.95) - line.quantile(0.05);
  const double fine = distances_of(column, covariates).fine_scale();
  const std::string opening = "The default bandwidth of column \"" + column.name + "\" is " +
                              sdk::rounded_text(bandwidth) + ", but ";
  const std::string advice =
      " Set loss.options.bandwidth to the size of the differences that matter";
  if (fine == 0 && !is_shared) {
    assumed.warn("bandwidth",
                 opening + "that is a guess, since all its values are equal." + advice + ".");
  } else if (bandwidth < 1e-4 * spread) {
    assumed.warn("bandwidth", opening + "the middle 90% of its values span " +
                                  sdk::rounded_text(spread) +
                                  ", so the loss may see little but near ties." + advice + ".");
  } else if (fine > 0 && bandwidth > 100 * fine) {
    assumed.warn("bandwidth", opening + "many of its values lie within " + sdk::rounded_text(fine) +
                                  " of each other, and the loss is blind to such differences." +
                                  advice + (is_shared ? ", or to \"by-column\"." : "."));
  }
}

}  // namespace

double median_bandwidth(const std::vector<sdk::Column>& columns) {
  std::vector<sdk::Column> rounded;
  rounded.reserve(columns.size());
  for (const sdk::Column& column : columns) {
    rounded.push_back(without_rounding(column));
  }
  const double median = Observations(rounded).median_distance();
  if (median == 0) {
    refuse_equal_rows();
  }
  return median;
}

// The constants come from bench/bandwidth_rule.py. Rows grow sparse with their dimension, so the
// kernel must widen; a column of two values only splits them in two, and does not count.
std::vector<double> column_bandwidths(const ObservedTable& table) {
  std::vector<double> bandwidths;
  double dimension = 0;
  bool varies = false;
  for (const sdk::Column& column : table.outputs()) {
    const size_t value_count = Observations({without_rounding(column)}).points().count;
    dimension += value_count > 2 ? 1 : 0;
    varies = varies || value_count > 1;
    const ColumnDistances distances = distances_of(column, table.covariates());
    const double size = std::abs(column.values.front());
    bandwidths.push_back(value_count > 1 ? std::max(distances.fine_scale(), distances.median / 8)
                                         : (size > 0 ? size : 1));
  }
  if (!varies) {
    refuse_equal_rows();
  }
  dimension = std::max(dimension, 1.0);
  // Under a hundred rows, a narrow kernel would have too few of them to outweigh the ridge.
  const double for_few_rows = std::min(40 / static_cast<double>(table.row_count()), 2.0);
  const double factor =
      std::max(std::min(0.1 + 0.4 * dimension, 1.25 * std::sqrt(dimension)), for_few_rows);
  for (double& bandwidth : bandwidths) {
    bandwidth *= factor;
  }
  return bandwidths;
}

std::vector<double> settle_bandwidths(const sdk::Context& context, const ObservedTable& table,
                                      BandwidthRule otherwise, sdk::Assumptions& assumed) {
  bool is_median = otherwise == BandwidthRule::kMedian;
  try {
    if (std::vector<double> given = context.numbers("bandwidth"); !given.empty()) {
      return given;
    }
  } catch (const sdk::Failure&) {
    is_median = context.string("bandwidth") == "median";  // The schema allows only text besides.
  }
  const std::vector<double> bandwidths =
      is_median ? std::vector{median_bandwidth(table.outputs())} : column_bandwidths(table);
  const std::string origin = is_median ? "the median distance between rows"
                                       : "from the distances between each column's values";
  if (bandwidths.size() == 1) {
    assumed.settle("bandwidth", bandwidths.front(), origin);
  } else {
    assumed.settle("bandwidth", bandwidths, origin);
  }
  for (size_t j = 0; j < table.outputs().size(); ++j) {
    warn_of_bandwidth(table.outputs()[j], table.covariates(), bandwidths[is_median ? 0 : j],
                      is_median, assumed);
  }
  return bandwidths;
}

}  // namespace scbd::plugins

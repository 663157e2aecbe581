// Default bandwidths of the Gaussian kernel.
#pragma once

#include <scbd/cpp/assumptions.hpp>
#include <vector>

#include "common/observed_table.hpp"

namespace scbd::plugins {

// The median distance between rows that differ. Throws BadInput when all are equal.
double median_bandwidth(const std::vector<sdk::Column>& columns);

// One for each output, free of the columns' units. Throws BadInput when all rows are equal.
std::vector<double> column_bandwidths(const ObservedTable& table);

enum class BandwidthRule { kMedian, kByColumn };

// Those that option `bandwidth` gives, or that the rule it names, or else `otherwise`, finds. A
// rule's are noted in `assumed`, with a warning where they suit a column badly.
std::vector<double> settle_bandwidths(const sdk::Context& context, const ObservedTable& table,
                                      BandwidthRule otherwise, sdk::Assumptions& assumed);

// The schema of that option, without its description.
#define SCBD_BANDWIDTH_OPTION                                             \
  R"("type": ["number", "array", "string"], "exclusiveMinimum": 0,)"      \
  R"("items": {"type": "number", "exclusiveMinimum": 0}, "minItems": 1,)" \
  R"("pattern": "^(median|by-column)$")"

}  // namespace scbd::plugins

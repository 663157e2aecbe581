// The repeatability of replicate spectra in three groups, relative to the middle group, by the
// density-power score of pairs of channels.
#include <algorithm>
#include <cmath>
#include <map>
#include <memory>
#include <mutex>
#include <numbers>
#include <numeric>
#include <scbd/plugin.hpp>
#include <tuple>

#include "common/scratch.hpp"
#include "losses/ftir-dpd/group_total.hpp"
#include "losses/ftir-dpd/pairs.hpp"
#include "losses/ftir-dpd/spectra.hpp"

namespace scbd::plugins {
namespace {

// Centred differences of replicates, in units of the middle group's sample standard deviation.
Pairs replicate_differences(const Spectra& spectra) {
  Pairs pairs{.channels = spectra.values.front().size()};
  std::partial_sum(spectra.specimens.begin(), spectra.specimens.end(), &pairs.group_starts[1]);
  if (pairs.specimens() * pairs.channels > INT32_MAX) {
    throw sdk::BadInput("the spectra hold over 2^32 numbers");
  }
  pairs.differences.resize(pairs.specimens() * pairs.channels + SCBD_LANES);
  for (size_t i = 0; i < pairs.specimens(); ++i) {
    double* const row = &pairs.differences[i * pairs.channels];
    double* const end = std::transform(spectra.values[2 * i].begin(), spectra.values[2 * i].end(),
                                       spectra.values[2 * i + 1].begin(), row, std::minus());
    const double mean = std::accumulate(row, end, 0.0) / static_cast<double>(pairs.channels);
    std::transform(row, end, row, [&](double difference) { return difference - mean; });
  }
  const double* const middle = &pairs.differences[pairs.group_starts[1] * pairs.channels];
  const size_t count = spectra.specimens[1] * pairs.channels;
  const double sd = std::sqrt(std::inner_product(middle, middle + count, middle, 0.0) /
                              static_cast<double>(count - 1));
  if (!std::isnormal(sd)) {
    throw sdk::BadInput("the replicates of the middle group do not differ, so they set no scale");
  }
  for (double& difference : pairs.differences) {
    difference /= sd;
  }
  return pairs;
}

double log_add(double a, double b) {
  return std::max(a, b) + std::log1p(std::exp(-std::abs(a - b)));
}

class FtirDpd {
 public:
  static constexpr const char* kName = "ftir-dpd";
  static constexpr const char* kSummary =
      "Repeatability of replicate spectra, by the density-power score of channel pairs.";
  static constexpr const char* kOptionsSchema = R"({
    "type": "object",
    "additionalProperties": false,
    "properties": {
      "rho": {"type": "number", "exclusiveMinimum": 0, "default": 22,
              "description": "The length, in channels, over which differences are correlated."},
      "eta": {"type": "number", "minimum": 0, "maximum": 1, "default": 0.018,
              "description": "The share of the variance that is uncorrelated."},
      "gamma": {"type": "number", "exclusiveMinimum": 0, "default": 1.5,
                "description": "The power of the density-power score."},
      "layout": {"enum": ["auto", "columns", "rows"], "default": "auto",
                 "description": "Whether a spectrum is a column or a row of the table."},
      "groups": {"type": "array", "minItems": 3, "maxItems": 3,
                 "items": {"type": "integer", "minimum": 1},
                 "description": "Specimens in each group; if absent, by label or in thirds."}
    }})";

  struct Workspace {
    Scratch scores;
    // By group, log sigma and t. A grid of states has few values of each parameter.
    std::map<std::tuple<size_t, double, double>, double> log_sums;
  };

  explicit FtirDpd(const sdk::Context& context)
      : pairs_(replicate_differences(read_spectra(context))) {
    pairs_.gamma = context.number("gamma");
    const double rho = context.number("rho");
    const double eta = context.number("eta");
    pairs_.correlations.resize(pairs_.channels);
    pairs_.heights.resize(pairs_.channels);
    for (size_t lag = 1; lag < pairs_.channels; ++lag) {
      const double r = (1 - eta) * std::exp(-static_cast<double>(lag) / rho);
      pairs_.correlations[lag] = r;
      pairs_.heights[lag] = std::pow(2 * std::numbers::pi * std::sqrt(1 - r * r), -pairs_.gamma);
      if (!std::isnormal(pairs_.heights[lag])) {
        throw sdk::BadInput("the score is out of range: lower option \"rho\" or \"gamma\"");
      }
    }
  }

  [[nodiscard]] sdk::Description describe() const {
    return {.parameters = {{"log_sigma1"}, {"log_sigma3"}},
            .input_count = 3,
            .observation_count = pairs_.specimens()};
  }

  [[nodiscard]] static Workspace workspace() { return {}; }

  void evaluate(Workspace& /*workspace*/, const scbd_batch& batch, double* values) const {
    sampled_scores(pairs_, scales_at(batch.theta), batch, values);
  }

  [[nodiscard]] double reference(Workspace& /*workspace*/, const double* theta) const {
    std::call_once(totals_->made, [&] {
      totals_->groups = {{pairs_, 0}, {pairs_, 1}, {pairs_, 2}};
    });
    const Scales scales = scales_at(theta);
    double total = 0;
    for (size_t group = 0; group < kGroups; ++group) {
      total += totals_->groups[group].at(scales[group]);
    }
    return total / pairs_.count();
  }

  // One for each specimen.
  void row_scores(Workspace& /*workspace*/, const double* theta, uint64_t /*seed*/,
                  double* scores) const {
    std::call_once(totals_->made_by_specimen, [&] {
      for (size_t i = 0; i < pairs_.specimens(); ++i) {
        totals_->specimens.emplace_back(pairs_, i, i + 1);
      }
    });
    const Scales scales = scales_at(theta);
    for (size_t group = 0; group < kGroups; ++group) {
      for (size_t i = pairs_.group_starts[group]; i < pairs_.group_starts[group + 1]; ++i) {
        scores[i] =
            totals_->specimens[i].at(scales[group]) / static_cast<double>(pairs_.per_specimen());
      }
    }
  }

  void log_mgf(Workspace& workspace, const double* theta, const double* t, uint64_t count,
               double* values) const {
    constexpr size_t kRemembered = 100'000;
    if (workspace.log_sums.size() > kRemembered) {
      workspace.log_sums.clear();
    }
    const double mean = reference(workspace, theta);
    const std::array<double, kGroups> log_sigmas{theta[0], 0, theta[1]};
    for (size_t i = 0; i < count; ++i) {
      double total = -sdk::kUnbounded;
      for (size_t group = 0; group < kGroups; ++group) {
        const std::tuple key{group, log_sigmas[group], t[i]};
        if (!workspace.log_sums.contains(key)) {
          remember_log_sums(workspace, group, log_sigmas[group], {t + i, t + count});
        }
        total = log_add(total, workspace.log_sums.at(key));
      }
      values[i] = total - std::log(pairs_.count()) - t[i] * mean;
    }
  }

 private:
  // Made on first use: a run with a pooled audit, or none, never needs them.
  struct Totals {
    std::once_flag made;
    std::vector<GroupTotal> groups;
    std::once_flag made_by_specimen;
    std::vector<GroupTotal> specimens;
  };

  [[nodiscard]] Scales scales_at(const double* theta) const {
    return {GroupScale(theta[0], pairs_.gamma), GroupScale(0, pairs_.gamma),
            GroupScale(theta[1], pairs_.gamma)};
  }

  // For each t, the log of the sum of exp(t score) over a group.
  void remember_log_sums(Workspace& workspace, size_t group, double log_sigma,
                         const std::vector<double>& t) const {
    const GroupScale scale(log_sigma, pairs_.gamma);
    double* const scores =
        workspace.scores.reserve(pairs_.specimens() * pairs_.channels + SCBD_LANES);
    std::vector<double> totals(t.size(), -sdk::kUnbounded);
    for (size_t lag = 1; lag < pairs_.channels; ++lag) {
      size_t count = 0;
      for (size_t i = pairs_.group_starts[group]; i < pairs_.group_starts[group + 1]; ++i) {
        scores_at_lag(pairs_, scale, i, lag, scores + count);
        count += pairs_.channels - lag;
      }
      const auto [least, most] = score_range(scores, count);
      for (size_t i = 0; i < t.size(); ++i) {
        const double top = std::max(t[i] * least, t[i] * most);
        totals[i] = log_add(totals[i], log_sum_exp(scores, count, t[i], top));
      }
    }
    for (size_t i = 0; i < t.size(); ++i) {
      workspace.log_sums[{group, log_sigma, t[i]}] = totals[i];
    }
  }

  Pairs pairs_;
  std::unique_ptr<Totals> totals_ = std::make_unique<Totals>();
};

}  // namespace
}  // namespace scbd::plugins

SCBD_PLUGIN("ftir-dpd", SCBD_VERSION, scbd::plugins::FtirDpd)

#include "likelihood/series_outliers.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace scbd {
namespace {

// Of each row's density to the floor, averaged over its group's draws.
Vector ratios_to_floor(const SurveyTask& task, const BankSurvey& survey, const OutlierLaw& law,
                       const DensityRows& all_rows) {
  constexpr size_t kDrawsTried = 16;
  Vector ratios(all_rows.count(), HUGE_VAL);
  DensitySession session(task.problem.loss);
  AlignedDoubles logs;
  const Groups& groups = task.problem.groups;
  std::vector<size_t> every_row(all_rows.count());
  std::iota(every_row.begin(), every_row.end(), 0);
  for (const auto& [group, draws] : survey.draws) {
    const std::vector<size_t>& places = groups.varying.empty() ? every_row : groups.rows[group];
    const DensityRows rows = all_rows.pick(places);
    for (const size_t place : places) ratios[place] = 0;
    for (size_t k = 0; k < kDrawsTried; ++k) {
      const Vector theta = task.problem.space.theta_at(draws[k * draws.size() / kDrawsTried]);
      if (!std::isfinite(session.write_logs(task.density, theta, rows, logs))) continue;
      for (size_t i = 0; i < places.size(); ++i) {
        ratios[places[i]] += std::exp(logs[i] - law.log_floors()[places[i]]) / kDrawsTried;
      }
    }
  }
  return ratios;
}

// By expectation-maximisation.
double share_of_floor(const Vector& ratios) {
  constexpr size_t kPasses = 20;
  const auto count = static_cast<double>(ratios.size());
  double share = 0.1 / count;
  for (size_t pass = 0; pass < kPasses; ++pass) {
    double expected = 0.1;
    for (const double ratio : ratios) expected += share / (share + (1 - share) * ratio);
    share = std::min(0.5, expected / (count + 1));
  }
  return share;
}

}  // namespace

// A row is an outlier where the floor explains it better, at the share that the floor earns. An
// outlier makes the next row look like one too, so of a new run only the first is set aside.
//
// A slip in the record is gone by the next step, but a real shock lingers (Fox 1972). So a row
// stays where the steps after it are clearly likelier with it.
std::vector<uint64_t> find_series_outliers(const SurveyTask& task, const BankSurvey& survey,
                                           const RowCoding& coding,
                                           const std::vector<uint64_t>& skipped_rows) {
  constexpr double kMostShare = 0.1;
  constexpr size_t kStepsAfter = 10;
  constexpr double kClearNats = 3;
  const std::optional<OutlierLaw> law = outlier_law_for(task.density, task.rows, 0);
  if (!law) return {};
  const Vector ratios = ratios_to_floor(task, survey, *law, task.rows);
  const double share = share_of_floor(ratios);
  if (share > kMostShare) return {};
  std::vector<uint64_t> found;
  for (const std::vector<size_t>& places : task.problem.groups.rows) {
    bool after_new_one = false;
    for (const size_t place : places) {
      const bool outlying = ratios[place] < share;
      if (outlying && !after_new_one) found.push_back(place);
      after_new_one = outlying && !std::ranges::binary_search(skipped_rows, place);
    }
  }
  if (found.empty()) return {};
  std::ranges::sort(found);

  const Vector told = ratios_to_floor(task, survey, *law, coding.observed_skipping({}));
  const Vector untold = ratios_to_floor(task, survey, *law, coding.observed_skipping(found));
  std::vector<uint64_t> slips;
  for (const std::vector<size_t>& places : task.problem.groups.rows) {
    for (size_t t = 0; t < places.size(); ++t) {
      if (!std::ranges::binary_search(found, places[t])) continue;
      double gain = 0;
      for (size_t u = t + 1; u < std::min(places.size(), t + 1 + kStepsAfter); ++u)
        gain += std::log((told[places[u]] + share) / (untold[places[u]] + share));
      if (!(gain > kClearNats)) slips.push_back(places[t]);
    }
  }
  std::ranges::sort(slips);
  return slips;
}

}  // namespace scbd

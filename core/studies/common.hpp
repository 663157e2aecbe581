// What the studies share.
#pragma once

#include <cmath>

#include "analysis/power_law.hpp"
#include "locate/locate.hpp"
#include "report/study.hpp"
#include "selection/reports.hpp"
#include "weight/weight.hpp"

namespace scbd {

struct Study {
  const Problem& problem;
  const StudySettings& settings;
  Observer& observer;
  Work& work;
  StudyReport report;

  [[nodiscard]] Stream stream(uint64_t role) const {
    return Stream(problem.settings.seed, Purpose::kStudy).child(role);
  }

  // Shows and keeps each warning once.
  void warn(const std::vector<Warning>& warnings);

  // `variant` is the study's problem, or one made from it.
  Location find_posterior(const Problem& variant);
};

// Each throws BadSetting only before any long work.
void variance_study(Study& study);
void budget_study(Study& study);
void target_study(Study& study);
void sensitivity_study(Study& study);
void compare_study(Study& study);

inline constexpr double kNoFigure = std::numeric_limits<double>::quiet_NaN();

// One for each rule of the study, with the run file's input map and estimator if it names any.
std::vector<BlockDesign> studied_families(const Study& study, const Target& target);

// study.B, or else blocks.B if it lists enough sizes for a fit. In ascending order.
std::vector<size_t> listed_sizes(const Study& study);

// The family's smallest size from each of `wanted` on, each once. With `preferred`, only the sizes
// at which its rule is at its best.
std::vector<size_t> sizes_from(const Target& target, const BlockDesign& family,
                               const std::vector<size_t>& wanted, bool preferred);

// Of one free parameter.
BlockMoments weighted_moments(const std::vector<Vector>& states, const Vector& masses,
                              size_t parameter);

// The columns slope, lower, upper and points.
StudyRow with_fit(StudyRow row, const std::vector<Measured>& points);

// The columns rule, K, B, M, widen, tent and estimator; empty ones without blocks.
StudyRow with_blocks(StudyRow row, const Candidate* candidate);

Plot log_log_plot(std::string title, std::string x_label, std::string y_label);

// Dots and their fitted line, and rings for the points that were left out.
void add_fit(Plot& plot, const std::string& label, size_t colour,
             const std::vector<Measured>& fitted, const std::vector<Measured>& left_out = {});

}  // namespace scbd

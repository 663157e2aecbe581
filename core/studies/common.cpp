#include "studies/common.hpp"

#include <algorithm>

#include "locate/families.hpp"
#include "weight/block_plan.hpp"

namespace scbd {
namespace {

Series markers(Series::Style style, size_t colour, const std::vector<Measured>& points) {
  Series series{.style = style, .colour = plot_colour(colour)};
  for (const Measured& point : points) {
    series.x.push_back(point.x);
    series.y.push_back(point.y);
    // A bar that reached zero would stretch a logarithmic axis without end.
    series.errors.push_back(point.error < point.y / 2 ? point.error : kNoFigure);
  }
  return series;
}

}  // namespace

void Study::warn(const std::vector<Warning>& warnings) {
  for (const Warning& warning : warnings) {
    if (std::ranges::count(report.warnings, warning.message, &Warning::message) > 0) continue;
    report.warnings.push_back(warning);
    observer.warning(warning);
  }
}

Location Study::find_posterior(const Problem& variant) {
  Location location = locate(variant, work);
  warn(location.warnings);
  work.enter(report.study);
  return location;
}

std::vector<BlockDesign> studied_families(const Study& study, const Target& target) {
  BlockSettings blocks = with_plain_defaults(study.problem.settings.blocks);
  blocks.rules = study.settings.rules;
  blocks.widenings.resize(1);
  blocks.tents.resize(1);
  blocks.estimators.resize(1);
  return block_families(target, blocks);
}

std::vector<size_t> listed_sizes(const Study& study) {
  const std::vector<size_t>& candidates = study.problem.settings.blocks.block_sizes;
  std::vector<size_t> sizes = study.settings.block_sizes;
  if (sizes.empty() && candidates.size() >= 3) sizes = candidates;
  std::ranges::sort(sizes);
  return sizes;
}

std::vector<size_t> sizes_from(const Target& target, const BlockDesign& family,
                               const std::vector<size_t>& wanted, bool preferred) {
  const Rule rule(target.registry->rule(family.rule));
  const size_t dimension = point_dimension(target.loss.info(), family.estimator);
  std::vector<size_t> sizes;
  for (const size_t least : wanted) {
    const size_t size =
        preferred ? next_block_size(target, family, least)
                  : next_block_size(target, family, least, {rule.served_size(dimension, least)});
    if (size > 0 && (sizes.empty() || size > sizes.back())) sizes.push_back(size);
  }
  return sizes;
}

BlockMoments weighted_moments(const std::vector<Vector>& states, const Vector& masses,
                              size_t parameter) {
  BlockMoments moments;
  for (size_t j = 0; j < states.size(); ++j) moments.mean += masses[j] * states[j][parameter];
  for (size_t j = 0; j < states.size(); ++j) {
    moments.variance += masses[j] * std::pow(states[j][parameter] - moments.mean, 2);
  }
  return moments;
}

StudyRow with_fit(StudyRow row, const std::vector<Measured>& points) {
  const PowerLaw law = fit_power_law(points);
  row.insert(row.end(), {{"slope", law.slope},
                         {"lower", law.lower},
                         {"upper", law.upper},
                         {"points", points.size()}});
  return row;
}

StudyRow with_blocks(StudyRow row, const Candidate* candidate) {
  const Candidate blocks = candidate != nullptr ? *candidate : Candidate{};
  const StudyRow cells{{"rule", blocks.blocks.rule},
                       {"K", blocks.block_count},
                       {"B", blocks.blocks.size},
                       {"M", blocks.budget()},
                       {"widen", blocks.blocks.widen},
                       {"tent", blocks.blocks.tent ? "true" : "false"},
                       {"estimator", estimator_name(blocks.blocks.estimator)}};
  for (const auto& [name, cell] : cells) {
    const StudyCell empty = std::holds_alternative<std::string>(cell) ? StudyCell("") : kNoFigure;
    row.emplace_back(name, candidate != nullptr ? cell : empty);
  }
  return row;
}

Plot log_log_plot(std::string title, std::string x_label, std::string y_label) {
  return {.title = std::move(title),
          .x = {.label = std::move(x_label), .log = true},
          .y = {.label = std::move(y_label), .log = true},
          .width = 420,
          .height = 300};
}

void add_fit(Plot& plot, const std::string& label, size_t colour,
             const std::vector<Measured>& fitted, const std::vector<Measured>& left_out) {
  const PowerLaw law = fit_power_law(fitted);
  Series line{.colour = plot_colour(colour), .weight = 1};
  for (const Measured& point : fitted) {
    line.x.push_back(point.x);
    line.y.push_back(law.at(point.x));
  }
  plot.series.push_back(std::move(line));
  plot.series.push_back(markers(Series::Style::kRings, colour, left_out));
  plot.series.push_back(markers(Series::Style::kDots, colour, fitted));
  plot.series.back().label = label;
}

}  // namespace scbd

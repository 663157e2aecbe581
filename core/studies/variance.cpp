// The variance of one block against its size, and the exponent alpha in variance ~ B^-alpha.
#include <algorithm>

#include "base/bad_setting.hpp"
#include "base/names.hpp"
#include "selection/states.hpp"
#include "studies/common.hpp"
#include "weight/trials.hpp"

namespace scbd {
namespace {

constexpr size_t kVarianceBatches = 16;
constexpr size_t kVarianceBlocks = 2048;

// Averaged over the states.
Measured block_variance(const Target& target, const BlockDesign& design, const StateSet& states,
                        size_t blocks, const Stream& stream, Work& work) {
  Trials trials(target, {design, {1}, states.states, stream, false, kVarianceBatches});
  trials.extend(std::max<size_t>(2, (blocks + kVarianceBatches - 1) / kVarianceBatches), work);
  Vector variances(kVarianceBatches);
  for (size_t j = 0; j < states.states.size(); ++j) {
    for (size_t batch = 0; batch < kVarianceBatches; ++batch) {
      const Tally& tally = trials.batches()[j][batch];
      if (tally.possible()) variances[batch] += states.masses[j] * tally.tau2(1);
    }
  }
  const BlockMoments moments = block_moments(variances);
  return {static_cast<double>(design.size), moments.mean,
          std::sqrt(moments.variance / kVarianceBatches)};
}

}  // namespace

void variance_study(Study& study) {
  if (study.settings.repeats == 0) throw BadSetting("study.repeats", "a variance needs repeats");
  const Location location = study.find_posterior(study.problem);
  Target target = located_target(study.problem, location);
  target.corrected = false;
  const StateSet states = study.settings.states
                              ? design_states(target, *study.settings.states, location.pilot,
                                              study.stream(0), study.work)
                              : StateSet{StateDesign::kList, {location.pilot.centre}, {1}};
  const size_t blocks =
      study.settings.repeats.value_or(std::max<size_t>(64, kVarianceBlocks / states.states.size()));
  const std::vector<size_t> listed = listed_sizes(study);
  const std::vector<size_t> wanted =
      listed.empty() ? std::vector<size_t>{16, 32, 64, 128, 256, 512, 1024} : listed;

  StudyTable variances{"variances", "The variance of one block"};
  StudyTable rules{"rules", "The exponent in variance ~ B^-alpha, with 95% limits", {}, true};
  Plot plot = log_log_plot("Variance of one block", "B", "variance");
  const std::vector<BlockDesign> families = studied_families(study, target);
  for (size_t i = 0; i < families.size(); ++i) {
    BlockDesign design = families[i];
    std::vector<Measured> fitted;
    std::vector<Measured> left_out;
    double floor = std::pow(1e-14 * target.offset, 2);
    for (const size_t size : sizes_from(target, design, wanted, listed.empty())) {
      design.size = size;
      const Measured point = block_variance(target, design, states, blocks,
                                            study.stream(1).child(i).child(size), study.work);
      const bool resolved = point.y > floor;
      (resolved ? fitted : left_out).push_back(point);
      floor = std::max(floor, 1e-24 * point.y);
      variances.rows.push_back({{"rule", design.rule},
                                {"B", size},
                                {"variance", point.y},
                                {"standard_error", point.error},
                                {"status", resolved ? "fitted" : "rounding"}});
    }
    const PowerLaw law = fit_power_law(fitted);
    rules.rows.push_back({{"rule", design.rule},
                          {"alpha", -law.slope},
                          {"lower", -law.upper},
                          {"upper", -law.lower},
                          {"points", fitted.size()}});
    add_fit(plot, design.rule, i, fitted, left_out);
    study.work.progress(static_cast<double>(i + 1) / static_cast<double>(families.size()));
  }
  study.report.tables = {variances, rules};
  study.report.plots = {{"variances", plot}};
  study.report.notes.push_back(
      states.states.size() > 1
          ? "Averaged over " + std::to_string(states.states.size()) + " states."
          : "Measured at " + format_state(target.space->names(), states.states.front()) + ".");
}

}  // namespace scbd

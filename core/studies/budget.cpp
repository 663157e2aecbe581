// The selected budget M against beta or n, beside what the Gaussian planner asks for.
#include <algorithm>
#include <map>

#include "base/bad_setting.hpp"
#include "locate/block_size_search.hpp"
#include "sampler/iid_points.hpp"
#include "selection/planner.hpp"
#include "selection/states.hpp"
#include "studies/common.hpp"
#include "studies/variants.hpp"
#include "tuning/select.hpp"

namespace scbd {
namespace {

std::vector<Problem> budget_problems(const Study& study) {
  const StudySettings& settings = study.settings;
  if (!settings.observation_counts.empty() && !settings.betas.empty()) {
    throw BadSetting("study.n", R"(give either "n" or "beta", not both)");
  }
  Problem base = study.problem;
  BlockSettings& blocks = base.settings.blocks;
  if (blocks.fixed()) {
    blocks.block_counts.clear();
    blocks.block_sizes.clear();
    base.settings.screen.enabled = base.settings.audit.enabled = true;
  }
  if (!base.settings.sampler.method.uses_blocks)
    base.settings.sampler.method = all_methods().front();

  std::vector<Problem> problems;
  for (const size_t count : settings.observation_counts) {
    problems.push_back(blame("study.n", [&] { return with_observations(base, count); }));
  }
  for (const double beta : settings.betas) problems.push_back(with_beta(base, beta));
  if (problems.empty()) {
    if (base.beta == 0) throw BadSetting("beta", "0 cannot be scaled; list values in study.beta");
    for (const double scale : {0.25, 0.5, 1.0, 2.0, 4.0, 8.0}) {
      problems.push_back(with_beta(base, scale * base.beta));
    }
  }
  return problems;
}

// The smallest budget at which Gaussian blocks would pass the screen at every state.
std::optional<Candidate> gaussian_plan(const SelectionTask& task, BlockDesign design,
                                       const std::vector<Vector>& states, const Stream& stream,
                                       Work& work) {
  constexpr size_t kPlanningBlocks = 256;
  constexpr size_t kIidPoints = 64;
  constexpr size_t kLargestMeasured = 1 << 14;
  const Target& target = task.target;
  const bool iid =
      Rule(target.registry->rule(design.rule)).iid() && design.estimator == Estimator::kPointwise;
  std::vector<size_t> counts = task.blocks.block_counts;
  std::erase(counts, 1);
  if (counts.empty()) counts = {5, 6, 7, 8, 9, 10};

  std::optional<Candidate> best;
  design.size = next_block_size(target, design, iid ? kIidPoints : 1);
  while (design.size > 0 && design.size <= kLargestMeasured &&
         !(best && best->budget() <= design.size * std::ranges::min(counts))) {
    const Vector noises = measure_block_noise(target, design, states, kPlanningBlocks,
                                              stream.child(design.size), work)
                              .noises;
    for (const size_t count : counts) {
      const double excess = (noises.empty() ? 0 : noises.back()) / static_cast<double>(count) /
                            gaussian_tau2_cap(count, task.screen.q0);
      if (!(excess <= (iid ? 1e12 : 1))) continue;
      Candidate plan{design, count};
      if (iid) {  // The variance falls as 1 / B exactly, so one size tells of all.
        plan.blocks.size = 1 + static_cast<size_t>(excess * static_cast<double>(design.size));
      }
      if (!best || plan.budget() < best->budget()) best = plan;
    }
    design.size = iid ? 0 : next_block_size(target, design, design.size + (design.size + 7) / 8);
  }
  return best;
}

class BudgetCurves {
 public:
  explicit BudgetCurves(Study& study) : study_(study) {}

  void add(const Problem& problem) {
    const Location location = study_.find_posterior(problem);
    const Target target = located_target(problem, location);
    const SelectionTask task = selection_task(problem, target, location.pilot);
    Selection selection;
    const bool found = select_blocks(task, selection, study_.work);
    const AuditReport* audit = found ? final_audit(selection) : nullptr;
    const char* decision = audit != nullptr ? decision_name(audit->decision) : "not audited";
    StudyRow row = with_blocks(start(problem), found ? &selection.selected : nullptr);
    row.insert(row.end(), {{"tv", audit != nullptr ? audit->tv : kNoFigure},
                           {"tv_mcse", audit != nullptr ? audit->tv_mcse : kNoFigure},
                           {"decision", found ? decision : "no blocks passed"}});
    selected_.rows.push_back(std::move(row));
    if (found) {
      const bool sound = audit == nullptr || audit->decision == Decision::kPass;
      (sound ? passed_ : unresolved_).push_back(point(problem, selection.selected));
    }

    // The plans keep to the first choice's family, so that each is one curve.
    study_.work.enter("budget");
    if (families_.empty()) families_ = {iid_design(target, 0)};
    if (found && families_.size() == 1 && selection.selected.blocks.rule != families_[0].rule) {
      families_.push_back(selection.selected.blocks);
    }
    const StateSet states =
        design_states(target, task.screen.states, location.pilot, study_.stream(0), study_.work);
    for (const BlockDesign& family : families_) {
      if (const auto plan =
              gaussian_plan(task, family, states.states, study_.stream(1), study_.work)) {
        planned_.rows.push_back(with_blocks(start(problem), &*plan));
        plans_[family.rule].push_back(point(problem, *plan));
      }
    }
  }

  void finish() {
    const std::string x = by_count() ? "n" : "beta";
    StudyTable slopes{
        "slopes", "The slope of log M against log " + x + ", with 95% limits", {}, true};
    Plot plot = log_log_plot("Budget of a weight", x, "M");
    slopes.rows.push_back(with_fit({{"curve", "selected"}}, passed_));
    add_fit(plot, "selected", 0, passed_, unresolved_);
    for (const auto& [rule, points] : plans_) {
      add_fit(plot, "plan, " + rule, slopes.rows.size(), points);
      slopes.rows.push_back(with_fit({{"curve", "plan-" + rule}}, points));
    }
    study_.report.tables = {selected_, planned_, slopes};
    study_.report.plots = {{"budgets", plot}};
    if (!unresolved_.empty()) {
      study_.report.notes.emplace_back("The fit leaves out budgets whose audit did not pass.");
    }
  }

 private:
  [[nodiscard]] bool by_count() const { return !study_.settings.observation_counts.empty(); }

  [[nodiscard]] StudyRow start(const Problem& problem) const {
    StudyRow row{{"beta", problem.beta}};
    if (by_count()) row.emplace(row.begin(), "n", problem.loss.info().observation_count);
    return row;
  }

  [[nodiscard]] Measured point(const Problem& problem, const Candidate& candidate) const {
    return {by_count() ? static_cast<double>(problem.loss.info().observation_count) : problem.beta,
            static_cast<double>(candidate.budget())};
  }

  Study& study_;
  StudyTable selected_{"selected", "The selected blocks"};
  StudyTable planned_{"planned",
                      "The Gaussian plan, which looks at signs alone",
                      {"n", "beta", "rule", "K", "B", "M"}};
  std::vector<Measured> passed_;
  std::vector<Measured> unresolved_;
  std::vector<BlockDesign> families_;
  std::map<std::string, std::vector<Measured>> plans_;
};

}  // namespace

void budget_study(Study& study) {
  BudgetCurves curves(study);
  for (const Problem& problem : budget_problems(study)) curves.add(problem);
  curves.finish();
}

}  // namespace scbd

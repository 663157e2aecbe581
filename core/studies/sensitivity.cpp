// The posterior again at larger budgets, and under other values of beta, q0 and epsilon.
#include <fmt/format.h>

#include <algorithm>

#include "base/errors.hpp"
#include "pipeline/run.hpp"
#include "studies/common.hpp"
#include "studies/variants.hpp"

namespace scbd {
namespace {

// A run's warnings belong to its row, so only its progress is passed on.
class ProgressOnly : public Observer {
 public:
  explicit ProgressOnly(Observer& observer) : observer_(observer) {}
  void progress(const Progress& progress) override { observer_.progress(progress); }

 private:
  Observer& observer_;
};

class Sensitivity {
 public:
  explicit Sensitivity(Study& study) : study_(study), base_(study.problem) {
    MethodInfo& method = base_.settings.sampler.method;
    if (!method.uses_blocks) method = all_methods().front();
    plot_.x.label = "run";
    plot_.y.label = "shift of the mean, in sds";
    for (const std::string& name : base_.space.names()) {
      plot_.series.push_back({.style = Series::Style::kDots,
                              .label = name,
                              .colour = plot_colour(plot_.series.size())});
    }
    first_ = sample(base_);
    record("none", "base", base_, &first_);
  }

  // Chains of their own, so that agreement means something.
  void vary_budget(std::vector<size_t> sizes) {
    const Candidate chosen = first_.selection->selected;
    const bool preferred = sizes.empty();
    if (preferred) sizes = {2 * chosen.blocks.size, 4 * chosen.blocks.size};
    std::ranges::sort(sizes);
    for (const size_t size : sizes_from(plain_target(base_), chosen.blocks, sizes, preferred)) {
      Problem problem = base_;
      problem.settings.seed += runs_.rows.size();
      problem.settings.blocks = {
          {chosen.blocks.rule},  {chosen.block_count}, {size},
          {chosen.blocks.widen}, {chosen.blocks.tent}, {chosen.blocks.estimator}};
      problem.settings.screen.enabled = problem.settings.audit.enabled = false;
      attempt("budget", fmt::format("B={}", size), problem);
    }
  }

  void vary_beta(const Vector& betas) {
    for (const double beta : betas) {
      attempt("beta", fmt::format("beta={:g}", beta), with_beta(base_, beta));
    }
  }

  // Every pair, on the first run's random numbers, so that only the thresholds change the choice.
  void vary_thresholds(const Vector& q0s, const Vector& epsilons) {
    if (base_.settings.blocks.fixed()) {
      study_.report.notes.emplace_back("The blocks are fixed, so q0 and epsilon change nothing.");
      return;
    }
    for (const double epsilon : epsilons) {
      for (const double q0 : q0s) {
        if (q0 == base_.settings.screen.q0 && epsilon == base_.settings.audit.epsilon) continue;
        Problem problem = base_;
        problem.settings.screen.q0 = q0;
        problem.settings.audit.epsilon = epsilon;
        attempt("thresholds", fmt::format("q0={:g}, epsilon={:g}", q0, epsilon), problem);
      }
    }
  }

  void finish() {
    study_.report.tables = {runs_, posteriors_};
    study_.report.plots = {{"shifts", plot_}};
    study_.report.notes.emplace_back(
        "A shift is in the first run's sds. Only beta changes the intended posterior; any other "
        "shift beyond a few times its MCSE comes from the blocks.");
  }

 private:
  Result sample(const Problem& problem) {
    ProgressOnly observer(study_.observer);
    Result result = run(problem, {}, study_.work.executor(), observer).result;
    study_.report.cost += total_cost(result).counts;
    return result;
  }

  void attempt(const char* varied, const std::string& label, const Problem& problem) {
    try {
      const Result result = sample(problem);
      record(varied, label, problem, &result);
    } catch (const NoConfiguration&) {
      record(varied, label, problem, nullptr);
    }
  }

  void record(const char* varied, const std::string& label, const Problem& problem,
              const Result* result) {
    const Selection* selection = result != nullptr ? &*result->selection : nullptr;
    const AuditReport* audit = selection != nullptr ? final_audit(*selection) : nullptr;
    const bool held_out = selection != nullptr && selection->holdout;
    const char* decision = audit != nullptr ? decision_name(audit->decision) : "not audited";
    const size_t number = runs_.rows.size() + 1;
    StudyRow row = with_blocks({{"label", label},
                                {"run", number},
                                {"varied", varied},
                                {"beta", problem.beta},
                                {"q0", problem.settings.screen.q0},
                                {"epsilon", problem.settings.audit.epsilon}},
                               selection != nullptr ? &selection->selected : nullptr);
    row.insert(row.end(), {{"tv", audit != nullptr ? audit->tv : kNoFigure},
                           {"tv_mcse", audit != nullptr ? audit->tv_mcse : kNoFigure},
                           {"holdout_tv", held_out ? selection->holdout->tv : kNoFigure},
                           {"holdout_tv_mcse", held_out ? selection->holdout->tv_mcse : kNoFigure},
                           {"decision", result != nullptr ? decision : "no blocks passed"}});
    runs_.rows.push_back(std::move(row));
    if (result == nullptr) return;

    for (const Warning& warning : result->warnings) {
      study_.warn({{warning.code, label + ": " + warning.message, warning.finding}});
    }
    for (size_t j = 0; j < result->names.size(); ++j) {
      const ParameterSummary& found = result->posterior[j];
      const ParameterSummary& first = first_.posterior[j];
      const double shift = (found.mean - first.mean) / first.sd;
      const double error = number > 1 ? std::hypot(found.mcse, first.mcse) / first.sd : 0;
      posteriors_.rows.push_back({{"label", label},
                                  {"parameter", result->names[j]},
                                  {"run", number},
                                  {"mean", found.mean},
                                  {"mcse", found.mcse},
                                  {"sd", found.sd},
                                  {"ess", found.ess},
                                  {"shift", shift},
                                  {"shift_mcse", error}});
      Series& series = plot_.series[j];
      const double place =
          (static_cast<double>(j) + 0.5) / static_cast<double>(plot_.series.size());
      series.x.push_back(static_cast<double>(number) + 0.4 * (place - 0.5));
      series.y.push_back(shift);
      series.errors.push_back(2 * error);
    }
  }

  Study& study_;
  Problem base_;
  Result first_;
  StudyTable runs_{"runs", "The runs", {"label", "run", "rule", "K", "B", "M", "tv", "decision"}};
  StudyTable posteriors_{"posteriors",
                         "Their posteriors",
                         {"label", "parameter", "mean", "mcse", "sd", "shift", "shift_mcse"}};
  Plot plot_{.title = "Sensitivity of the posterior", .level = 0, .width = 420, .height = 300};
};

}  // namespace

void sensitivity_study(Study& study) {
  const StudySettings& given = study.settings;
  const double beta = study.problem.beta;
  const double q0 = study.problem.settings.screen.q0;
  const double epsilon = study.problem.settings.audit.epsilon;
  const bool thresholds = !given.q0s.empty() || !given.epsilons.empty();
  Sensitivity sensitivity(study);
  if (given.block_sizes.empty() && given.betas.empty() && !thresholds) {
    sensitivity.vary_budget({});
    sensitivity.vary_beta({beta / 2, 2 * beta});
    sensitivity.vary_thresholds({q0 / 5, std::min(4 * q0, 0.45)}, {epsilon});
    if (!study.problem.settings.blocks.fixed()) {
      sensitivity.vary_thresholds({q0}, {epsilon / 2, std::min(3 * epsilon, 1.0)});
    }
  }
  if (!given.block_sizes.empty()) sensitivity.vary_budget(given.block_sizes);
  sensitivity.vary_beta(given.betas);
  if (thresholds) {
    sensitivity.vary_thresholds(given.q0s.empty() ? Vector{q0} : given.q0s,
                                given.epsilons.empty() ? Vector{epsilon} : given.epsilons);
  }
  sensitivity.finish();
}

}  // namespace scbd

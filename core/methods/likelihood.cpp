// The methods for a loss that gives each row's density: `exact` where that is known, and `learned`
// where it comes from simulations.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/format.hpp"
#include "base/policy.hpp"
#include "input/binary_table.hpp"
#include "likelihood/likelihood_budget.hpp"
#include "methods/density_posterior.hpp"
#include "methods/pooled_draws.hpp"
#include "simulations/stored.hpp"

namespace scbd {
namespace {

constexpr double kSmallLearningError = 0.25;  // In sds.

void warn_of_fresh_check(const FreshCheck& check, std::vector<Warning>& warnings) {
  constexpr double kMostLostNats = 0.02;
  const auto is_off_by = [&](double factor, double errors) {
    return check.lambda + errors * check.lambda_error < factor ||
           check.lambda - errors * check.lambda_error > 1 / factor;
  };
  if (is_off_by(0.8, 2)) {
    warnings.push_back(
        {"likelihood-misfit",
         fmt::format("Fresh simulations say {:.0f}% as much of theta as the learned likelihood "
                     "claims, so its intervals may miss. If an output is capped at some function "
                     "of the covariates, give that cap as a covariate. Otherwise raise "
                     "budget.calls, or use a kernel loss, which learns nothing.",
                     100 * std::max(0.0, check.lambda)),
         {is_off_by(0.6, 3) ? Severity::kUnsound : Severity::kCare,
          "fresh simulations contradict the learned likelihood"}});
  }
  if (check.lost_nats > kMostLostNats) {
    warnings.push_back(
        {"series-memory",
         fmt::format("On fresh series, each step's residual still depends on earlier ones. So the "
                     "summary of the past has lost about {} nats a step, and the intervals are "
                     "wider than the exact likelihood's, or off. Give what drives the series, such "
                     "as a season's phase, as covariates, or raise budget.calls.",
                     format_figure(check.lost_nats, 2)),
         {.gist = "the series has a memory that the learned likelihood does not carry"}});
  }
}

void note_rounding(const FittedDensity& fitted, std::vector<Warning>& notes) {
  for (size_t j = 0; j < fitted.coding.roundings().size(); ++j) {
    const double step = fitted.coding.roundings()[j].step;
    if (step == 0) continue;
    notes.push_back(
        {"rounded-data",
         fmt::format(R"(The data have "{}" in steps of {:.6g}, so its simulations were )"
                     "rounded to the nearest step. If the data were cut off instead, "
                     "have the simulator do likewise.",
                     excerpt(fitted.problem.loss.density_names()[j]), step),
         {Severity::kNote}});
  }
}

// Also lists the thetas at which to simulate.
void ask_for_simulations(const DensityTask& task, const std::string& fault,
                         LikelihoodFindings& findings) {
  constexpr size_t kThetas = 1000;
  const ParameterSpace& space = task.run.problem.space;
  RowTable needed;
  for (const std::string& name : space.names()) needed.add_column(name);
  std::vector<Vector> columns(space.dimension());
  for (const Vector& position : task.rounds.region_draws(kThetas)) {
    const Vector state = space.state(position);
    needed.values.insert(needed.values.end(), state.begin(), state.end());
    for (size_t j = 0; j < state.size(); ++j) columns[j].push_back(state[j]);
  }
  findings.tables["needed"] = std::make_shared<const RowTable>(std::move(needed));
  if (fault.empty()) return;
  std::string ranges;
  for (size_t j = 0; j < columns.size(); ++j) {
    std::ranges::sort(columns[j]);
    ranges += fmt::format("{}{} from {:.4g} to {:.4g}", j > 0 ? ", " : "", space.names()[j],
                          columns[j][kThetas / 20], columns[j][kThetas - 1 - kThetas / 20]);
  }
  findings.warnings.push_back(
      {"simulations-lacking",
       fmt::format("The stored simulations do not cover this fit: {}. More are needed with {}, and "
                   "perhaps beyond. The table needed.csv lists such thetas for `scbd simulate "
                   "--at`. Or give loss.simulator and budget enough, and it adds what is lacking.",
                   fault, ranges),
       {Severity::kUnsound, "the stored simulations do not cover it"}});
}

void report_learning(const DensityTask& task, const DensityPosterior& posterior,
                     const std::string& data_beyond, LikelihoodFindings& findings) {
  constexpr size_t kMostBankedRows = 4'000'000;
  const Problem& problem = task.run.problem;
  const LikelihoodProgress& progress = *task.run.likelihood;
  const Batches all = task.rounds.batches();
  findings.details = {{"rounds", static_cast<double>(progress.bank.size())},
                      {"fit_error_sds", posterior.error},
                      {"fresh_lambda", posterior.check->lambda},
                      {"fresh_lambda_se", posterior.check->lambda_error}};
  if (problem.loss.is_series()) findings.details["lost_nats"] = posterior.check->lost_nats;
  if (!task.run.stored->empty()) {
    double rows = 0;
    for (const BankRound& round : *task.run.stored) rows += static_cast<double>(round.row_count());
    findings.details["stored_rows"] = rows;
  }
  if (!task.rounds.simulates_near_posterior()) {
    const bool leaves = posterior.leaves_simulations;
    if (leaves || !data_beyond.empty() || posterior.error > kSmallLearningError) {
      ask_for_simulations(
          task,
          leaves && data_beyond.empty() ? "the posterior lies beyond their thetas" : data_beyond,
          findings);
    }
  } else if (!progress.located || (posterior.leaves_simulations && !problem.groups.exist())) {
    findings.warnings.push_back(
        {"likelihood-unsettled",
         fmt::format("The posterior was still moving, or lies at the edge of the simulations from "
                     "which the likelihood was learned. Use --resume with a budget.calls of about "
                     "{}, or give a prior that lies nearer the data.",
                     format_figure(4 * progress.planned_calls, 2)),
         {Severity::kUnsound,
          "the calls ran out before the likelihood had been learned near the posterior"}});
  }
  warn_of_fresh_check(*posterior.check, findings.warnings);
  const auto has_failure = [](const BankedBatch& batch) {
    return batch.possible() && batch.failures() > 0;
  };
  if (problem.loss.record().failures == Failures::kError && std::ranges::any_of(all, has_failure)) {
    findings.warnings.push_back(
        {"nan-in-search",
         "The simulator gave NaN or an infinity far from the posterior. Each counted as an outcome "
         "that the data never show. To say so yourself, set loss.failures to \"penalise\"."});
  }
  std::span<const BankedBatch> kept = all;
  for (size_t rows = rows_in(all); rows > kMostBankedRows; kept = kept.subspan(1)) {
    rows -= kept.front().size();
  }
  findings.tables[kBankTable] =
      std::make_shared<const RowTable>(simulations_table(problem, kept, true));
}

// Whether more calls are to come: where stored simulations fall short and, without a budget, until
// the error is small or they have twice grown.
bool plan_more_calls(const DensityTask& task, const DensityPosterior& posterior, bool covered) {
  constexpr double kGrowth = 2.5;
  const MethodRun& run = task.run;
  if (!task.rounds.learns() || !run.problem.loss.can_simulate()) return false;
  if (!task.rounds.simulates_near_posterior()) {
    // Where the search spent this much of the plan, the stored simulations did not serve the fit.
    constexpr double kMostShareOfPlan = 0.05;
    const bool served = static_cast<double>(run.work.budget().spent()) <
                        kMostShareOfPlan * run.likelihood->planned_calls;
    run.likelihood->stored_fell_short =
        (posterior.error > (served ? VerdictPolicy::kLargeError : kSmallLearningError) ||
         !covered || posterior.leaves_simulations) &&
        run.work.budget().remaining() >= least_likelihood_calls(run.problem);
    return run.likelihood->stored_fell_short;
  }
  const double plan = kGrowth * run.likelihood->planned_calls;
  const bool leaves = posterior.leaves_simulations && !run.problem.groups.exist();
  if (run.work.budget().limit() || (posterior.error <= kSmallLearningError && !leaves) ||
      plan > std::min(most_unbudgeted_calls(run.problem),
                      1.1 * kGrowth * kGrowth * default_likelihood_calls(run.problem))) {
    return false;
  }
  task.rounds.extend_plan(plan);
  run.note(fmt::format("The {}, so the run goes on to about {} simulator calls.",
                       leaves ? "posterior is still moving"
                              : "error is still " + format_figure(posterior.error, 2) + " sd",
                       format_figure(plan, 2)));
  return true;
}

std::vector<ParameterSummary> conclude(const DensityTask& task, DensityPosterior& posterior,
                                       const std::string& data_beyond) {
  constexpr size_t kFewestRowsForUsualCheck = 8;
  MethodRun& run = task.run;
  const Problem& problem = run.problem;
  const Groups& groups = problem.groups;
  LikelihoodFindings findings;
  if (groups.exist()) findings.groups = {groups.column, groups.pooled()};
  for (const size_t j : groups.varying)
    findings.groups->varying.push_back(problem.space.names()[j]);
  const Vector errors = posterior.finish(findings);
  const DensityRows& rows = problem.loss.density_rows();
  note_rounding(task.fitted, findings.warnings);
  findings.checks_by_ranks =
      std::ranges::any_of(task.fitted.coding.roundings(), &Rounding::changes_cells) ||
      groups.exist() || problem.loss.is_series() || has_gaps(rows) ||
      !problem.loss.offers(Extension::kRows) ||
      (task.rounds.learns() && !task.rounds.simulates_near_posterior()) ||
      rows.count() < kFewestRowsForUsualCheck;
  if (posterior.check) {
    run.state.surrogate_figures = {.errors = errors, .largest_error = posterior.error};
    report_learning(task, posterior, data_beyond, findings);
  }
  run.state.likelihood = std::move(findings);
  run.commit();
  return summarise_with_errors(run.state.draws, errors);
}

class LikelihoodMethod final : public Method {
  std::vector<ParameterSummary> sample(MethodRun& run) const override {
    if (run.last_stage != LastStage::kSampling) return {};
    const Groups& groups = run.problem.groups;
    LikelihoodRounds rounds(run.problem, *run.stored, *run.likelihood, run.work, run.commit);
    rounds.locate([](double /*seconds*/) {});
    run.work.enter("sampling");
    while (true) {
      rounds.refine();
      const FittedDensity fitted = rounds.final_density();
      run.work.progress(0.6);
      const DensityTask task{run, rounds, fitted};
      const auto posterior = !groups.exist()     ? posterior_of_table(task)
                             : groups.separate() ? posterior_of_separate_groups(task)
                                                 : posterior_of_joint_groups(task);
      const std::string beyond =
          fitted.cloud ? data_beyond_simulations(run.problem, rounds.batches()) : "";
      if (!plan_more_calls(task, *posterior, beyond.empty())) {
        return conclude(task, *posterior, beyond);
      }
    }
  }

  void report(const Problem& /*problem*/, const Location& /*location*/, const MethodState& state,
              MethodReport& report) const override {
    report.chains.assign(state.draws.chains.size(),
                         {.acceptance = state.likelihood ? state.likelihood->acceptance : 1});
    if (!state.likelihood) return;
    report.sampler.details = state.likelihood->details;
    report.warnings = state.likelihood->warnings;
  }
};

}  // namespace

const Method& learned_method() {
  static const LikelihoodMethod kMethod;
  return kMethod;
}

const Method& exact_method() { return learned_method(); }

}  // namespace scbd

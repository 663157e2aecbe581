// The methods for a loss that gives each row's density: `exact` where that is known, and `learned`
// where it comes from simulations.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/format.hpp"
#include "likelihood/posterior.hpp"
#include "methods/pooled_draws.hpp"
#include "sampler/adaptation.hpp"
#include "sampler/population.hpp"

namespace scbd {
namespace {

// Each particle's draws stay together, so that their autocorrelation shows in the ESS.
std::vector<PooledDraw> by_particle(const std::vector<std::vector<PooledDraw>>& looks) {
  std::vector<PooledDraw> draws;
  for (size_t i = 0; i < looks.front().size(); ++i) {
    for (const std::vector<PooledDraw>& look : looks) draws.push_back(look[i]);
  }
  return draws;
}

// Under a learned density more draws than the target gain nothing, since its own error is larger.
void draw_likelihood_posterior(MethodRun& run, const LikelihoodRounds& rounds,
                               LikelihoodPosterior& posterior) {
  const SamplerSettings& settings = run.problem.settings.sampler;
  size_t length = settings.draws.value_or(std::min(
      settings.max_draws,
      static_cast<size_t>(std::ceil(settings.target_ess / static_cast<double>(settings.chains)))));
  std::vector<std::vector<PooledDraw>> looks;
  while (true) {
    while (looks.empty() || looks.size() * looks.front().size() < length * settings.chains) {
      const Particles& particles = posterior.next_draws();
      std::vector<PooledDraw>& look = looks.emplace_back();
      for (const Particle& one : particles.all())
        look.push_back({one.position, particles.log_target(one)});
      run.state.likelihood->acceptance = particles.acceptance();
    }
    store_pooled_draws(run, by_particle(looks), length, rounds.calls_to_try_draws(),
                       rounds.stream().child(6));
    double ess = HUGE_VAL;
    for (size_t j = 0; j < run.problem.space.dimension(); ++j)
      ess = std::fmin(ess, precision(run.state.draws, j).ess);
    if (rounds.learns() || settings.draws || ess >= settings.target_ess ||
        length >= settings.max_draws)
      return;
    length = std::min(settings.max_draws,
                      static_cast<size_t>(static_cast<double>(length) *
                                          std::min(4.0, 1.1 * settings.target_ess / ess)));
  }
}

void add_learning_warnings(const MethodRun& run, const LikelihoodPosterior& posterior,
                           std::vector<Warning>& warnings) {
  constexpr double kMostShareAtEdge = 0.25;
  constexpr double kLeastLambda = 0.6;
  const LikelihoodProgress& progress = *run.likelihood;
  if (!progress.located || posterior.share_at_edge() > kMostShareAtEdge) {
    warnings.push_back(
        {"likelihood-unsettled",
         fmt::format("The posterior was still moving, or lies at the edge of the simulations from "
                     "which the likelihood was "
                     "learned. Use --resume with a budget.calls of about {}, or narrow the prior.",
                     format_figure(4 * progress.plan, 2)),
         {Severity::kUnsound,
          "the calls ran out before the likelihood had been learned near the posterior"}});
  }
  if (const LearningError& error = *posterior.error();
      error.lambda + 3 * error.lambda_error < kLeastLambda) {
    warnings.push_back(
        {"likelihood-misfit",
         fmt::format("Fresh simulations bear out only {:.0f}% of what the learned likelihood "
                     "claims of theta. The intervals are "
                     "widened, but may still miss. Raise budget.calls, or use a kernel loss, which "
                     "learns nothing.",
                     100 * std::max(0.0, error.lambda)),
         {Severity::kUnsound, "fresh simulations contradict the learned likelihood"}});
  }
  const auto has_failure = [](const BankRound& round) {
    for (size_t b = 0; b < round.positions.size(); ++b) {
      if (round.possible[b] != 0 && round.failures_in(b) > 0) return true;
    }
    return false;
  };
  if (run.problem.loss.record().failures == Failures::kError &&
      std::ranges::any_of(progress.bank, has_failure)) {
    warnings.push_back({"nan-in-search",
                        "The simulator gave NaN or an infinity far from the posterior. Each "
                        "counted as an outcome that the "
                        "data never show. To say so yourself, set loss.failures to \"penalise\"."});
  }
}

class LikelihoodMethod final : public Method {
  std::vector<ParameterSummary> sample(MethodRun& run) const override {
    // Without a budget, the calls grow until the error is this small, or twice by this factor.
    constexpr double kSmallError = 0.25;
    constexpr double kGrowth = 2.5;
    if (run.last_stage != LastStage::kSampling) return {};
    while (true) {
      LikelihoodRounds rounds(run.problem, *run.likelihood, run.work, run.commit);
      rounds.locate([](double /*seconds*/) {});
      run.work.enter("sampling");
      rounds.refine();
      LikelihoodPosterior posterior(run.problem, rounds, run.work);
      double& plan = run.likelihood->plan;
      if (rounds.learns() && !run.work.budget().limit() &&
          posterior.error()->largest > kSmallError &&
          plan < 2 * kGrowth * default_likelihood_calls(run.problem)) {
        plan *= kGrowth;
        run.likelihood->refinements = 0;
        run.likelihood->has_fresh_round = false;
        run.note(
            fmt::format("The error is still {} sd, so the run goes on to about {} simulator calls.",
                        format_figure(posterior.error()->largest, 2), format_figure(plan, 2)));
        continue;
      }
      return finish(run, rounds, posterior);
    }
  }

  static std::vector<ParameterSummary> finish(MethodRun& run, const LikelihoodRounds& rounds,
                                              LikelihoodPosterior& posterior) {
    LikelihoodFindings& findings = run.state.likelihood.emplace();
    draw_likelihood_posterior(run, rounds, posterior);
    findings.outliers = posterior.outliers();
    findings.row_scores = posterior.row_scores();
    Vector errors(run.problem.space.dimension());
    if (const std::optional<LearningError>& error = posterior.error()) {
      errors = error->mean_errors;
      run.state.surrogate_figures = {.errors = errors, .largest_error = error->largest};
      findings.details = {{"rounds", static_cast<double>(run.likelihood->bank.size())},
                          {"fit_error_sds", error->largest},
                          {"fresh_lambda", error->lambda},
                          {"fresh_lambda_se", error->lambda_error}};
      add_learning_warnings(run, posterior, findings.warnings);
    }
    run.location.pilot.proposal = initial_proposal({spread_of(posterior.next_draws().positions())});
    run.commit();
    return summarise_with_errors(run.state.draws, errors);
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

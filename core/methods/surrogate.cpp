// The method surrogate, for budgets too small for the signed sampler: it spends every call on the
// regression, and returns that regression's posterior, with the error that its noise implies.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/format.hpp"
#include "locate/surrogate_locate.hpp"
#include "methods/pooled_draws.hpp"
#include "surrogate/fit_error.hpp"

namespace scbd {
namespace {

constexpr size_t kParticlesForError = 1000;

Stream surrogate_stream(const MethodRun& run) {
  return Stream(run.problem.settings.seed, Purpose::kSurrogate).child(3);
}

FitError error_of(const MethodRun& run, const Population& particles) {
  return fit_error(run.problem.space, run.rounds->surrogate(), particles.positions(),
                   run.rounds->progress().beta, surrogate_stream(run).child(0),
                   run.work.executor());
}

double calls_to_try_draws(const MethodRun& run) {
  constexpr double kShareOfBudget = 0.1;
  if (std::ranges::all_of(run.rounds->progress().fit.states, &SimulatedState::possible)) return 0;
  const std::optional<uint64_t> limit = run.work.budget().limit();
  return std::min(run.problem.settings.sampler.target_ess,
                  limit ? kShareOfBudget * static_cast<double>(*limit) : HUGE_VAL);
}

// The calls that are left go in a few rounds, since each improves the next one's design. The last
// is also the fresh test of all before it.
void spend_the_rest(MethodRun& run) {
  // A later round multiplies the calls so far by at most this, so that no one design gets too many.
  constexpr double kRoundGrowth = 1.7;
  // A round that would add less than this share is not worth its fit.
  constexpr double kLeastRoundShare = 0.03;
  const Budget& budget = run.work.budget();
  while (true) {
    const auto spent = static_cast<double>(budget.spent());
    const double left = budget.limit() ? budget.remaining() - calls_to_try_draws(run)
                                       : default_surrogate_calls(run.problem) - spent;
    if (left < kLeastRoundShare * spent) return;
    // Fewer, larger rounds would trust one design with most of the calls.
    const double rounds = std::ceil(std::log1p(left / spent) / std::log(kRoundGrowth));
    if (!run.rounds->advance(spent * (std::pow(1 + left / spent, 1 / rounds) - 1))) return;
    run.work.progress(spent / (spent + left));
  }
}

// Draws under one resampled fit: the surrogate's own, reweighted and then moved.
std::vector<PooledDraw> draws_under_fit(const MethodRun& run, const Population& base,
                                        const std::vector<Prediction>& predictions, size_t index,
                                        size_t count) {
  constexpr size_t kMostSweeps = 8;
  const double beta = run.rounds->progress().beta;
  const double temperature = run.state.surrogate_figures->temperature();
  const Surrogate fit =
      resampled_fit(run.rounds->surrogate(), surrogate_stream(run).child(1), index);
  const Stream stream = surrogate_stream(run).child(2).child(index);
  Random random(stream.child(0));
  // From the base's energy E to this fit's E' over T: E - E' / T = ((E - E') + (T - 1) E) / T.
  Vector log_ratios = resampled_log_ratios(fit, base.positions(), predictions, beta);
  for (size_t i = 0; i < log_ratios.size(); ++i) {
    log_ratios[i] = (log_ratios[i] + (temperature - 1) * beta * predictions[i].loss) / temperature;
  }
  Positions starts;
  for (const size_t i : resampled_indices(log_ratios, count, random)) {
    starts.push_back(base.positions()[i]);
  }
  const Energy energy = [&](std::span<const Vector> positions) {
    Vector energies;
    for (const Prediction& one : fit.predict(positions)) {
      energies.push_back((beta * one.loss - fit.debiasing(one, beta)) / temperature +
                         fit.distrust(one, beta));
    }
    return energies;
  };
  Population particles({&run.problem.space, energy, nullptr, stream.child(1)}, starts,
                       base.mixture());
  particles.refresh(kMostSweeps);
  particles.refresh(kMostSweeps);
  const Vector losses = run.rounds->surrogate().losses(particles.positions());
  std::vector<PooledDraw> draws;
  for (size_t i = 0; i < count; ++i) {
    draws.push_back({particles.positions()[i],
                     particles.log_priors()[i] - beta * (losses[i] - run.location.offset)});
  }
  return draws;
}

// One fit's noise narrows its posterior. Pooling those of resampled fits restores the width, and
// their temperature adds the error of the centre.
void draw_pooled_posterior(MethodRun& run, const Population& base, const FitError& error) {
  // The fits whose posteriors are pooled in the draws. Even: they come in opposite pairs.
  constexpr size_t kPooledFits = 20;
  const SamplerSettings& settings = run.problem.settings.sampler;
  // The draws' own error should be small beside the fit's, and so beside 1 / sqrt(target_ess).
  const double wanted =
      std::clamp(4 / std::pow(error.largest(), 2), settings.target_ess, 3 * settings.target_ess);
  const size_t length = settings.draws.value_or(
      std::min(settings.max_draws,
               static_cast<size_t>(std::ceil(wanted / static_cast<double>(settings.chains)))));
  const size_t fits = kPooledFits;
  const std::vector<Prediction> predictions = run.rounds->surrogate().predict(base.positions());
  std::vector<std::vector<PooledDraw>> parts(fits);
  run.work.executor().for_each(fits, [&](size_t index) {
    parts[index] = draws_under_fit(run, base, predictions, index,
                                   (length * settings.chains + fits - 1) / fits);
  });
  std::vector<PooledDraw> pooled;
  Random random(surrogate_stream(run).child(3));
  for (std::vector<PooledDraw>& part : parts) {
    for (PooledDraw& draw : part) {
      pooled.push_back(std::move(draw));
      std::swap(pooled.back(), pooled[random.below(pooled.size())]);
    }
  }
  store_pooled_draws(run, std::move(pooled), length, calls_to_try_draws(run),
                     surrogate_stream(run).child(4));
}

void record_figures(MethodRun& run, const FitError& error) {
  const SurrogateProgress& progress = run.rounds->progress();
  const FreshTest& test = progress.test;
  run.state.surrogate_figures = {.errors = error.errors,
                                 .largest_error = error.largest(),
                                 .rounds = progress.rounds,
                                 .settled = progress.settled,
                                 .test = test};
  // Fresh simulations that show more error than the fit admits raise its error in proportion.
  if (test.contradicts()) {
    const double factor = std::sqrt(test.error / test.expected);
    for (double& one : run.state.surrogate_figures->errors) one *= factor;
    run.state.surrogate_figures->largest_error *= factor;
  }
}

void add_surrogate_warnings(const SurrogateFigures& figures, std::vector<Warning>& warnings) {
  if (!figures.settled) {
    warnings.push_back(
        {"surrogate-unsettled",
         "The surrogate's posterior was still moving, or still pressing on the edge of its "
         "simulations, when the calls ran out. Its error may be larger than the MCSE says. Use "
         "--resume with about four times budget.calls, or narrow the prior.",
         {Severity::kUnsound, "the calls ran out before the surrogate had settled"}});
  }
  if (figures.test.contradicts()) {
    warnings.push_back(
        {"surrogate-misfit",
         fmt::format("Fresh simulations differ from the surrogate by {} nats, where its noise "
                     "explains {}. The simulator may jump or bend sharply in theta, and the MCSE, "
                     "though raised for it, is only a guide. Use \"sampler.method\": \"scbd\", "
                     "which needs no smoothness.",
                     format_figure(figures.test.error, 2), format_figure(figures.test.expected, 2)),
         {Severity::kCare, "fresh simulations contradict the surrogate"}});
  }
}

class SurrogateMethod final : public Method {
  std::vector<ParameterSummary> sample(MethodRun& run) const override {
    if (run.last_stage != LastStage::kSampling) return {};
    run.work.enter("sampling");
    run.state.draws.chains.clear();
    spend_the_rest(run);
    const Population base = run.rounds->posterior(kParticlesForError);
    const FitError error = error_of(run, base);
    record_figures(run, error);
    draw_pooled_posterior(run, base, error);
    run.commit();
    return summarise_with_errors(run.state.draws, run.state.surrogate_figures->errors);
  }

  void report(const Problem& /*problem*/, const Location& /*location*/, const MethodState& state,
              MethodReport& report) const override {
    report.chains.assign(state.draws.chains.size(), {.acceptance = 1});
    if (!state.surrogate_figures) return;
    const SurrogateFigures& figures = *state.surrogate_figures;
    report.sampler.details = {{"rounds", static_cast<double>(figures.rounds)},
                              {"fit_error_sds", figures.largest_error},
                              {"fresh_states", static_cast<double>(figures.test.states)},
                              {"fresh_error_nats", figures.test.error},
                              {"fresh_error_se", figures.test.standard_error},
                              {"expected_error_nats", figures.test.expected}};
    add_surrogate_warnings(figures, report.warnings);
  }
};

}  // namespace

const Method& surrogate_method() {
  static const SurrogateMethod kMethod;
  return kMethod;
}

}  // namespace scbd

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "methods/density_posterior.hpp"
#include "methods/pooled_draws.hpp"
#include "sampler/adaptation.hpp"
#include "sampler/population.hpp"

namespace scbd {
namespace {

// A tall table's posterior is nearly normal, and each look at it is dear.
size_t particle_count(const Problem& problem) {
  constexpr size_t kRowsInSweep = 4'000'000;
  const size_t usual = std::max<size_t>(512, 64 * problem.space.dimension());
  return std::clamp(kRowsInSweep / problem.loss.density_rows().count(), usual / 3, usual);
}

// The intervals cover both readings of such a table, but no single centre serves for both.
void warn_of_doubtful_outliers(const ParameterSpace& space, std::span<const PooledDraw> draws,
                               std::vector<Warning>& warnings) {
  constexpr double kLeastChance = 0.3;
  constexpr double kMostChance = 0.98;
  constexpr double kMostShift = 2;  // In the sds without outliers.
  Positions with;
  Positions without;
  for (const PooledDraw& draw : draws)
    (draw.parts == OutlierParts{} ? without : with).push_back(draw.position);
  const double chance = static_cast<double>(with.size()) / static_cast<double>(draws.size());
  if (chance < kLeastChance || chance > kMostChance) return;
  const Component clean = spread_of(without);
  const Vector shift = plus(spread_of(with).centre, -1, clean.centre);
  for (size_t j = 0; j < shift.size(); ++j) {
    const double sds = std::abs(shift[j]) / clean.marginal_scale(j);
    if (sds <= kMostShift) continue;
    warnings.push_back(
        {"outliers-in-doubt",
         fmt::format("Some rows are outliers with a probability of {:.0f}%, and if they are, {} "
                     "moves by {:.1f} sd. "
                     "The intervals allow for both, but the centre may suit neither. If the table "
                     "can hold no outliers, set the option outliers to false.",
                     100 * chance, space.names()[j], sds),
         {.gist = "it depends on whether some rows are outliers"}});
    return;
  }
}

class OneTable final : public DensityPosterior {
 public:
  explicit OneTable(const DensityTask& task)
      : task_(task),
        problem_(task.run.problem),
        posterior_(task.fitted, task.fitted.coding.observed(),
                   Particles(task.fitted.setup(task.run.work.executor(), task.stream()),
                             particle_count(problem_))) {
    task.run.work.progress(0.75);
    if (!task.rounds.learns()) return;
    // Wider than the posterior, and than the correction's own noise.
    const double rows = std::min(problem_.beta / 3, task.run.likelihood->planned_calls / 75);
    check = task.rounds.check(
        task.fitted, {{0, posterior_.widened_to(std::max(rows, task.rounds.widest_rows()))}});
    posterior_.correct(*check);
    error = posterior_.error().largest;
    leaves_simulations = task.fitted.is_left_by(posterior_.particles().positions());
  }

  Vector finish(LikelihoodFindings& findings) override {
    MethodRun& run = task_.run;
    run.work.progress(0.9);
    std::vector<RowDraw> draws;
    const std::vector<PooledDraw> stored = store_draws();
    warn_of_doubtful_outliers(problem_.space, stored, findings.warnings);
    for (const PooledDraw& draw : stored) {
      draws.push_back({problem_.space.theta_at(draw.position), draw.parts});
    }
    RowSummary summary(task_.fitted, draws.size());
    summary.add(0, examine_rows(*posterior_.likelihood(), draws, summary.kept_draws(),
                                task_.stream().child(1), &run.work.executor()));
    summary.finish(posterior_.evidence(), findings);
    findings.row_scores = row_scores();
    findings.acceptance = posterior_.particles().acceptance();
    run.location.pilot.proposal = initial_proposal({spread_of(posterior_.particles().positions())});
    return posterior_.error().mean_errors;
  }

 private:
  // Under a learned density more draws than the target gain nothing, since its own error is larger.
  std::vector<PooledDraw> store_draws() {
    const SamplerSettings& settings = problem_.settings.sampler;
    for (size_t length = task_.chain_length(1);;) {
      std::vector<PooledDraw> draws;
      for (const Particle& one : collect_draws(posterior_, length * settings.chains)) {
        draws.push_back({one.position, posterior_.particles().log_target(one), one.parts});
      }
      draws = store_pooled_draws(task_.run, std::move(draws), length,
                                 task_.rounds.calls_to_try_draws(), task_.rounds.stream().child(6));
      double ess = HUGE_VAL;
      for (size_t j = 0; j < problem_.space.dimension(); ++j)
        ess = std::fmin(ess, precision(task_.run.state.draws, j).ess);
      if (check || settings.draws || ess >= settings.target_ess || length >= settings.max_draws)
        return draws;
      length = std::min(settings.max_draws,
                        static_cast<size_t>(static_cast<double>(length) *
                                            std::min(4.0, 1.2 * settings.target_ess / ess)));
    }
  }

  // Each row's part of the loss at a theta; empty where that is impossible.
  [[nodiscard]] std::function<Vector(const Vector&)> row_scores() const {
    constexpr size_t kLaws = 16;
    std::vector<OutlierParts> laws(posterior_.evidence().kept_share() > 0 ? kLaws : 1);
    for (size_t k = 0; k < laws.size(); ++k) laws[k] = posterior_.particles().all()[k].parts;
    return [likelihood = posterior_.likelihood(), laws](const Vector& theta) {
      TableLikelihood::Evaluator evaluator(*likelihood);
      Vector scores(likelihood->rows().count());
      for (const OutlierParts& parts : laws) {
        const Vector logs = evaluator.by_row(theta, parts).log_likelihoods;
        if (logs.empty()) return Vector();
        scores = plus(std::move(scores), -1 / static_cast<double>(laws.size()), logs);
      }
      return scores;
    };
  }

  DensityTask task_;
  const Problem& problem_;
  TablePosterior posterior_;
};

}  // namespace

std::unique_ptr<DensityPosterior> posterior_of_table(const DensityTask& task) {
  return std::make_unique<OneTable>(task);
}

}  // namespace scbd

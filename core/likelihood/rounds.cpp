#include "likelihood/rounds.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <utility>

#include "base/names.hpp"
#include "likelihood/likelihood_budget.hpp"
#include "likelihood/series_outliers.hpp"
#include "runtime/features.hpp"
#include "sampler/adaptation.hpp"
#include "sampler/population.hpp"
#include "simulations/stored.hpp"

namespace scbd {
namespace {

constexpr size_t kSearchBatch = 8;
constexpr size_t kRefiningBatch = 16;
constexpr double kMostShareOfPlan = 0.6;  // For finding the posterior.

// Far from the data, a NaN counts as an outcome that they never show. Near them it ends the run.
void refuse_failures(const Problem& problem, std::span<const BankedBatch> batches) {
  for (const BankedBatch& batch : batches) {
    for (size_t i = 0; batch.possible() && i < batch.size(); ++i) {
      if (!batch.failed(i)) continue;
      const bool nan = std::ranges::any_of(batch.row(i), [](double x) { return std::isnan(x); });
      if (nan && problem.loss.record().failures != Failures::kError) continue;
      throw NotFinite(
          NAN,
          fmt::format(
              "the simulator gave {} at theta ({}). Leaving such rows out would change the "
              "posterior unseen: narrow the prior, or have the simulator declare this theta "
              "impossible{}",
              nan ? "NaN" : "inf",
              format_state(problem.loss.info().names, problem.space.theta_at(batch.position())),
              nan ? R"(. If it gives NaN for a run that failed, set "loss.failures" to "redraw" or "penalise")"
                  : ""));
    }
  }
}

}  // namespace

// The region of many groups is thin where the last of them lie, so only its very edge counts.
bool FittedDensity::is_left_by(const Positions& draws) const {
  constexpr double kMostShare = 0.25;
  if (!std::isfinite(edge) && !cloud) return false;
  const bool grouped = problem.groups.exist();
  RegionDensity height(problem.space, region);
  const auto at_edge = std::ranges::count_if(draws, [&](const Vector& position) {
    return height.log_density(position) < (grouped ? edge + 0.5 : region.inner_edge);
  });
  return static_cast<double>(at_edge) > kMostShare * static_cast<double>(draws.size()) ||
         (cloud && cloud->share_beyond(draws, grouped ? 10 : 200) > kMostShare / 2);
}

LikelihoodRounds::LikelihoodRounds(const Problem& problem, const Bank& stored,
                                   LikelihoodProgress& progress, Work& work,
                                   std::function<void()> commit)
    : problem_(problem),
      stored_(stored),
      progress_(progress),
      work_(work),
      commit_(std::move(commit)) {
  if (progress_.regions.empty() && learns() && !problem.loss.can_simulate()) {
    constexpr size_t kSample = 2000;
    const Batches all = batches();
    Positions sample;
    for (size_t k = 0; k < kSample; ++k) sample.push_back(all[k * all.size() / kSample].position());
    progress_.regions = {region_about(problem.space, sample, stream())};
  }
  if (progress_.regions.empty()) progress_.regions = {whole_prior(problem.space, stream())};
  const std::optional<uint64_t> limit = work.budget().limit();
  const double plan = limit ? static_cast<double>(*limit)
                            : std::max(progress_.planned_calls, default_likelihood_calls(problem));
  // A little more would make a poor round.
  constexpr double kWorthwhileGrowth = 1.2;
  if (plan >= kWorthwhileGrowth * progress_.planned_calls) extend_plan(plan);
  if (!progress_.has_fresh_round) progress_.planned_calls = plan;
  if (progress_.open_round && progress_.open_round->budget_calls != limit) salvage_open_round();
}

void LikelihoodRounds::add_round(std::span<const PlannedBatch> plan, const Stream& stream) {
  progress_.open_round = {id_of_round(plan, stream), work_.budget().limit()};
  progress_.bank.push_back(simulate_round(problem_, plan, stream, work_));
  progress_.open_round.reset();
}

void LikelihoodRounds::salvage_open_round() {
  BankRound part = salvage_round(std::exchange(progress_.open_round, {})->id, work_);
  if (part.row_count() > 0) progress_.bank.push_back(std::move(part));
  commit_();
}

void LikelihoodRounds::extend_plan(double calls) {
  progress_.has_fresh_round = false;
  progress_.refinements = 0;
  progress_.planned_calls = calls;
}

bool LikelihoodRounds::simulates_near_posterior() const {
  return problem_.loss.can_simulate() && (stored_.empty() || progress_.stored_fell_short);
}

// An earlier run with the same seed may have made the stored simulations, which must not repeat.
Stream LikelihoodRounds::stream() const {
  Stream own(problem_.settings.seed, Purpose::kLikelihood);
  for (const BankRound& round : stored_) own = own.child(round.row_count());
  return own.child(learns() ? progress_.bank.size() - (progress_.has_fresh_round ? 1 : 0)
                            : progress_.searches);
}

// With fewer rows than about twice the parameters, a tempered posterior can spread without limit
// along a scale of noise. A round has few series, so their region must be narrower.
double LikelihoodRounds::widest_rows() const {
  constexpr double kShareOfSeries = 0.05;
  return std::min(std::max(2.5 * static_cast<double>(problem_.space.dimension()) + 4,
                           kShareOfSeries * least_batch_calls(problem_)),
                  0.7 * problem_.beta);
}

Batches LikelihoodRounds::batches(bool with_fresh_round) const {
  Batches all;
  for (const BankRound& round : stored_) append_batches(round, all);
  for (const BankRound& round : progress_.bank) {
    if (with_fresh_round || !progress_.has_fresh_round || &round != &progress_.bank.back()) {
      append_batches(round, all);
    }
  }
  return all;
}

double LikelihoodRounds::calls_to_try_draws() const {
  constexpr double kShareOfPlan = 0.1;
  const auto refused = [](const BankRound& round) {
    return std::ranges::count(round.possible, 0) > 0;
  };
  // A draw of groups or of a series would take many calls.
  return !problem_.groups.exist() && !problem_.loss.is_series() &&
                 std::ranges::any_of(progress_.bank, refused)
             ? std::min(problem_.settings.sampler.target_ess,
                        kShareOfPlan * progress_.planned_calls)
             : 0;
}

double LikelihoodRounds::calls_left() const {
  const Budget& budget = work_.budget();
  return budget.limit() ? budget.remaining() - calls_to_try_draws()
                        : std::max(progress_.planned_calls - static_cast<double>(budget.spent()),
                                   progress_.planned_calls / 3);
}

Positions LikelihoodRounds::region_draws(size_t count) const {
  const Region found = region();
  RegionDensity density(problem_.space, found);
  Random random(stream().child(3));
  Positions draws(count);
  for (Vector& position : draws) position = density.draw(random);
  return draws;
}

// Those within the region. Stored ones were not aimed at it, so the nearest of them count too.
Batches LikelihoodRounds::training_batches() const {
  constexpr size_t kLeastStoredRows = 100'000;
  const Region trusted = region();
  RegionDensity density(problem_.space, trusted);
  Batches near = batches(false);
  std::erase_if(near, [](const BankedBatch& batch) { return !batch.possible(); });
  Vector logs;
  for (const BankedBatch& batch : near) logs.push_back(density.log_density(batch.position()));
  double edge = trusted.outer_edge;
  if (!stored_.empty() && !simulates_near_posterior() && !near.empty()) {
    Vector sorted = logs;
    const auto last =
        sorted.begin() +
        std::ptrdiff_t(std::min(near.size() - 1, kLeastStoredRows * near.size() / rows_in(near)));
    std::ranges::nth_element(sorted, last, std::greater());
    edge = std::min(edge, *last);
  }
  std::erase_if(near, [&](const BankedBatch& batch) { return logs[&batch - near.data()] < edge; });
  return near;
}

Density LikelihoodRounds::learn(const RowCoding& coding, const Batches& near, size_t fit_count,
                                bool quickly) const {
  const Loss& loss = problem_.loss;
  const ParameterSpace& space = problem_.space;
  if (!learns()) return {loss, {DensityFit()}};
  CodedBatches coded = coding.code(near, loss.record().failures != Failures::kRedraw,
                                   quickly ? 1 : coding.useful_copies(rows_in(near)));
  const auto failures =
      std::ranges::count_if(coded.rows.column(0), [](double cell) { return std::isnan(cell); });
  if (coded.rows.count() < failures + 2 * kRefiningBatch) {
    refuse_failures(problem_, near);
    throw RunFailed(
        "the simulator fails, or declares theta impossible, nearly everywhere that it was tried. "
        "Narrow the prior to where it can run.");
  }
  TrainingSet set{.batch_ends = std::move(coded.ends), .rows = std::move(coded.rows)};
  set.lower = set.upper = space.theta(Vector(space.dimension()));
  for (size_t j = 0; j < space.dimension(); ++j) {
    set.lower[space.theta_index(j)] = space.prior(j).lower();
    set.upper[space.theta_index(j)] = space.prior(j).upper();
  }
  for (const BankedBatch& batch : near) {
    const Vector theta = space.theta_at(batch.position());
    set.thetas.insert(set.thetas.end(), theta.begin(), theta.end());
  }
  Executor& executor = work_.executor();
  Density density{loss, std::vector<DensityFit>(fit_count), failures > 0};
  executor.for_each(fit_count, [&](size_t k) {
    density.fits[k] = loss.begin_fit(set, {stream().child(0).word(k), k, fit_count, quickly});
  });
  executor.for_each(fit_count * density.fits.front().part_count(), [&](size_t task) {
    while (!loss.advance(density.fits[task % fit_count], task / fit_count)) {
      if (!executor.distributed()) executor.check_cancelled();
    }
  });
  return density;
}

// An exact density holds everywhere, so its region serves only as a start.
FittedDensity LikelihoodRounds::final_density() const {
  const Batches near = training_batches();
  const RowCoding coding(problem_, near, progress_.skipped_rows, false);
  const Region trusted = region();
  FittedDensity fitted{problem_,
                       coding,
                       learn(coding, near, 2, false),
                       trusted,
                       Border(problem_, batches(false), trusted),
                       learns() ? trusted.outer_edge : -HUGE_VAL};
  if (learns() && !simulates_near_posterior()) fitted.cloud.emplace(problem_.space, near);
  return fitted;
}

// The fewer the observed rows, the more a fit gains from distinct thetas. It gains nothing from
// more than some tens of thousands, and each costs a call of the user's function.
size_t LikelihoodRounds::batch_size(size_t wanted) const {
  constexpr size_t kLeastBatch = 2;
  constexpr double kCallsOfPlainBatches = 1e6;
  constexpr double kRowsOfPlainBatches = 5000;
  const double growth = std::min(progress_.planned_calls / kCallsOfPlainBatches,
                                 rows_behind_a_parameter(problem_) / kRowsOfPlainBatches);
  wanted *= static_cast<size_t>(std::clamp(growth, 1.0, 16.0));
  return std::clamp(problem_.loss.density_rows().count(), kLeastBatch, wanted);
}

void LikelihoodRounds::simulate(double calls, size_t wanted_batch) {
  // Most go to the widest region, where a row says most about theta.
  constexpr double kWidestShare = 0.4;
  const Stream own = stream().child(1);
  Random random(own.child(0));
  std::vector<RegionDensity> densities;
  for (const Region& one : progress_.regions) densities.emplace_back(problem_.space, one);
  std::vector<PlannedBatch> plan;
  while (true) {
    const size_t from = random.uniform() < kWidestShare ? 0 : random.below(densities.size());
    const size_t group = random.below(problem_.groups.count());
    PlannedBatch batch =
        plan_batch(problem_, densities[from].draw(random), group, batch_size(wanted_batch), random);
    calls -= static_cast<double>(batch.table_rows.size());
    if (calls < 0) break;
    plan.push_back(std::move(batch));
  }
  if (!plan.empty()) add_round(plan, own.child(1));
}

// The share of a search round that must be simulated, because the bank has too few rows there.
double LikelihoodRounds::share_lacking(double calls) const {
  constexpr size_t kDrawsTried = 100;
  if (stored_.empty()) return 1;
  if (!problem_.loss.can_simulate()) return 0;
  const Region now = region();
  RegionDensity density(problem_.space, now);
  Batches within = batches(false);
  std::erase_if(within, [&](const BankedBatch& batch) {
    return density.log_density(batch.position()) < now.inner_edge;
  });
  if (!data_beyond_simulations(problem_, within).empty()) return 1;
  return std::max(
      1 - static_cast<double>(rows_in(within)) / calls,
      SimulatedCloud(problem_.space, within).share_beyond(region_draws(kDrawsTried), kDrawsTried));
}

BankSurvey LikelihoodRounds::survey_under(const RowCoding& coding, const Density& density,
                                          bool nearer) const {
  const Region before = region();
  const Border border(problem_, batches(false), before);
  const SurveyTask task{problem_,
                        density,
                        coding.observed(),
                        before,
                        border,
                        widest_rows(),
                        stream().child(2).child(progress_.searches),
                        work_.executor()};
  BankSurvey found =
      problem_.groups.varying.empty() ? survey_table(task, nearer) : survey_groups(task);
  if (problem_.loss.is_series()) {
    found.skipped_rows = find_series_outliers(task, found, coding, progress_.skipped_rows);
  }
  return found;
}

// Sets the regions, from a density that has learned from the last of them.
void LikelihoodRounds::survey(bool nearer) {
  const Batches near = training_batches();
  const RowCoding coding(problem_, near, progress_.skipped_rows, true);
  BankSurvey found = survey_under(coding, learn(coding, near, 1, true), nearer);
  progress_.located = progress_.located || found.at_rest;
  progress_.regions = std::move(found.regions);
  progress_.skipped_rows = std::move(found.skipped_rows);
  progress_.needs_survey = false;
  // One more round then goes where the posterior has got to.
  if (found.falls_short &&
      static_cast<double>(work_.budget().spent()) < kMostShareOfPlan * progress_.planned_calls)
    progress_.refinements = 0;
  commit_();
}

Location LikelihoodRounds::locate(const std::function<void(double)>& after_first_round) {
  constexpr double kRoundsInPlan = 30;
  work_.enter("locate");
  const size_t most_searches = learns() && !problem_.loss.can_simulate() ? 12 : 60;
  const double round_calls = std::max(progress_.planned_calls / kRoundsInPlan,
                                      std::max(250.0, 4 * least_batch_calls(problem_)) *
                                          static_cast<double>(problem_.space.dimension() + 1));
  while (!progress_.located && progress_.refinements == 0) {
    if (!progress_.needs_survey) {
      const auto spent = static_cast<double>(work_.budget().spent());
      const bool first = progress_.searches == 0;
      const double wanted = (first ? 2 : 1) * round_calls;
      const double calls = learns() ? work_.budget().allowance(wanted * share_lacking(wanted)) : 0;
      if (progress_.searches >= most_searches ||
          (!first && calls > 0 && work_.budget().limit() &&
           spent + calls > kMostShareOfPlan * progress_.planned_calls)) {
        break;
      }
      const auto began = std::chrono::steady_clock::now();
      if (calls > 0) simulate(calls, kSearchBatch);
      const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - began;
      if (learns() && first && stored_.empty()) after_first_round(seconds.count() / calls);
      ++progress_.searches;
      progress_.needs_survey = true;
      commit_();
    }
    survey(false);
    work_.progress(1 - 1 / (1 + static_cast<double>(progress_.searches) / 4));
  }
  const Component spread = region().spread;
  return {.pilot = {.centre = problem_.space.state(spread.centre),
                    .positions = region_draws(256),
                    .proposal = initial_proposal({spread})}};
}

// The fresh round's noise moves a mean by sd sqrt(n / N), so a short table needs less of it.
// The fits' own noise moves it by sd sqrt(m / (calls - N)), where m was about 3000 beside exact
// posteriors. The sum of their squares is least at N / calls = 1 / (1 + sqrt(m / n)).
void LikelihoodRounds::refine() {
  constexpr size_t kRefinements = 2;
  constexpr double kFirstShare = 0.22;
  constexpr double kFreshCallsPerRow = 80;
  constexpr double kRowsLikeOwnNoise = 3000;
  while (learns() && simulates_near_posterior() && progress_.refinements < kRefinements) {
    if (progress_.needs_survey) survey(true);
    const double left = calls_left();
    const double rows = rows_behind_a_parameter(problem_);
    const double fresh = std::clamp(
        std::min(kFreshCallsPerRow * rows / left, 1 / (1 + std::sqrt(kRowsLikeOwnNoise / rows))),
        problem_.groups.exist() ? 0.15 : 0.25, 0.64);
    simulate((progress_.refinements == 0 ? kFirstShare : 1 - fresh) * left, kRefiningBatch);
    progress_.needs_survey = ++progress_.refinements < kRefinements;
    commit_();
    work_.progress(0.2 * static_cast<double>(progress_.refinements));
  }
}

// The batches of a block come from one group, so that their laws overlap. Where too few calls are
// left, each fit is tested on the other's simulations alone.
void LikelihoodRounds::simulate_fresh_round(const FreshDesign& design) {
  const Stream own = stream().child(4);
  Random random(own.child(0));
  std::vector<PlannedBatch> plan;
  const size_t block = problem_.loss.is_series() ? 1 : kBatchesInBlock;
  for (double calls = calls_left();;) {
    const auto& [group, draws] = design[plan.size() / block % design.size()];
    PlannedBatch batch = plan_batch(problem_, draws[random.below(draws.size())], group,
                                    batch_size(kRefiningBatch), random);
    calls -= static_cast<double>(batch.table_rows.size());
    if (calls < 0) break;
    plan.push_back(std::move(batch));
  }
  if (plan.size() < (problem_.loss.is_series() ? 8 : 2 * block)) return;
  add_round(plan, own.child(1));
  progress_.has_fresh_round = true;
  commit_();
}

FreshCheck LikelihoodRounds::check(const FittedDensity& fitted, const FreshDesign& design) {
  constexpr double kAmpleRowsPerRow = 100;
  constexpr double kFewestRows = 4000;
  if (simulates_near_posterior() && !progress_.has_fresh_round) simulate_fresh_round(design);
  std::vector<UnseenBlock> blocks;
  double fresh_rows = 0;
  if (progress_.has_fresh_round) {
    const BankRound& round = progress_.bank.back();
    fresh_rows = static_cast<double>(round.row_count());
    for (size_t b = 0; b < round.positions.size(); ++b) {
      if (b % kBatchesInBlock == 0) blocks.emplace_back();
      if (round.possible[b] != 0) blocks.back().batches.push_back({&round, b});
    }
  }
  const double ample = kAmpleRowsPerRow *
                       std::max(rows_behind_a_parameter(problem_), kFewestRows / kAmpleRowsPerRow);
  Random random(stream().child(7));
  // Stored thetas lie far apart, so that each row says less of the density's error.
  const double least_rows = blocks.empty() ? 4 * ample : 0;
  add_crossed_blocks(training_batches(), design, least_rows,
                     std::max(2 * least_rows, 2 * ample - fresh_rows), random, blocks);
  for (const UnseenBlock& block : blocks) {
    if (!block.fit || !progress_.has_fresh_round) refuse_failures(problem_, block.batches);
  }
  std::erase_if(blocks, [](const UnseenBlock& block) { return block.batches.empty(); });
  if (blocks.size() < (problem_.loss.is_series() ? 1 : 2)) {
    throw RunFailed("too few simulations lie near the posterior to test the learned likelihood.");
  }
  return check_on_unseen_rows(problem_, fitted.coding, fitted.density, blocks, work_.executor());
}

}  // namespace scbd

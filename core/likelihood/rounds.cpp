#include "likelihood/rounds.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <cmath>

#include "base/bad_setting.hpp"
#include "base/names.hpp"
#include "base/sorting.hpp"
#include "likelihood/fresh_check.hpp"
#include "runtime/features.hpp"
#include "sampler/adaptation.hpp"
#include "sampler/population.hpp"

namespace scbd {
namespace {

constexpr size_t kSearchBatch = 8;
constexpr size_t kRefiningBatch = 16;

double dimension_of(const Problem& problem) {
  return static_cast<double>(problem.space.dimension());
}

// A sample with one row from each stretch of the table.
DensityRows spread_sample(const DensityRows& rows, size_t most, const Stream& stream) {
  if (rows.count() <= most) return rows;
  Random random(stream);
  std::vector<size_t> places;
  for (size_t k = 0; k < most; ++k)
    places.push_back(k * rows.count() / most + random.below(rows.count() / most));
  return rows.pick(places);
}

// While the density is blurred, a floor at the data's own height would hide it everywhere. So the
// floor is lowered until, at the best of these positions, it explains at most a fifth of the rows.
std::optional<double> searching_floor(const Problem& problem, const Density& density,
                                      const DensityRows& rows, const Positions& positions,
                                      Executor& executor) {
  constexpr double kMostShare = 0.05;
  if (!problem.loss.allows_outliers()) return std::nullopt;
  const OutlierLaw law(rows, problem.loss.cell_widths(density.fits.front(), rows), 0);
  Vector heights(positions.size(), -HUGE_VAL);
  executor.for_each(positions.size(), [&](size_t k) {
    Cost cost;
    LossSession session = problem.loss.open(cost);
    AlignedDoubles logs;
    AlignedDoubles scratch;
    if (!std::isfinite(density.write_logs(
            session, problem.space.theta(problem.space.state(positions[k])), rows, logs, scratch)))
      return;
    logs.resize(rows.count());
    for (size_t i = 0; i < logs.size(); ++i) logs[i] -= law.log_floors()[i];
    const auto fifth = logs.begin() + std::ssize(logs) / 5;
    std::nth_element(logs.begin(), fifth, logs.end());
    heights[k] = *fifth;
  });
  // Below this, single precision could not hold a row's ratio to the floor.
  constexpr double kLowestHeight = -60;
  const double height = std::ranges::max(heights) - 2;
  return height < kLowestHeight ? std::nullopt
                                : std::optional(std::min(std::log(kMostShare), height));
}

// The least sd of `after`, in the sds of `before`.
double narrowest_ratio(const Component& before, const Component& after) {
  Matrix covariance = Matrix::zero(before.centre.size());
  for (Vector axis : axes_of(after)) {
    solve_lower(before.scale, axis);
    covariance.add_outer(axis, 1);
  }
  return std::sqrt(std::max(0.0, std::ranges::min(symmetric_eigensystem(covariance).values)));
}

// Far from the data, a NaN counts as an outcome that they never show. Near them it ends the run.
void refuse_failures(const Problem& problem, const BankRound& round) {
  for (size_t row = 0; row < round.table_rows.size(); ++row) {
    if (round.possible[row / round.batch_size] == 0 || !round.failed(row)) continue;
    const auto cells = std::span(round.outputs).subspan(row * round.width(), round.width());
    const bool nan = std::ranges::any_of(cells, [](double value) { return std::isnan(value); });
    if (nan && problem.loss.record().failures != Failures::kError) continue;
    const Vector theta =
        problem.space.theta(problem.space.state(round.positions[row / round.batch_size]));
    throw NotFinite(
        NAN,
        fmt::format(
            "the simulator gave {} at theta ({}). Leaving such rows out would change the posterior "
            "unseen: narrow the prior, or "
            "have the simulator declare this theta impossible{}",
            nan ? "NaN" : "inf", format_state(problem.loss.info().names, theta),
            nan ? R"(. If it gives NaN for a run that failed, set "loss.failures" to "redraw" or "penalise")"
                : ""));
  }
}

}  // namespace

// N simulations place a mean no closer than sd sqrt(n / N), and under half of them are fresh.
double default_likelihood_calls(const Problem& problem) {
  const auto rows = static_cast<double>(problem.loss.density_rows().count());
  return std::min(2e7, std::max({1e5, 3e4 * dimension_of(problem), 200 * rows}));
}

void require_enough_for_likelihood(const Problem& problem) {
  const Loss& loss = problem.loss;
  if (!problem.space.proper()) {
    const bool advises =
        loss.offers(Extension::kRows) && !loss.row_layout().robust_alternative.empty();
    throw BadSetting("prior", fmt::format("the method {} starts from draws of the prior, so every "
                                          "prior must be proper. Give the flat ones bounds{}",
                                          problem.settings.sampler.method.name,
                                          advises ? ", or use the loss \"" +
                                                        loss.row_layout().robust_alternative + '"'
                                                  : ""));
  }
  if (!loss.offers(Extension::kLearner)) return;
  if (loss.simulator() == nullptr) {
    throw BadSetting("loss",
                     "a loss that learns must open loss.simulator, and have its parameters");
  }
  const double needed = 3000 * (dimension_of(problem) + 1);
  if (const auto& limit = problem.settings.budget_calls;
      limit && static_cast<double>(*limit) < needed) {
    throw BadSetting("budget.calls",
                     fmt::format("{} calls are too few for an honest answer: at least {:.0f} are "
                                 "needed, and about {:.0f} "
                                 "would place the means within a fifth of an sd",
                                 *limit, needed, default_likelihood_calls(problem)));
  }
}

LikelihoodRounds::LikelihoodRounds(const Problem& problem, LikelihoodProgress& progress, Work& work,
                                   std::function<void()> commit)
    : problem_(problem), progress_(progress), work_(work), commit_(std::move(commit)) {
  if (progress_.regions.empty()) progress_.regions = {whole_prior(problem.space, stream())};
  const std::optional<uint64_t> limit = work.budget().limit();
  const double plan = limit ? static_cast<double>(*limit)
                            : std::max(progress_.plan, default_likelihood_calls(problem));
  // A little more would make a poor fresh round.
  constexpr double kWorthwhileGrowth = 1.2;
  if (plan < kWorthwhileGrowth * progress_.plan && progress_.has_fresh_round) return;
  if (progress_.has_fresh_round) {
    progress_.refinements = 0;
    progress_.has_fresh_round = false;
  }
  progress_.plan = plan;
}

Stream LikelihoodRounds::stream() const {
  return Stream(problem_.settings.seed, Purpose::kLikelihood)
      .child(learns() ? learned_rounds().size() : progress_.searches);
}

// With fewer rows than about twice the parameters, a tempered posterior can spread without limit
// along a scale of noise.
double LikelihoodRounds::widest_rows() const {
  return std::min(2.5 * dimension_of(problem_) + 4, 0.7 * problem_.beta);
}

std::span<const BankRound> LikelihoodRounds::learned_rounds() const {
  return std::span(progress_.bank)
      .first(progress_.bank.size() - (progress_.has_fresh_round ? 1 : 0));
}

double LikelihoodRounds::calls_to_try_draws() const {
  constexpr double kShareOfPlan = 0.1;
  const auto refused = [](const BankRound& round) {
    return std::ranges::count(round.possible, 0) > 0;
  };
  return std::ranges::any_of(progress_.bank, refused)
             ? std::min(problem_.settings.sampler.target_ess, kShareOfPlan * progress_.plan)
             : 0;
}

double LikelihoodRounds::calls_left() const {
  const Budget& budget = work_.budget();
  return budget.limit()
             ? budget.remaining() - calls_to_try_draws()
             : std::max(progress_.plan - static_cast<double>(budget.spent()), progress_.plan / 3);
}

TrainingSet LikelihoodRounds::training_set() const {
  const ParameterSpace& space = problem_.space;
  const bool redraws = problem_.loss.record().failures == Failures::kRedraw;
  TrainingSet set;
  set.lower = set.upper = space.theta(Vector(space.dimension()));
  for (size_t j = 0; j < space.dimension(); ++j) {
    set.lower[space.theta_index(j)] = space.prior(j).lower();
    set.upper[space.theta_index(j)] = space.prior(j).upper();
  }
  const Region trusted = region();
  RegionDensity density(space, trusted);
  std::vector<BankedRow> rows;
  size_t successes = 0;
  for (const BankRound& round : learned_rounds()) {
    for (size_t b = 0; b < round.positions.size(); ++b) {
      if (round.possible[b] == 0 || density.log_density(round.positions[b]) < trusted.outer_edge)
        continue;
      for (size_t row = b * round.batch_size; row < (b + 1) * round.batch_size; ++row) {
        successes += round.failed(row) ? 0 : 1;
        if (!redraws || !round.failed(row)) rows.push_back({&round, row});
      }
      set.batch_ends.push_back(rows.size());
      const Vector theta = space.theta(space.state(round.positions[b]));
      set.thetas.insert(set.thetas.end(), theta.begin(), theta.end());
    }
  }
  if (successes < 2 * kRefiningBatch) {
    refuse_failures(problem_, progress_.bank.back());
    throw RunFailed(
        "the simulator fails, or declares theta impossible, nearly everywhere that it was tried. "
        "Narrow the prior to where it can run.");
  }
  set.rows = density_rows_of(problem_.loss, rows);
  return set;
}

Density LikelihoodRounds::learn(size_t fit_count, bool quickly) const {
  const Loss& loss = problem_.loss;
  if (!learns()) return {loss, {DensityFit()}};
  const TrainingSet set = training_set();
  Executor& executor = work_.executor();
  Density density{
      loss, std::vector<DensityFit>(fit_count),
      std::ranges::any_of(set.rows.column(0), [](double cell) { return std::isnan(cell); })};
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

Density LikelihoodRounds::final_density() const { return learn(2, false); }

void LikelihoodRounds::simulate(double calls, size_t batch_size) {
  const Stream own = stream().child(1);
  Random random(own.child(0));
  const auto batches = static_cast<size_t>(std::max(0.0, calls)) / batch_size;
  if (batches == 0) return;
  std::vector<RegionDensity> densities;
  for (const Region& one : progress_.regions) densities.emplace_back(problem_.space, one);
  Positions positions(batches);
  // Most go to the widest region, where a row says most about theta.
  constexpr double kWidestShare = 0.4;
  for (Vector& position : positions) {
    position = densities[random.uniform() < kWidestShare ? 0 : random.below(densities.size())].draw(
        random);
  }
  progress_.bank.push_back(
      simulate_round(problem_, std::move(positions), batch_size, own.child(1), work_));
}

// Sets the regions, from a density that has learned from the last of them.
void LikelihoodRounds::survey(bool nearer) {
  // Shrinking faster would outrun what the density can resolve, and lose the truth for good.
  constexpr double kLeastRatio = 0.5;
  constexpr double kMostNatsPerParameter = 0.8;
  constexpr double kRestingRatio = 0.6;
  constexpr double kRowsBetweenRegions = 6;
  const double dimension = dimension_of(problem_);
  const Stream own = stream().child(2);
  const Density density = learn(1, true);
  const size_t most_rows =
      nearer ? 2048 : std::max<size_t>(256, 8 * static_cast<size_t>(widest_rows()));
  const DensityRows rows = spread_sample(problem_.loss.density_rows(), most_rows, own.child(0));
  const auto row_count = static_cast<double>(rows.count());
  const Region before = region();
  const Border known = border();
  Particles particles({&problem_.space, &before, nearer ? before.outer_edge : before.inner_edge,
                       &known, &work_.executor(), own.child(1)},
                      std::max<size_t>(256, 32 * problem_.space.dimension()));
  const TableLikelihood likelihood(
      density, rows,
      searching_floor(problem_, density, rows, particles.positions(), work_.executor()));
  particles.set_likelihood(likelihood);

  Region after;
  bool arrived = false;
  double ratio = 1;
  for (size_t step = 0; !arrived && step < 100; ++step) {
    arrived = particles.step_towards({.power = widest_rows() / row_count});
    after = region_about(problem_.space, particles.positions(), own.child(2));
    ratio = narrowest_ratio(before.spread, after.spread);
    if (learns() && (ratio < kLeastRatio ||
                     before.entropy - after.entropy > kMostNatsPerParameter * (dimension + 0.5)))
      break;
  }
  const auto at_edge = std::ranges::count_if(
      particles.all(), [&](const Particle& one) { return one.log_guide < before.inner_edge + 1; });
  progress_.located =
      progress_.located || (arrived && ratio > kRestingRatio &&
                            before.entropy - after.entropy < 0.3 * std::sqrt(dimension) &&
                            4 * at_edge < std::ssize(particles.all()));
  progress_.regions = {after};
  const double nearest = 0.7 * std::min(problem_.beta, row_count);
  for (double level = widest_rows(); nearer && arrived && 2 * level < nearest;) {
    level = std::min(nearest, kRowsBetweenRegions * level);
    particles.move_to({.power = level / row_count});
    progress_.regions.push_back(region_about(problem_.space, particles.positions(), own.child(3)));
  }
  progress_.unlearned = false;
}

Location LikelihoodRounds::locate(const std::function<void(double)>& after_first_round) {
  constexpr double kRoundsInPlan = 30;
  constexpr double kMostShareOfPlan = 0.6;
  constexpr size_t kMostSearches = 60;
  work_.enter("locate");
  const double round_calls =
      std::max(progress_.plan / kRoundsInPlan, 250 * (dimension_of(problem_) + 1));
  while (!progress_.located && progress_.refinements == 0) {
    if (!progress_.unlearned) {
      const auto spent = static_cast<double>(work_.budget().spent());
      const bool first = progress_.searches == 0;
      if (progress_.searches >= kMostSearches ||
          (!first && work_.budget().limit() &&
           spent + round_calls > kMostShareOfPlan * progress_.plan)) {
        break;
      }
      const auto began = std::chrono::steady_clock::now();
      if (learns()) simulate(first ? 2 * round_calls : round_calls, kSearchBatch);
      const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - began;
      if (learns() && first) after_first_round(seconds.count() / (2 * round_calls));
      ++progress_.searches;
      progress_.unlearned = true;
      commit_();
    }
    survey(false);
    commit_();
    work_.progress(1 - 1 / (1 + static_cast<double>(progress_.searches) / 4));
  }
  const Region found = region();
  RegionDensity density(problem_.space, found);
  Random random(stream().child(3));
  Positions draws(256);
  for (Vector& position : draws) position = density.draw(random);
  return {.pilot = {.centre = problem_.space.state(found.spread.centre),
                    .positions = draws,
                    .proposal = initial_proposal({found.spread})}};
}

// The fresh round's noise moves a mean by sd sqrt(n / N), so a short table needs less of it.
void LikelihoodRounds::refine() {
  constexpr size_t kRefinements = 2;
  constexpr double kFirstShare = 0.22;
  constexpr double kFreshCallsPerRow = 80;
  while (learns() && progress_.refinements < kRefinements) {
    if (progress_.unlearned) {
      survey(true);
      commit_();
    }
    const double left = calls_left();
    const double fresh = std::clamp(
        kFreshCallsPerRow * static_cast<double>(problem_.loss.density_rows().count()) / left, 0.25,
        0.64);
    simulate((progress_.refinements == 0 ? kFirstShare : 1 - fresh) * left, kRefiningBatch);
    progress_.unlearned = ++progress_.refinements < kRefinements;
    commit_();
    work_.progress(0.2 * static_cast<double>(progress_.refinements));
  }
}

const BankRound& LikelihoodRounds::fresh_round(const std::function<Positions()>& design) {
  if (!progress_.has_fresh_round) {
    const Positions draws = design();
    const auto batches = static_cast<size_t>(std::max(0.0, calls_left())) / kRefiningBatch;
    if (batches < 2 * kBatchesInBlock) throw OutOfCalls();
    const Stream own = stream().child(4);
    Random random(own.child(0));
    Positions positions(batches);
    for (Vector& position : positions) position = draws[random.below(draws.size())];
    progress_.bank.push_back(
        simulate_round(problem_, std::move(positions), kRefiningBatch, own.child(1), work_));
    progress_.has_fresh_round = true;
    commit_();
  }
  refuse_failures(problem_, progress_.bank.back());
  return progress_.bank.back();
}

}  // namespace scbd

#include "likelihood/survey.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "sampler/mixture.hpp"
#include "sampler/population.hpp"

namespace scbd {
namespace {

// A region at rest has about 5% of its draws at its edge.
constexpr double kPressingShare = 0.12;

// One from each stretch of `count` things.
std::vector<size_t> spread_sample(size_t count, size_t most, Random& random) {
  most = std::min(most, count);
  std::vector<size_t> places;
  for (size_t k = 0; k < most; ++k) places.push_back(k * count / most + random.below(count / most));
  return places;
}

// While the density is blurred, a floor at the data's own height would hide it everywhere. So the
// floor is lowered until, at the best twentieth of these positions, it explains at most a fifth of
// the rows. Under a vague prior, the very best alone would leave the others no slope to follow.
std::optional<OutlierLaw> searching_law(const SurveyTask& task, const DensityRows& rows,
                                        const Positions& positions) {
  constexpr double kMostShare = 0.05;
  const std::optional<OutlierLaw> law = outlier_law_for(task.density, rows, 0);
  if (!law) return std::nullopt;
  Vector heights(positions.size(), -HUGE_VAL);
  task.executor.for_each(positions.size(), [&](size_t k) {
    AlignedDoubles logs;
    if (!std::isfinite(
            DensitySession(task.problem.loss)
                .write_logs(task.density, task.problem.space.theta_at(positions[k]), rows, logs)))
      return;
    logs.resize(rows.count());
    for (size_t i = 0; i < logs.size(); ++i) logs[i] -= law->log_floors()[i];
    const auto fifth = logs.begin() + std::ssize(logs) / 5;
    std::nth_element(logs.begin(), fifth, logs.end());
    heights[k] = *fifth;
  });
  // Below this, single precision could not hold a row's ratio to the floor.
  constexpr double kLowestHeight = -60;
  std::ranges::sort(heights, std::greater());
  const double height = heights[heights.size() / 20] - 2;
  if (height < kLowestHeight) return std::nullopt;
  return outlier_law_for(task.density, rows, std::min(std::log(kMostShare), height));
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

bool hardly_shrank(const Region& before, const Region& after) {
  constexpr double kRestingRatio = 0.6;
  return narrowest_ratio(before.spread, after.spread) > kRestingRatio &&
         before.entropy - after.entropy < 0.3 * std::sqrt(before.spread.centre.size());
}

// Particles cannot pass the last region's edge, so a region that has far to go would crawl. Each
// one at the edge is therefore sent on, the way that their centre has moved.
Positions draws_ahead(const std::vector<Particle>& particles, const Region& before,
                      const Vector& move, Random& random) {
  Positions ahead;
  for (const Particle& one : particles) {
    if (one.log_guide < before.inner_edge + 1)
      ahead.push_back(plus(one.position, 2 * random.uniform(), move));
  }
  return ahead;
}

// A prior that conflicts with the data holds every tempered posterior away from the real one, which
// then needs a region of its own. `particles` follow the real one, within the last region.
void reach_posterior(const SurveyTask& task, const Particles& particles, Random& random,
                     BankSurvey& survey) {
  const ParameterSpace& space = task.problem.space;
  const Region& widest = survey.regions.front();
  Positions draws = particles.positions();
  const double pressing = kPressingShare * static_cast<double>(draws.size());
  RegionDensity density(space, widest);
  const auto is_beyond = [&](const Vector& draw) {
    return density.log_density(draw) < widest.inner_edge;
  };
  if (static_cast<double>(std::ranges::count_if(draws, is_beyond)) <= 2 * pressing) return;
  const Vector away = plus(spread_of(draws).centre, -1, widest.spread.centre);
  const Positions ahead = draws_ahead(particles.all(), task.before, plus(away, -0.5, away), random);
  survey.falls_short = static_cast<double>(ahead.size()) > pressing;
  draws.insert(draws.end(), ahead.begin(), ahead.end());
  survey.regions.push_back(region_about(space, draws, task.stream.child(3)));
}

// Draws of the last region, which every group weighs.
struct SharedDraws {
  Positions positions;
  Vector log_ratios;  // Of the prior to the region.
};

SharedDraws draw_from_region(const SurveyTask& task, Random& random) {
  constexpr size_t kDraws = 1024;
  RegionDensity region(task.problem.space, task.before);
  SharedDraws draws;
  Vector state(task.problem.space.dimension());
  for (size_t k = 0; k < kDraws; ++k) {
    const Vector& position = draws.positions.emplace_back(region.draw(random));
    draws.log_ratios.push_back(task.border.excludes(position) ? -HUGE_VAL
                               : task.before.mixture.empty()
                                   ? 0
                                   : task.problem.space.constrain(position, state) -
                                         region.log_density(position));
  }
  return draws;
}

// For each draw and row. No row counts for much less than at its best draw, which bounds what an
// outlier can do where the groups lie too far apart for one floor.
std::vector<Vector> bounded_logs(const SurveyTask& task, const DensityRows& rows,
                                 const Positions& positions) {
  const TableLikelihood likelihood(task.density, rows, std::nullopt);
  std::vector<Vector> logs(positions.size());
  task.executor.for_each(positions.size(), [&](size_t k) {
    logs[k] = TableLikelihood::Evaluator(likelihood)
                  .by_row(task.problem.space.theta_at(positions[k]), {})
                  .log_likelihoods;
    logs[k].resize(rows.count(), -1e100);
  });
  if (!task.problem.loss.allows_outliers()) return logs;
  const double most_nats = 10 + 2 * static_cast<double>(rows.output_count());
  Vector best(rows.count(), -HUGE_VAL);
  for (const Vector& own : logs) {
    for (size_t i = 0; i < best.size(); ++i) best[i] = std::max(best[i], own[i]);
  }
  for (Vector& own : logs) {
    for (size_t i = 0; i < best.size(); ++i) own[i] = std::max(own[i], best[i] - most_nats);
  }
  return logs;
}

// An unusual group's draws all lie on the near side of its best one, so the region would never
// reach it. Mirrored there, they do. Those of any other group stay much as they were.
void mirror_half(const ParameterSpace& space, const Vector& best, std::span<Vector> draws) {
  constexpr double kLeastTail = 1e-6;
  const auto is_plausible = [&](const Vector& state) {
    for (size_t j = 0; j < state.size(); ++j) {
      if (space.joint(j)) continue;
      const Prior& prior = space.prior(j);
      if (state[j] < prior.quantile(kLeastTail) || state[j] > prior.quantile(1 - kLeastTail))
        return false;
    }
    return true;
  };
  for (size_t i = 0; i < draws.size(); i += 2) {
    const Vector image = plus(best, 1, plus(best, -1, draws[i]));
    if (is_plausible(space.state(image))) draws[i] = image;
  }
}

}  // namespace

BankSurvey survey_table(const SurveyTask& task, bool with_nearer_regions) {
  // Shrinking faster would outrun what the density can resolve, and lose the truth for good.
  constexpr double kLeastRatio = 0.5;
  constexpr double kMostNatsPerParameter = 0.8;
  constexpr double kRowsBetweenRegions = 6;
  constexpr double kTravellingSds = 0.4;
  const ParameterSpace& space = task.problem.space;
  const Region& before = task.before;
  const size_t most_rows =
      std::max<size_t>(with_nearer_regions ? 2048 : 256, 8 * static_cast<size_t>(task.widest_rows));
  Random random(task.stream.child(0));
  const DensityRows rows = task.rows.pick(spread_sample(task.rows.count(), most_rows, random));
  const auto row_count = static_cast<double>(rows.count());
  Particles particles({&space, &before, with_nearer_regions ? before.outer_edge : before.inner_edge,
                       &task.border, &task.executor, task.stream.child(1)},
                      std::max<size_t>(256, 32 * space.dimension()));
  const TableLikelihood likelihood(task.density, rows,
                                   searching_law(task, rows, particles.positions()));
  particles.set_likelihood(likelihood);

  Region after;
  bool arrived = false;
  for (size_t step = 0; !arrived && step < 100; ++step) {
    arrived = particles.step_towards({.power = task.widest_rows / row_count});
    after = region_about(space, particles.positions(), task.stream.child(2));
    if (task.problem.loss.offers(Extension::kLearner) &&
        (narrowest_ratio(before.spread, after.spread) < kLeastRatio ||
         before.entropy - after.entropy >
             kMostNatsPerParameter * (static_cast<double>(space.dimension()) + 0.5)))
      break;
  }
  const Vector move = plus(after.spread.centre, -1, before.spread.centre);
  const Positions ahead = draws_ahead(particles.all(), before, move, random);
  const double at_edge =
      static_cast<double>(ahead.size()) / static_cast<double>(particles.all().size());
  const Vector steps = before.spread.whitened(after.spread.centre);
  const bool travels = at_edge > kPressingShare && std::sqrt(dot(steps, steps)) > kTravellingSds;
  BankSurvey survey{
      {after}, arrived && hardly_shrank(before, after) && !travels && at_edge < 2 * kPressingShare};
  if (travels) {
    Positions all = particles.positions();
    all.insert(all.end(), ahead.begin(), ahead.end());
    survey.regions = {region_about(space, all, task.stream.child(2))};
  }
  const double nearest = 0.7 * std::min(task.problem.beta, row_count);
  for (double level = task.widest_rows; with_nearer_regions && arrived && 2 * level < nearest;) {
    level = std::min(nearest, kRowsBetweenRegions * level);
    particles.move_to({.power = level / row_count});
    survey.regions.push_back(region_about(space, particles.positions(), task.stream.child(3)));
  }
  survey.draws = {{0, particles.positions()}};
  if (with_nearer_regions && arrived) {
    particles.move_to({.power = std::min(1.0, task.problem.beta / row_count)});
    reach_posterior(task, particles, random, survey);
  }
  return survey;
}

// Population Monte Carlo (Cappe, Guillin, Marin and Robert 2004). A group's weights are flattened
// until enough draws count, so the region moves only as fast as they can resolve.
BankSurvey survey_groups(const SurveyTask& task) {
  constexpr size_t kMostGroups = 256;
  constexpr size_t kRowsInAll = 4096;
  constexpr size_t kDrawsInAll = 2048;
  constexpr double kLeastKeptShare = 0.03;
  const Groups& groups = task.problem.groups;
  Random random(task.stream.child(0));
  const std::vector<size_t> chosen = spread_sample(groups.count(), kMostGroups, random);
  const size_t most_rows =
      std::max(kRowsInAll / chosen.size(), static_cast<size_t>(2 * task.widest_rows));
  std::vector<size_t> places;
  std::vector<size_t> ends;
  for (const size_t g : chosen) {
    for (const size_t i : spread_sample(groups.rows[g].size(), most_rows, random)) {
      places.push_back(groups.rows[g][i]);
    }
    ends.push_back(places.size());
  }
  const SharedDraws shared = draw_from_region(task, random);
  if (!std::isfinite(std::ranges::max(shared.log_ratios))) {
    throw RunFailed("the simulator gives no rows at nearly every theta that was tried.");
  }
  const std::vector<Vector> logs = bounded_logs(task, task.rows.pick(places), shared.positions);

  BankSurvey survey;
  Positions all;
  for (size_t k = 0; k < chosen.size(); ++k) {
    const auto first = std::ptrdiff_t(k > 0 ? ends[k - 1] : 0);
    const auto last = std::ptrdiff_t(ends[k]);
    const double power = std::min(0.7, task.widest_rows / static_cast<double>(last - first));
    Vector log_weights = shared.log_ratios;
    for (size_t m = 0; m < logs.size(); ++m) {
      log_weights[m] += power * std::reduce(logs[m].begin() + first, logs[m].begin() + last);
    }
    double factor = 1;
    while (kept_share(log_weights, factor) < kLeastKeptShare && factor > 1e-200) factor *= 0.7;
    for (double& log_weight : log_weights) log_weight *= factor;
    Positions own;
    for (const size_t m : resampled_indices(
             log_weights, std::max<size_t>(32, kDrawsInAll / chosen.size()), random)) {
      own.push_back(shared.positions[m]);
    }
    all.insert(all.end(), own.begin(), own.end());
    if (factor < 1) {
      const auto best = std::ranges::max_element(log_weights) - log_weights.begin();
      mirror_half(task.problem.space, shared.positions[best], std::span(all).last(own.size()));
    }
    survey.draws.emplace_back(chosen[k], std::move(own));
  }
  shuffle_positions(all, random);
  all.resize(std::min(kDrawsInAll, all.size()));
  survey.regions = {region_about(task.problem.space, all, task.stream.child(1))};
  survey.at_rest = hardly_shrank(task.before, survey.regions.front());
  return survey;
}

}  // namespace scbd

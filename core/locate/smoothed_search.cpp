#include "locate/smoothed_search.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "sampler/population.hpp"
#include "tuning/policy/surrogate.hpp"
#include "weight/feature_blocks.hpp"

namespace scbd {
namespace {

constexpr size_t kRowsForSearchBasis = 400;
// Earlier generations lie too far out to tell the regression anything.
constexpr size_t kKeptGenerations = 4;
constexpr size_t kFirstRowsPerState = 4 * kStateParts;

size_t generation_size(const ParameterSpace& space, double plan) {
  const size_t wanted = SmoothedSearchPolicy::kBaseStates +
                        SmoothedSearchPolicy::kStatesPerParameter * space.dimension();
  const auto affordable =
      static_cast<size_t>(2 * SmoothedSearchPolicy::kGenerationShare * plan) / kFirstRowsPerState;
  return std::clamp(affordable, wanted / 3, wanted);
}

size_t rows_per_search_state(const SurrogateTask& task, double plan) {
  if (task.progress.search.rows_per_state > 0) return task.progress.search.rows_per_state;
  const auto calls =
      static_cast<double>(generation_size(*task.target.space, plan) * kFirstRowsPerState);
  return calls > 1.5 * SmoothedSearchPolicy::kGenerationShare * plan ? kFirstRowsPerState / 2
                                                                     : kFirstRowsPerState;
}

Positions prior_positions(const ParameterSpace& space, size_t count, Random& random) {
  Positions positions(count);
  for (Vector& position : positions) position = space.position(space.draw(random));
  return positions;
}

// The distance from the data's median within which `share` of one column's finite values lie.
double distance_quantile(const Vector& rows, size_t width, size_t column, double centre,
                         double share) {
  Vector distances;
  for (size_t i = column; i < rows.size(); i += width) {
    if (std::isfinite(rows[i])) distances.push_back(std::abs(rows[i] - centre));
  }
  if (distances.empty()) return 0;
  const auto rank = static_cast<ptrdiff_t>(share * static_cast<double>(distances.size() - 1));
  std::ranges::nth_element(distances, distances.begin() + rank);
  return distances[rank];
}

// How many times as far from the data's centre the simulations lie as the data do, in the column
// where that is greatest.
double distance_ratio(const RowLayout& layout, const Vector& simulated) {
  double ratio = 1;
  for (size_t column = 0; column < layout.output_count; ++column) {
    Vector values;
    for (size_t i = column; i < layout.observed.size(); i += layout.width) {
      values.push_back(layout.observed[i]);
    }
    std::ranges::sort(values);
    const double centre = values[values.size() / 2];
    // Ties may leave the inner share with no spread.
    for (const double share : {0.6, 0.9, 1.0}) {
      const double own = distance_quantile(layout.observed, layout.width, column, centre, share);
      if (!(own > 0)) continue;
      ratio =
          std::max(ratio, distance_quantile(simulated, layout.width, column, centre, 0.6) / own);
      break;
    }
  }
  return ratio;
}

void update_smoothing(SmoothedSearchState& search, double ratio) {
  const double needed = 2 * (ratio - 1.5);
  if (search.smoothing == 0) {
    search.first_smoothing = search.smoothing =
        std::max(SmoothedSearchPolicy::kFirstSmoothing, needed);
    return;
  }
  // Where the model cannot reach the data, the distance stays and the search stalls.
  const double narrower = search.smoothing / 2;
  search.smoothing = std::max(
      1.0, search.stalls > 0 ? narrower : std::clamp(needed, narrower / 2, search.smoothing));
}

struct Ranking {
  Vector losses;           // Infinite at an impossible state.
  double reliability = 0;  // The correlation between the losses from each half of the rows.
  double signal_sd = 0;    // Of the true losses among the states.
};

Ranking rank_states(const SurrogateTask& task, std::span<const SimulatedState> states,
                    const Vector& rows) {
  const FeatureBasis basis =
      task.target.loss.feature_basis({.plain = true,
                                      .most_features = SmoothedSearchPolicy::kFeatures,
                                      .smoothing = task.progress.search.smoothing,
                                      .beta = task.target.beta,
                                      .rows = rows});
  const size_t width = basis.feature_count() + 1;
  Ranking ranking{Vector(states.size(), HUGE_VAL)};
  std::vector<std::pair<double, double>> halves(states.size(), {HUGE_VAL, HUGE_VAL});
  task.work.executor().for_each(states.size(), [&](size_t i) {
    if (!states[i].possible()) return;
    Cost none;
    LossSession session = task.target.loss.open(none);
    const Vector parts = part_means(session, basis, states[i], kStateParts);
    const std::span<const double> all = parts;
    ranking.losses[i] = all_pairs_loss(all, width);
    halves[i] = {all_pairs_loss(all.first(all.size() / 2), width),
                 all_pairs_loss(all.last(all.size() / 2), width)};
  });
  std::erase_if(halves, [](const auto& pair) { return !std::isfinite(pair.first + pair.second); });
  const auto count = static_cast<double>(halves.size());
  double mean = 0;
  for (const auto& [first, second] : halves) mean += (first + second) / 2 / count;
  double variance = 0;
  double covariance = 0;
  for (const auto& [first, second] : halves) {
    variance += (std::pow(first - mean, 2) + std::pow(second - mean, 2)) / 2 / count;
    covariance += (first - mean) * (second - mean) / count;
  }
  ranking.reliability = variance > 0 ? covariance / variance : 0;
  ranking.signal_sd = std::sqrt(std::max(0.0, covariance));
  return ranking;
}

// The best states, repeated in proportion to their prior over the density that proposed them.
// Without those weights the search would forget the prior, and starve every mode but one.
Positions best_positions(std::span<const SimulatedState> states, const Vector& losses,
                         SmoothedSearchState& search, Random& random) {
  std::vector<size_t> order(states.size());
  std::iota(order.begin(), order.end(), 0);
  std::erase_if(order, [&](size_t i) { return !std::isfinite(losses[i]); });
  std::ranges::stable_sort(order, {}, [&](size_t i) { return losses[i]; });
  const double best_count = SmoothedSearchPolicy::kBestShare * static_cast<double>(states.size());
  order.resize(std::min(order.size(), static_cast<size_t>(best_count) + 1));
  if (order.empty()) return {};
  search.best = states[order.front()].position;
  // Redraws may have left some states out, and then the weights no longer line up.
  const bool weighted = search.log_weights.size() == states.size();
  Vector log_weights;
  for (const size_t i : order) log_weights.push_back(weighted ? search.log_weights[i] : 0);
  clip_log_weights(log_weights);
  Positions best;
  for (const size_t i : resampled_indices(log_weights, order.size(), random)) {
    best.push_back(states[order[i]].position);
  }
  for (const size_t i : order) best.push_back(states[i].position);
  return best;
}

void propose_generation(const SurrogateTask& task, const Positions& best, size_t count,
                        Random& random) {
  const ParameterSpace& space = *task.target.space;
  SmoothedSearchState& search = task.progress.search;
  const Component spread = spread_of(best);
  const double log_volume = log_diagonal_product(spread.scale);
  search.stalls =
      !task.progress.guide.empty() && log_volume > search.log_volume - 0.1 ? search.stalls + 1 : 0;
  search.log_volume = log_volume;

  const size_t clusters = std::clamp<size_t>(best.size() / (5 * (space.dimension() + 2)), 1, 6);
  std::vector<Component> components = fit_mixture_of(clusters, best, spread, random);
  for (Component& component : components) {
    for (double& entry : component.scale.entries) entry *= SmoothedSearchPolicy::kInflation;
  }
  Mixture mixture(components);
  Positions& next = task.progress.design;
  next.clear();
  search.log_weights.clear();
  Vector state(space.dimension());
  for (size_t tries = 0; next.size() < count && tries < 100 * count; ++tries) {
    Vector position = mixture.draw(random);
    const double log_prior = space.constrain(position, state);
    if (!std::isfinite(log_prior)) continue;
    search.log_weights.push_back(log_prior - mixture.log_density(position));
    next.push_back(std::move(position));
  }
  task.progress.guide = best;
}

void judge_search(const SurrogateTask& task, const Ranking& ranking, size_t count, double plan) {
  SmoothedSearchState& search = task.progress.search;
  const size_t dimension = task.target.space->dimension();
  const bool unreliable = ranking.reliability < SmoothedSearchPolicy::kLeastReliability;
  const bool affordable = static_cast<double>(2 * search.rows_per_state * count) <=
                          SmoothedSearchPolicy::kGenerationShare * plan;
  if (unreliable && affordable) search.rows_per_state *= 2;
  const bool close = task.progress.beta * ranking.signal_sd <
                     SmoothedSearchPolicy::kCloseEnoughNats * static_cast<double>(dimension);
  search.finished =
      (search.smoothing == 1 && (close || (unreliable && !affordable) || search.stalls >= 2)) ||
      search.generations >= SmoothedSearchPolicy::kBaseGenerations +
                                SmoothedSearchPolicy::kGenerationsPerParameter * dimension;
}

}  // namespace

double generation_calls(const SurrogateTask& task, double plan) {
  const size_t count = task.progress.design.empty() ? generation_size(*task.target.space, plan)
                                                    : task.progress.design.size();
  return static_cast<double>(count * rows_per_search_state(task, plan));
}

void advance_search(const SurrogateTask& task, double plan) {
  constexpr size_t kMostBlindGenerations = 8;
  SurrogateProgress& progress = task.progress;
  SmoothedSearchState& search = progress.search;
  const ParameterSpace& space = *task.target.space;
  const RowLayout& layout = task.target.loss.row_layout();
  const Stream stream = Stream(task.seed, Purpose::kSurrogate).child(0).child(search.generations);
  Random random(stream.child(0));
  const size_t count = generation_size(space, plan);
  const size_t rows_per_state = rows_per_search_state(task, plan);
  const std::vector<SimulatedState> fresh = simulate_states(
      task.target,
      {progress.design.empty() ? prior_positions(space, count, random) : progress.design,
       rows_per_state, stream.child(1), nullptr,
       // Where the prior puts its mass, NaN is the model's fault and not the search's.
       !progress.design.empty()},
      task.work);

  search.rows_per_state = rows_per_state;
  std::vector<SimulatedState>& states = progress.fit.states;
  if (states.size() >= kKeptGenerations * count && !progress.guide.empty()) {
    states.erase(states.begin(), states.begin() + static_cast<ptrdiff_t>(count));
  }
  // Until there is a guide, the few possible states of each generation gather.
  progress.fit.newest = progress.guide.empty() ? 0 : states.size();
  states.insert(states.end(), fresh.begin(), fresh.end());
  const auto newest = std::span<const SimulatedState>(states).subspan(progress.fit.newest);
  if (std::cmp_less(std::ranges::count_if(newest, &SimulatedState::possible),
                    space.dimension() + 4)) {
    search.finished = ++search.generations >= kMostBlindGenerations || !progress.guide.empty();
    if (search.finished) search.best.clear();
    return;
  }

  const Vector rows = sample_rows(newest, layout.width, kRowsForSearchBasis);
  update_smoothing(search, distance_ratio(layout, rows));
  const Ranking ranking = rank_states(task, newest, rows);
  propose_generation(task, best_positions(newest, ranking.losses, search, random), count, random);
  std::erase_if(states, [](const SimulatedState& state) { return state.position.empty(); });
  ++search.generations;
  judge_search(task, ranking, count, plan);
}

}  // namespace scbd

#include "locate/smoothed_search.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "base/policy.hpp"
#include "sampler/population.hpp"
#include "weight/feature_blocks.hpp"

namespace scbd {
namespace {

// One generation's share of the plan: enough for the four or five that an easy search takes.
constexpr double kGenerationShare = 0.05;

constexpr size_t kRowsForSearchBasis = 400;
// Earlier generations lie too far out to tell the regression anything.
constexpr size_t kKeptGenerations = 4;
constexpr size_t kFirstRowsPerState = 4 * kStateParts;

size_t generation_size(const ParameterSpace& space, double plan) {
  // States in a generation. Each mode needs a few dozen among the best, and more with dimension.
  constexpr size_t kBaseStates = 160;
  constexpr size_t kStatesPerParameter = 50;
  // A generous plan buys up to this many times as many, to keep small modes.
  constexpr size_t kMostStatesMultiple = 3;
  const size_t wanted = kBaseStates + kStatesPerParameter * space.dimension();
  const double affordable = kGenerationShare * plan / kFirstRowsPerState;
  // A small plan halves the rows of a state before it thins the states.
  const size_t usual = std::clamp(static_cast<size_t>(2 * affordable), wanted / 3, wanted);
  return std::clamp(static_cast<size_t>(affordable / 2), usual, kMostStatesMultiple * wanted);
}

size_t rows_per_search_state(const SurrogateTask& task, double plan) {
  if (task.progress.search.rows_per_state > 0) return task.progress.search.rows_per_state;
  const auto calls =
      static_cast<double>(generation_size(*task.target.space, plan) * kFirstRowsPerState);
  return calls > 1.5 * kGenerationShare * plan ? kFirstRowsPerState / 2 : kFirstRowsPerState;
}

Positions prior_positions(const ParameterSpace& space, size_t count, Random& random) {
  Positions positions(count);
  for (Vector& position : positions) position = space.position(space.draw(random));
  return positions;
}

size_t best_count(size_t states) {
  // A small share closes in faster, and loses modes more easily.
  constexpr double kBestShare = 0.2;
  return 1 + static_cast<size_t>(kBestShare * static_cast<double>(states));
}

struct Ranking {
  Vector losses;           // Infinite at an impossible state.
  double reliability = 0;  // The correlation between the losses from each half of the rows.
  double signal_sd = 0;    // Of the true losses among the states.
  // Of the best states: their loss above the least possible, over the size of that
  // least. It is 0 for a perfect match, and about 1 where the kernel cannot see the data.
  double shortfall = 0;
};

Ranking rank_states(const SurrogateTask& task, std::span<const SimulatedState> states,
                    const Vector& rows, double smoothing) {
  // Ranking needs only a coarse basis.
  constexpr size_t kFeatures = 32;
  const FeatureBasis basis = task.target.loss.feature_basis({.plain = true,
                                                             .most_features = kFeatures,
                                                             .smoothing = smoothing,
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
  // One half picks the best states and the other measures them, so that luck does not count.
  const size_t best = std::min(halves.size(), best_count(states.size()));
  for (int pass = 0; pass < 2; ++pass) {
    std::ranges::sort(halves);
    for (size_t i = 0; i < best; ++i) {
      ranking.shortfall += (halves[i].second - basis.least_loss()) / std::abs(basis.least_loss()) /
                           static_cast<double>(2 * best);
    }
    for (auto& [first, second] : halves) std::swap(first, second);
  }
  return ranking;
}

// Ranks under the narrowest kernel through which the best states still see the data. A narrower
// one would favour whatever is diffuse, and a wider one would see nothing but means.
Ranking rank_and_narrow(const SurrogateTask& task, std::span<const SimulatedState> states,
                        const Vector& rows) {
  // As a multiple of the loss's bandwidth: wider than any prior.
  constexpr double kWidestSmoothing = 1e18;
  // The kernel narrows until the best states' shortfall is this share of the way to blindness.
  constexpr double kShortfall = 0.4;
  SmoothedSearchState& search = task.progress.search;
  const auto rank = [&](double smoothing) { return rank_states(task, states, rows, smoothing); };
  if (search.smoothing == 1) return rank(1);
  // Failures that are penalised fall short under any kernel.
  const Ranking widest = rank(kWidestSmoothing);
  const double allowed = std::lerp(std::clamp(widest.shortfall, 0.0, 1.0), 1, kShortfall);
  const bool first = search.smoothing == 0;
  // Where the model cannot reach the data, the shortfall stays and the search stalls.
  search.smoothing = std::max(1.0, search.smoothing / (search.stalls > 3 ? 2 : 1));
  Ranking ranking = rank(search.smoothing);
  if (ranking.losses == widest.losses) search.smoothing = 1;  // The loss has no bandwidth.
  while (first && ranking.shortfall > allowed && ranking.losses != widest.losses &&
         search.smoothing < kWidestSmoothing) {
    ranking = rank(search.smoothing *= 8);
  }
  while (search.smoothing > 1) {
    const double narrower = std::max(1.0, search.smoothing / 1.7);
    Ranking next = rank(narrower);
    if (!(next.shortfall <= allowed)) break;
    ranking = std::move(next);
    search.smoothing = narrower;
  }
  if (first) search.first_smoothing = search.smoothing;
  return ranking;
}

// The best states, repeated in proportion to their prior over the density that proposed them.
// Without those weights the search would forget the prior, and starve every mode but one.
Positions best_positions(std::span<const SimulatedState> states, const Vector& losses,
                         SmoothedSearchState& search, Random& random) {
  // Far from the data, the prior's volume would outweigh a noisy ranking, so weights get this
  // power.
  constexpr double kFarWeightPower = 0.3;
  std::vector<size_t> order(states.size());
  std::iota(order.begin(), order.end(), 0);
  std::erase_if(order, [&](size_t i) { return !std::isfinite(losses[i]); });
  std::ranges::stable_sort(order, {}, [&](size_t i) { return losses[i]; });
  order.resize(std::min(order.size(), best_count(states.size())));
  if (order.empty()) return {};
  search.best = states[order.front()].position;
  // Generations from the prior have none.
  const bool weighted = search.log_weights.size() == states.size();
  Vector log_weights;
  for (const size_t i : order)
    log_weights.push_back(
        weighted ? (search.smoothing > SearchPolicy::kNearSmoothing ? kFarWeightPower : 1) *
                       search.log_weights[i]
                 : 0);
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
  // The next generation's spread, over that of the best states, so that it can still travel.
  constexpr double kInflation = 1.2;
  // A generation travels when its best states' mean moves this far, in their sds squared. Then this
  // share of the next is sent ahead, by this multiple of that move.
  constexpr double kTravellingDistance = 0.5;
  constexpr double kShareAhead = 0.35;
  constexpr double kStepsAhead = 1.5;
  // Otherwise it has stalled, unless the log of its volume falls by this much.
  constexpr double kLeastShrinkage = 0.1;
  const ParameterSpace& space = *task.target.space;
  SmoothedSearchState& search = task.progress.search;
  const Component spread = spread_of(best);
  const double log_volume = log_diagonal_product(spread.scale);
  // How far the best states have moved since the last generation's.
  const bool first = task.progress.guide.empty();
  const Vector last_centre = first ? spread.centre : spread_of(task.progress.guide).centre;
  const Vector drift = plus(spread.centre, -1, last_centre);
  Vector scratch(drift.size());
  const bool travelling = spread.squared_distance(last_centre, scratch) > kTravellingDistance;
  search.stalls = first || travelling || log_volume < search.log_volume - kLeastShrinkage
                      ? 0
                      : search.stalls + 1;
  search.log_volume = log_volume;

  const size_t clusters = std::clamp<size_t>(best.size() / (5 * (space.dimension() + 2)), 1, 6);
  std::vector<Component> components = fit_mixture_of(clusters, best, spread, random);
  for (Component& component : components) {
    for (double& entry : component.scale.entries) entry *= kInflation;
  }
  // Selection narrows a population that is still on its way, until it can no longer move. So some
  // states are sent ahead (the anticipated mean shift of Bosman and others 2008).
  for (size_t c = 0, own = components.size(); travelling && c < own; ++c) {
    Component ahead = components[c];
    ahead.centre = plus(ahead.centre, kStepsAhead, drift);
    ahead.weight *= kShareAhead;
    components[c].weight -= ahead.weight;
    components.push_back(std::move(ahead));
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
  // Below this correlation between two independent rankings, a state needs more calls.
  constexpr double kLeastReliability = 0.35;
  // A generation shrinks the volume about threefold, and a needle may fill 1e-6 of each range.
  constexpr size_t kBaseGenerations = 12;
  constexpr size_t kGenerationsPerParameter = 16;
  // The search stops once the best states span this many nats a parameter: tempering takes over.
  constexpr double kCloseEnoughNats = 8;
  SmoothedSearchState& search = task.progress.search;
  const size_t dimension = task.target.space->dimension();
  const bool unreliable = ranking.reliability < kLeastReliability;
  // A generation is held as rows. The rounds that follow need not hold theirs.
  const size_t rows = 2 * search.rows_per_state * count;
  const bool affordable =
      static_cast<double>(rows) <= kGenerationShare * plan &&
      rows * task.target.loss.row_layout().width <= SurrogatePolicy::kMostRawNumbers;
  if (unreliable && affordable) search.rows_per_state *= 2;
  const bool close =
      task.progress.beta * ranking.signal_sd < kCloseEnoughNats * static_cast<double>(dimension);
  search.finished =
      (search.smoothing == 1 && (close || (unreliable && !affordable) || search.stalls >= 2)) ||
      search.generations >= kBaseGenerations + kGenerationsPerParameter * dimension;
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
    std::erase_if(states, [](const SimulatedState& state) { return state.position.empty(); });
    return;
  }

  const Vector rows = sample_rows(newest, layout.width, kRowsForSearchBasis);
  const Ranking ranking = rank_and_narrow(task, newest, rows);
  propose_generation(task, best_positions(newest, ranking.losses, search, random), count, random);
  std::erase_if(states, [](const SimulatedState& state) { return state.position.empty(); });
  ++search.generations;
  judge_search(task, ranking, count, plan);
}

}  // namespace scbd

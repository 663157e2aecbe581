#include "calibration/simulations.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/features.hpp"
#include "surrogate/surrogate.hpp"

namespace scbd {
namespace {

using SimulationTask = std::function<Vector(size_t index, LossSession& session)>;

// Gives each task an equal share of the calls that are left, since redrawing a failure takes calls
// that no one can count beforehand. A task's last value is the number that it made.
std::vector<Vector> map_within_allowance(CalibrationTask& task, const Fingerprint& key,
                                         size_t count, const SimulationTask& simulate) {
  const uint64_t share = task.calls_left / count;
  std::vector<Vector> results = task.work.map(key, count, [&](size_t index, Cost& cost) {
    const uint64_t before = cost.simulator_calls;
    LossSession session = task.problem.loss.open(cost);
    session.limit_calls(share);
    Vector values = simulate(index, session);
    values.push_back(static_cast<double>(cost.simulator_calls - before));
    return values;
  });
  for (Vector& values : results) {
    task.calls_left -= std::min(task.calls_left, static_cast<uint64_t>(values.back()));
    values.pop_back();
  }
  return results;
}

// Appends two sets of rows. False when theta is impossible or the calls have run out.
bool append_two_sets(const CalibrationTask& task, LossSession& session, const Vector& theta,
                     Random& random, size_t set_size, Vector& rows) {
  const size_t before = rows.size();
  rows.resize(before + 2 * set_size * task.problem.loss.row_layout().width);
  try {
    if (session.simulate_rows(theta, random, 2 * set_size, set_size, &rows[before])) return true;
  } catch (const OutOfCalls&) {  // NOLINT(bugprone-empty-catch): the rows so far still serve.
  }
  rows.resize(before);
  return false;
}

}  // namespace

CalibrationTask calibration_task(const Problem& problem, const Stream& stream, Work& work) {
  const Budget& budget = work.budget();
  return {.problem = problem,
          .beta = problem.beta,
          .calls_so_far = budget.spent(),
          .calls_left = budget.limit() ? static_cast<uint64_t>(budget.remaining()) : UINT64_MAX,
          .stream = stream,
          .work = work};
}

size_t predictive_row_count(size_t rows) {
  // At 20 simulations a row, they add 5% to the variance of a comparison with the data. A tall
  // table makes do with 4, so that the check stays quick.
  constexpr size_t kAmpleRows = 40'000;
  return std::min(20 * rows + 2000, std::max(kAmpleRows, 4 * rows));
}

std::vector<RowsAtState> simulate_at_draws(CalibrationTask& task,
                                           const std::vector<Vector>& positions, size_t count) {
  constexpr size_t kPredictiveStates = 100;
  count = std::min<uint64_t>(count, task.calls_left);
  // Where redrawn failures could exhaust the calls, a state's rows come in several batches.
  const bool redraws = task.problem.loss.record().failures == Failures::kRedraw;
  const size_t batches = redraws && task.calls_left / 16 < count ? 10 : 1;
  const size_t set_size = count / (2 * batches * kPredictiveStates);
  if (set_size == 0) return {};

  const Stream stream = task.stream.child(0);
  Fingerprint key("predictive rows");
  key.integer(stream.id()).integer(set_size).integer(batches);
  std::vector<RowsAtState> states;
  for (size_t s = 0; s < kPredictiveStates; ++s) {
    states.push_back({positions[(2 * s + 1) * positions.size() / (2 * kPredictiveStates)]});
    key.numbers(states.back().position);
  }
  std::vector<Vector> rows =
      map_within_allowance(task, key, states.size(), [&](size_t s, LossSession& session) {
        const Vector theta = task.theta(states[s].position);
        Random random(stream.child(s));
        Vector made;
        for (size_t batch = 0; batch < batches; ++batch) {
          if (!append_two_sets(task, session, theta, random, set_size, made)) break;
        }
        return made;
      });
  for (size_t s = 0; s < states.size(); ++s) states[s].rows = std::move(rows[s]);
  return states;
}

std::vector<RowsAtState> stored_near(const CalibrationTask& task, const PosteriorMode& mode,
                                     size_t most) {
  if (task.stored == nullptr || !mode.usable()) return {};
  std::vector<std::pair<double, size_t>> by_distance;
  for (size_t s = 0; s < task.stored->states.size(); ++s) {
    const SimulatedState& state = task.stored->states[s];
    if (state.rows.empty() || state.weight == 0) continue;
    const Vector z = mode.whitened(state.position);
    by_distance.emplace_back(dot(z, z), s);
  }
  std::ranges::sort(by_distance);
  std::vector<RowsAtState> near;
  for (size_t rows = 0; rows < most && near.size() < by_distance.size();) {
    const SimulatedState& state = task.stored->states[by_distance[near.size()].second];
    near.push_back({state.position, state.rows});
    rows += state.count;
  }
  return near;
}

Matrix successful_rows(const std::vector<RowsAtState>& states, size_t width) {
  Matrix kept{.width = width};
  for (const RowsAtState& state : states) {
    for (auto row = state.rows.begin(); row != state.rows.end(); row += std::ptrdiff_t(width)) {
      if (!std::isnan(*row))
        kept.entries.insert(kept.entries.end(), row, row + std::ptrdiff_t(width));
    }
  }
  return kept;
}

std::vector<DrawPair> draw_pairs(const PosteriorMode& mode, size_t count, const Stream& stream) {
  Random random(stream);
  std::vector<DrawPair> pairs;
  while (pairs.size() < count) {
    const Vector& first = mode.positions[random.below(mode.positions.size())];
    pairs.push_back({first, mode.positions[random.below(mode.positions.size())]});
  }
  return pairs;
}

std::vector<PairedMeans> simulate_pairs(CalibrationTask& task, const PosteriorMode& mode,
                                        uint64_t calls, const std::string& name,
                                        const RowStatistics& statistics) {
  constexpr size_t kLargestSet = 512;
  constexpr uint64_t kAmpleSet = 16;
  calls = std::min(calls, task.calls_left / 2);
  // Where the statistics bend, their slopes depend on the pairs, which should then be many.
  const size_t pair_count =
      std::clamp<uint64_t>(calls / (4 * kAmpleSet), 64, 256) + 8 * mode.mean.size();
  const size_t each_set = calls / (4 * pair_count);
  if (each_set == 0) return {};
  const size_t batches = 1 + (each_set - 1) / kLargestSet;
  const size_t set_size = each_set / batches;

  const Stream stream = task.stream.child(hash_bytes(name));
  const std::vector<DrawPair> pairs = draw_pairs(mode, pair_count, stream.child(0));
  Fingerprint key(name);
  key.integer(stream.id()).integer(each_set).number(task.beta).numbers(mode.mean);
  const auto mean_at_state = [&](size_t index, LossSession& session) {
    const DrawPair& pair = pairs[index / 2];
    const Vector theta = task.theta(index % 2 == 0 ? pair.first : pair.second);
    Vector mean;
    Vector rows;
    for (size_t batch = 0; batch < batches; ++batch) {
      Random random(stream.child(1 + index / 2).child(batch));
      rows.clear();
      if (!append_two_sets(task, session, theta, random, set_size, rows)) return Vector{};
      const Vector part = statistics(session, rows);
      mean.resize(part.size());
      mean = plus(std::move(mean), 1 / static_cast<double>(batches), part);
    }
    return mean;
  };
  std::vector<Vector> means = map_within_allowance(task, key, 2 * pair_count, mean_at_state);

  std::vector<PairedMeans> compared;
  for (size_t p = 0; p < pair_count; ++p) {
    if (means[2 * p].empty() || means[2 * p + 1].empty()) continue;
    compared.push_back({mode.whitened(pairs[p].first), mode.whitened(pairs[p].second),
                        std::move(means[2 * p]), std::move(means[2 * p + 1]),
                        static_cast<double>(2 * set_size * batches)});
  }
  return compared;
}

}  // namespace scbd

#include "calibration/simulations.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/features.hpp"
#include "surrogate/surrogate.hpp"

namespace scbd {
namespace {

std::vector<SimulatedState> simulate_within_allowance(CalibrationTask& task,
                                                      SimulationRequest request) {
  request.most_calls = task.calls_left;
  std::vector<SimulatedState> states =
      simulate_states({task.problem.loss, &task.problem.space}, request, task.work);
  for (const SimulatedState& state : states) {
    // One that was cut short or impossible may have made as many calls as it asked for.
    task.calls_left -= std::min<uint64_t>(task.calls_left,
                                          state.possible() ? state.calls : request.rows_per_state);
  }
  return states;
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

std::vector<SimulatedState> simulate_at_draws(CalibrationTask& task,
                                              const std::vector<Vector>& positions, size_t count) {
  constexpr size_t kPredictiveStates = 100;
  count = std::min<uint64_t>(count, task.calls_left);
  // Redrawn failures could exhaust the calls, and a state that is cut short is lost. Small ones
  // lose little.
  const bool tight =
      task.problem.loss.record().failures == Failures::kRedraw && task.calls_left / 16 < count;
  SimulationRequest request{.rows_per_state = rounded_rows(tight ? 1 : count / kPredictiveStates),
                            .stream = task.stream.child(0)};
  const size_t states = count / request.rows_per_state;
  for (size_t s = 0; s < states; ++s) {
    request.positions.push_back(positions[(2 * s + 1) * positions.size() / (2 * states)]);
  }
  std::vector<SimulatedState> made = simulate_within_allowance(task, std::move(request));
  std::erase_if(made, [](const SimulatedState& state) { return !state.possible(); });
  return made;
}

std::vector<SimulatedState> stored_near(const CalibrationTask& task, const PosteriorMode& mode,
                                        size_t most) {
  if (!mode.usable()) return {};
  std::vector<SimulatedState> near;
  size_t rows = 0;
  const auto take_nearest = [&](auto kept, const auto& position_of, const auto& as_state) {
    std::vector<std::pair<double, size_t>> by_distance;
    for (size_t s = 0; s < kept.size(); ++s) {
      const Vector z = mode.whitened(std::invoke(position_of, kept[s]));
      by_distance.emplace_back(dot(z, z), s);
    }
    std::ranges::sort(by_distance);
    for (size_t k = 0; rows < most && k < kept.size(); ++k) {
      SimulatedState state = as_state(kept[by_distance[k].second]);
      if (state.rows.empty()) continue;
      rows += state.count;
      near.push_back(std::move(state));
    }
  };
  if (task.stored != nullptr) {
    take_nearest(
        std::span(task.stored->states), &SimulatedState::position,
        [](const SimulatedState& state) { return state.weight > 0 ? state : SimulatedState(); });
  } else if (task.bank != nullptr) {
    Batches batches;
    for (const BankRound& round : *task.bank) append_batches(round, batches);
    take_nearest(std::span(batches), &BankedBatch::position, std::mem_fn(&BankedBatch::as_state));
  }
  return near;
}

Matrix successful_rows(const std::vector<SimulatedState>& states, size_t width) {
  Matrix kept{.width = width};
  for (const SimulatedState& state : states) {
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
  constexpr uint64_t kAmpleRows = 32;
  calls = std::min(calls, task.calls_left / 2);
  // Where the statistics bend, their slopes depend on the pairs, which should then be many.
  const size_t pair_count =
      std::clamp<uint64_t>(calls / (2 * kAmpleRows), 64, 256) + 8 * mode.mean.size();
  const Stream stream = task.stream.child(hash_bytes(name));
  SimulationRequest request{.rows_per_state = rounded_rows(calls / (2 * pair_count)),
                            .stream = stream.child(1),
                            .means_of = statistics,
                            .states_per_stream = 2};
  for (const DrawPair& pair :
       draw_pairs(mode, calls / (2 * request.rows_per_state), stream.child(0))) {
    request.positions.insert(request.positions.end(), {pair.first, pair.second});
  }
  std::vector<SimulatedState> states = simulate_within_allowance(task, std::move(request));
  std::vector<PairedMeans> pairs;
  for (size_t s = 0; s < states.size(); s += 2) {
    SimulatedState& first = states[s];
    SimulatedState& second = states[s + 1];
    if (!first.possible() || !second.possible()) continue;
    pairs.push_back({mode.whitened(first.position), mode.whitened(second.position),
                     std::move(first.means), std::move(second.means),
                     static_cast<double>(first.count)});
  }
  return pairs;
}

}  // namespace scbd

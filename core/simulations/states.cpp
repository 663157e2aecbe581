#include "simulations/states.hpp"

#include <algorithm>
#include <numeric>

#include "base/packing.hpp"

namespace scbd {
namespace {

// Sets of this size spread evenly over covariates, and make the remainder quiet.
constexpr size_t kLargestStateSet = 64;
// Tasks of about this many calls are worth dispatching, and little to lose to an interrupt.
constexpr size_t kRowsPerTask = 128;
// Many rows are simulated this many at a time, so that an interrupt is seen soon.
constexpr size_t kRowsPerCall = 2 * kStateParts * kLargestStateSet;

size_t state_set_size(size_t rows_per_state) {
  const size_t sets = 2 * kStateParts;
  const size_t groups = (rows_per_state + kRowsPerCall - 1) / kRowsPerCall;
  return std::max<size_t>(1, rows_per_state / (sets * std::max<size_t>(1, groups)));
}

SimulatedState simulate_state(const Target& target, const SimulationRequest& request, size_t index,
                              LossSession& session, const Executor& executor) {
  const size_t width = target.loss.row_layout().width;
  SimulatedState state{.position = request.positions[index],
                       .count = rounded_rows(request.rows_per_state),
                       .set_size = state_set_size(request.rows_per_state)};
  const Vector theta = target.space->theta(target.space->state(state.position));
  const size_t each = 2 * kStateParts * state.set_size;
  Random random(request.stream.child(index / request.states_per_stream));
  state.rows.resize(state.count * width);
  const uint64_t before = session.cost().simulator_calls;
  for (size_t done = 0; done < state.count; done += each) {
    executor.check_cancelled();
    if (!session.simulate_rows(theta, random, each, state.set_size, &state.rows[done * width])) {
      return {.position = state.position};
    }
  }
  state.calls = session.cost().simulator_calls - before;
  if (request.means_of) {
    state.means = request.means_of(session, state);
    state.rows = {};
  }
  return state;
}

}  // namespace

// The product of independent means is unbiased for their square.
double loss_of_halves(const Vector& halves) {
  const double* second = halves.data() + halves.size() / 2;
  return std::inner_product(halves.data(), second - 1, second, (second[-1] + halves.back()) / 2);
}

size_t rounded_rows(size_t rows_per_state) {
  const size_t each = 2 * kStateParts * state_set_size(rows_per_state);
  return std::max<size_t>(1, rows_per_state / each) * each;
}

std::vector<SimulatedState> simulate_states(const Target& target, const SimulationRequest& request,
                                            Work& work) {
  const size_t count = request.positions.size();
  const size_t group = std::max<size_t>(1, kRowsPerTask / rounded_rows(request.rows_per_state));
  const size_t tasks = (count + group - 1) / group;
  // Each task has its own share, so that what is left out does not depend on the workers.
  const auto share =
      request.most_calls.value_or(static_cast<uint64_t>(work.budget().allowance(0x1p62))) /
      std::max<size_t>(1, tasks);
  Fingerprint key("simulations");
  key.numbers(pack(request.positions)).integer(request.rows_per_state).integer(request.stream.id());
  key.integer(request.means_of ? 1 + static_cast<int>(target.loss.record().failures) : 0);

  const auto simulate = [&](size_t task, Cost& cost) {
    LossSession session = target.loss.open(cost);
    session.limit_calls(share);
    std::vector<SimulatedState> made(std::min(group, count - task * group));
    for (size_t i = 0; i < made.size(); ++i) {
      try {
        made[i] = simulate_state(target, request, task * group + i, session, work.executor());
      } catch (const NotFinite&) {
        if (!request.tolerant) throw;
      } catch (const OutOfCalls&) {
        break;
      }
    }
    return pack(made);
  };
  std::vector<SimulatedState> states;
  for (const Vector& packed : work.map(key, tasks, simulate)) {
    std::ranges::move(unpack<std::vector<SimulatedState>>(packed), std::back_inserter(states));
  }
  return states;
}

Vector part_means(LossSession& session, const FeatureBasis& basis, const SimulatedState& state,
                  size_t parts) {
  const size_t size = basis.feature_count();
  const size_t groups = state.count / (2 * state.set_size);
  Vector features(groups * size);
  Vector remainders(groups);
  session.summarise(basis, state.rows.data(), groups, state.set_size, features.data(),
                    remainders.data());
  const double share = static_cast<double>(parts) / static_cast<double>(groups);
  Vector means(parts * (size + 1));
  for (size_t group = 0; group < groups; ++group) {
    double* mean = &means[group % parts * (size + 1)];
    for (size_t k = 0; k < size; ++k) mean[k] += share * features[group * size + k];
    mean[size] += share * remainders[group];
  }
  return means;
}

void summarise_states(const Target& target, const FeatureBasis& basis,
                      std::span<SimulatedState> states, Executor& executor) {
  executor.for_each(states.size(), [&](size_t i) {
    if (states[i].rows.empty()) return;
    Cost none;
    LossSession session = target.loss.open(none);
    states[i].means = part_means(session, basis, states[i], 2);
  });
}

double calls_per_row(std::span<const SimulatedState> states) {
  constexpr size_t kLatestStates = 200;
  double calls = 1;
  double rows = 1;
  for (const SimulatedState& state : states.last(std::min(kLatestStates, states.size()))) {
    calls += static_cast<double>(state.calls);
    rows += static_cast<double>(state.count);
  }
  return std::max(1.0, calls / rows);
}

Vector sample_rows(std::span<const SimulatedState> states, size_t width, size_t most) {
  const size_t each = std::max<size_t>(1, most / std::max<size_t>(1, states.size()));
  Vector rows;
  for (const SimulatedState& state : states) {
    const size_t count = state.rows.size() / width;
    const size_t taken = std::min(each, count);
    for (size_t i = 0; i < taken; ++i) {
      const double* row = &state.rows[i * count / taken * width];
      rows.insert(rows.end(), row, row + width);
    }
  }
  return rows;
}

}  // namespace scbd

#include "preflight/replay.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/sorting.hpp"
#include "preflight/randomness.hpp"
#include "preflight/trial_runs.hpp"

namespace scbd {
namespace {

TrialBatch batch_of(const Problem& problem, const StoredCall& call) {
  return {call.theta, trial_rows(problem, call.points, call.table_row),
          Stream(call.seed, Purpose::kReplay)};
}

TrialRows rows_of(const Vector& values, size_t points) {
  TrialRows rows;
  const size_t width = values.size() / points;
  for (size_t first = 0; first < values.size(); first += width) {
    rows.emplace_back(&values[first], &values[first] + width);
  }
  return rows;
}

bool repeats(const Vector& values, const Vector& again, size_t points) {
  return values.size() == again.size() &&
         (values.empty() || same_but_for_rounding(rows_of(values, points), rows_of(again, points)));
}

Vector column_of(const Vector& values, size_t width, size_t j) {
  Vector column;
  for (size_t i = j; i < values.size(); i += width) column.push_back(values[i]);
  return column;
}

// The z-score of sum a_i b_i under random permutations of b (Hajek and Sidak 1967, II.3.1).
double association(const Vector& a, const Vector& b) {
  const auto count = static_cast<double>(a.size());
  const auto covariance = [&](const Vector& x, const Vector& y) {
    return dot(x, y) - std::reduce(x.begin(), x.end()) * std::reduce(y.begin(), y.end()) / count;
  };
  const double variance = covariance(a, a) * covariance(b, b) / (count - 1);
  return variance > 1e-6 ? covariance(a, b) / std::sqrt(variance) : 0;
}

double follows_stored(const Vector& stored, const Vector& now) {
  return association(centred_ranks(stored), centred_ranks(now));
}

// With power 1 the stored values lie high or low among the fresh, and with 2 they are more spread.
template <int kPower>
double stands_out(const Vector& stored, const Vector& fresh) {
  Vector is_stored(stored.size(), 1);
  is_stored.resize(stored.size() + fresh.size());
  Vector all = stored;
  all.insert(all.end(), fresh.begin(), fresh.end());
  Vector scores = centred_ranks(all);
  for (double& score : scores) score = std::pow(score, kPower);
  return association(is_stored, scores);
}

// Whether a z-score of stored against other values is beyond chance, in one call or over all.
bool shows(double (*z_score)(const Vector&, const Vector&), const std::vector<StoredCall>& calls,
           const std::vector<Vector>& others) {
  constexpr double kMostZ = 4.5;
  const size_t width = calls.front().values.size() / calls.front().points;
  for (size_t j = 0; j < width; ++j) {
    double sum = 0;
    for (size_t k = 0; k < calls.size(); ++k) {
      const double z =
          z_score(column_of(calls[k].values, width, j), column_of(others[k], width, j));
      if (std::abs(z) > kMostZ) return true;
      sum += z;
    }
    if (std::abs(sum) > kMostZ * std::sqrt(calls.size())) return true;
  }
  return false;
}

}  // namespace

std::vector<StoredCall> record_calls(const Problem& problem, const std::vector<Vector>& states,
                                     Work& work) {
  constexpr double kMostPoints = 32;
  constexpr double kShareOfBudget = 1e-3;
  const LossRecord& record = problem.loss.record();
  if ((std::ranges::all_of(record.origins, &Origin::bundled) && record.simulator != "command") ||
      (problem.loss.simulator() != nullptr && !problem.loss.can_simulate())) {
    return {};
  }
  work.enter("locate");
  const auto points =
      static_cast<size_t>(std::clamp(kShareOfBudget * work.budget().remaining(), 4.0, kMostPoints));
  Random random(Stream(problem.settings.seed, Purpose::kReplay).child(states.size()));
  std::vector<StoredCall> calls;
  calls.reserve(states.size());
  for (const Vector& state : states) {
    calls.push_back({problem.space.theta(state), random_table_row(problem.loss, random),
                     random.word(), trial_rows(problem, points, 0).size()});
  }
  std::vector<Vector> values =
      work.map(Fingerprint("calls to replay").integer(calls.front().seed), calls.size(),
               [&](size_t k, Cost& cost) {
                 return simulate_trial(problem.loss, batch_of(problem, calls[k]), cost);
               });
  for (size_t k = 0; k < calls.size(); ++k) calls[k].values = std::move(values[k]);
  // A user who mends a failure has not changed what was kept.
  std::erase_if(calls, [&](const StoredCall& call) {
    return call.values.empty() ||
           !std::ranges::all_of(call.values, [](double value) { return std::isfinite(value); });
  });
  work.budget().spend(points_in(calls) * calls_per_trial_point(problem.loss));
  return calls;
}

uint64_t replay_calls(const Problem& problem, const std::vector<StoredCall>& calls,
                      Executor& executor) {
  constexpr uint64_t kFreshBatches = 4;
  uint64_t spent = 0;
  const auto simulate = [&](uint64_t first_seed, uint64_t batches) {
    std::vector<Vector> values;
    for (TaskResult& result : executor.map(calls.size(), [&](size_t k) {
           TaskResult made;
           for (uint64_t i = 0; i < batches; ++i) {
             StoredCall call = calls[k];
             call.seed += first_seed + i;
             const Vector batch = simulate_trial(problem.loss, batch_of(problem, call), made.cost);
             made.values.insert(made.values.end(), batch.begin(), batch.end());
           }
           return made;
         })) {
      values.push_back(std::move(result.values));
      spent += result.cost.simulator_calls;
    }
    return values;
  };
  const std::vector<Vector> now = simulate(0, 1);
  const auto all_repeat = [&](const auto& earlier_values) {
    for (size_t k = 0; k < calls.size(); ++k) {
      if (!repeats(earlier_values(k), now[k], calls[k].points)) return false;
    }
    return true;
  };
  if (all_repeat([&](size_t k) { return calls[k].values; })) return spent;

  // Values that are new each time, or in each process, say nothing. Their law does.
  const std::vector<Vector> again = simulate(0, 1);
  const bool possible = std::ranges::none_of(now, &Vector::empty);
  const bool other_values = !possible || (all_repeat([&](size_t k) { return again[k]; }) &&
                                          shows(follows_stored, calls, now));
  if (!other_values) {
    const std::vector<Vector> fresh = simulate(1, kFreshBatches);
    if (!shows(stands_out<1>, calls, fresh) && !shows(stands_out<2>, calls, fresh)) return spent;
  }
  throw BadInput(fmt::format(
      "cannot resume: the {} has changed, since calls that the checkpoint holds now give {}. A "
      "function, a global, a file that it reads or a library differs. Undo that, choose another "
      "folder with --out, or start afresh with --force instead of --resume.",
      problem.loss.record().simulator.empty() ? "loss function" : "simulator",
      other_values ? "other values" : "values of another law"));
}

}  // namespace scbd

#include "methods/pooled_draws.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "base/aligned.hpp"
#include "runtime/features.hpp"

namespace scbd {
namespace {

// Those of `most` evenly spaced draws at which the simulator does not refuse to run.
std::vector<PooledDraw> possible_draws(MethodRun& run, std::vector<PooledDraw> draws, size_t most,
                                       const Stream& stream) {
  constexpr size_t kDrawsPerTask = 50;
  most = std::min(draws.size(), most);
  for (size_t i = 0; i < most; ++i) draws[i] = draws[i * draws.size() / most];
  draws.resize(most);
  const Loss& loss = run.problem.loss;
  const auto try_draws = [&](size_t task, Cost& cost) {
    LossSession session = loss.open(cost);
    Random random(stream.child(task));
    Vector row(loss.simulator() != nullptr ? 0 : padded(loss.row_layout().width));
    Vector kept;
    for (size_t i = task * kDrawsPerTask; i < std::min(draws.size(), (task + 1) * kDrawsPerTask);
         ++i) {
      const Vector theta = run.problem.space.theta(run.problem.space.state(draws[i].position));
      const bool possible =
          loss.simulator() != nullptr
              ? !loss.simulate(theta, random, std::array<size_t, 1>{}, cost).empty()
              : session.simulate_rows(theta, random, 1, 1, row.data());
      ++cost.weights;
      cost.impossible += possible ? 0 : 1;
      if (possible) kept.push_back(static_cast<double>(i));
    }
    return kept;
  };
  const Fingerprint key = Fingerprint("possible draws").numbers(draws.back().position);
  std::vector<PooledDraw> possible;
  for (const Vector& kept :
       run.work.map(key, (draws.size() + kDrawsPerTask - 1) / kDrawsPerTask, try_draws)) {
    for (const double index : kept) possible.push_back(draws[static_cast<size_t>(index)]);
  }
  if (possible.empty()) throw RunFailed("the simulator calls every draw impossible.");
  return possible;
}

}  // namespace

std::vector<PooledDraw> store_pooled_draws(MethodRun& run, std::vector<PooledDraw> draws,
                                           size_t length, double calls_to_try,
                                           const Stream& stream) {
  const SamplerSettings& settings = run.problem.settings.sampler;
  if (calls_to_try > 0) {
    // The last round may have been the first to meet the border. The later checks then get less.
    const Budget& budget = run.work.budget();
    const double left =
        budget.limit() ? static_cast<double>(*budget.limit() - budget.spent()) : calls_to_try;
    const double most = std::min(calls_to_try, std::max(budget.remaining(), left / 2));
    draws = possible_draws(run, std::move(draws), std::max<size_t>(1, static_cast<size_t>(most)),
                           stream);
    length =
        std::clamp<size_t>(draws.size() / settings.chains, 1, settings.draws.value_or(SIZE_MAX));
  }
  run.state.draws.chains.assign(settings.chains, {});
  std::vector<PooledDraw> stored;
  for (size_t i = 0; i < length * settings.chains; ++i) {
    ChainDraws& chain = run.state.draws.chains[i / length];
    const PooledDraw& draw = stored.emplace_back(draws[i % draws.size()]);
    const Vector state = run.problem.space.state(draw.position);
    chain.values.insert(chain.values.end(), state.begin(), state.end());
    chain.log_density.push_back(draw.log_density);
    chain.signs.push_back(1);
  }
  return stored;
}

std::vector<ParameterSummary> summarise_with_errors(const Draws& draws, const Vector& errors) {
  std::vector<ParameterSummary> posterior;
  for (size_t j = 0; j < errors.size(); ++j) {
    if (std::isnan(draws.chains.front().values[j])) {
      posterior.push_back({{NAN, NAN, NAN, NAN}, NAN});
      posterior.back().quantiles.fill(NAN);
      continue;
    }
    ParameterSummary& summary = posterior.emplace_back(summarise(draws, j));
    summary.mcse = std::hypot(summary.mcse, errors[j]);
    summary.ess = std::pow(summary.sd / summary.mcse, 2);
  }
  return posterior;
}

}  // namespace scbd

#include "locate/evolution_strategy.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "locate/loss_evaluator.hpp"

namespace scbd {
namespace {

constexpr size_t kLeastOffspring = 10;
constexpr size_t kMostStrategyGenerations = 3000;
constexpr size_t kIdleGenerationsPerDimension = 8;

// The paper's recombination weights and learning rates, in its notation.
struct LearningRates {
  LearningRates(size_t population, double n) {
    const size_t parents = population / 2;
    for (size_t rank = 1; rank <= parents; ++rank) {
      weights.push_back(std::log((static_cast<double>(parents) + 0.5) / static_cast<double>(rank)));
    }
    weights =
        plus(Vector(parents), 1 / std::accumulate(weights.begin(), weights.end(), 0.0), weights);
    mu_eff = 1 / dot(weights, weights);
    c_s = (mu_eff + 2) / (mu_eff + n + 5);
    c_1 = 2 / ((n + 1.3) * (n + 1.3) + mu_eff);
    c_w = std::min(1 - c_1, 2 * (mu_eff - 2 + 1 / mu_eff) / ((n + 2) * (n + 2) + mu_eff));
  }

  Vector weights;
  double mu_eff = 0;
  double c_s = 0;
  double c_1 = 0;
  double c_w = 0;
};

Vector along_axes(const std::vector<Vector>& axes, std::span<const double> amounts) {
  Vector sum(axes.size());
  for (size_t i = 0; i < axes.size(); ++i) sum = plus(std::move(sum), amounts[i], axes[i]);
  return sum;
}

}  // namespace

LocalQuadratic evolve_towards_peak(const Target& target, const BlockDesign& design,
                                   LocalQuadratic start, const Stream& stream, Work& work) {
  const size_t dimension = start.centre.size();
  const auto n = static_cast<double>(dimension);
  const size_t population = kLeastOffspring + dimension;
  const LearningRates rates(population, n);
  const BlockPlan plan(target, design);
  Random random(stream.child(0));
  LocalQuadratic frame{std::move(start.centre), std::move(start.axes)};
  Vector path(dimension);
  double lowest = HUGE_VAL;
  const size_t patience = kIdleGenerationsPerDimension * (dimension + 2);
  for (size_t generation = 0, idle = 0; generation < kMostStrategyGenerations && idle < patience;
       ++generation) {
    std::vector<Vector> normals(population, Vector(dimension));
    for (Vector& z : normals) std::ranges::generate(z, [&] { return random.normal(); });
    const std::vector<Vector> potentials = work.map(
        target.fingerprint("strategy")
            .integer(stream.id())
            .integer(generation)
            .numbers(frame.centre),
        population, [&](size_t i, Cost& cost) {
          LossEvaluator evaluator(target, plan, 1, stream.child(1), cost, work.executor());
          const Vector position = plus(frame.centre, 1, along_axes(frame.axes, normals[i]));
          return Vector{evaluator.at(position).potential(target.beta)};
        });
    std::vector<size_t> order(population);
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](size_t i) { return potentials[i][0]; });
    const double best = potentials[order.front()][0];
    if (potentials[order[population / 2]][0] - best < std::sqrt(n)) break;
    idle = best < lowest - 1 ? 0 : idle + 1;
    lowest = std::min(lowest, best);

    Vector mean(dimension);
    Matrix change = Matrix::zero(dimension);
    for (size_t rank = 0; rank < rates.weights.size(); ++rank) {
      mean = plus(std::move(mean), rates.weights[rank], normals[order[rank]]);
      change.add_outer(normals[order[rank]], rates.c_w / 2 * rates.weights[rank]);
    }
    frame.centre = plus(std::move(frame.centre), 1, along_axes(frame.axes, mean));
    path = plus(plus(path, -rates.c_s, path), std::sqrt(rates.mu_eff * rates.c_s * (2 - rates.c_s)),
                mean);
    change.add_outer(path, rates.c_1 / 2);
    const double squared_path = dot(path, path);
    const double growth = std::exp(std::min(1.0, rates.c_s / 2 * (squared_path / n - 1)));
    std::vector<Vector> axes;
    for (size_t i = 0; i < dimension; ++i) {
      change(i, i) += 1 - (rates.c_1 + rates.c_w) / 2;
      const auto row = std::span(change.entries).subspan(i * dimension, dimension);
      axes.push_back(plus(Vector(dimension), growth, along_axes(frame.axes, row)));
    }
    frame.axes = std::move(axes);
  }
  return frame;
}

}  // namespace scbd

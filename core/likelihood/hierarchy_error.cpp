#include "likelihood/hierarchy_error.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "likelihood/posterior.hpp"

namespace scbd {
namespace {

template <class State>
auto& coordinate_of(State& state, size_t place) {
  if (place < state.population.size()) return state.population[place];
  place -= state.population.size();
  return state.scores[place % state.scores.size()][place / state.scores.size()];
}

Vector less_its_mean(Vector values) {
  const double mean =
      std::reduce(values.begin(), values.end()) / static_cast<double>(values.size());
  for (double& value : values) value -= mean;
  return values;
}

// The squared shift of a coordinate with unit variance, less what the draws' own noise adds to it.
double squared_shift(const Vector& coordinate, const Vector& error) {
  return std::pow(mean_product(coordinate, error), 2) -
         mean_product(error, error) / static_cast<double>(error.size());
}

}  // namespace

// Two fits give one sample of a group's error, so each group leans on the mean of all. For the
// population, what the groups have in common has been corrected, if a fresh round was aimed at it.
Vector hierarchy_errors(const Hierarchy& model, const FreshCheck& check,
                        std::span<const HierarchyState> draws, Executor& executor) {
  const size_t used = std::min<size_t>(draws.size(), 400);
  const auto draw = [&](size_t m) -> const HierarchyState& {
    return draws[m * draws.size() / used];
  };
  const Groups& groups = model.groups();
  const ParameterSpace& space = model.fitted().problem.space;
  const std::vector<Vector> noises = check.correction.noises();
  std::vector<Vector> gaps(groups.count(), Vector(used));  // Half the fits' difference.
  executor.for_each(groups.count(), [&](size_t g) {
    TableLikelihood::Evaluator evaluator(model.likelihood(g));
    for (size_t m = 0; m < used; ++m) {
      const Vector gains = evaluator.disagreement(
          space.theta_at(model.position(draw(m).scores[g], draw(m).population)), draw(m).parts);
      gaps[g][m] = std::reduce(gains.begin(), gains.end());
    }
    gaps[g] = less_its_mean(std::move(gaps[g]));
  });
  std::vector<Vector> corrections(noises.size(), Vector(used));
  for (size_t m = 0; m < used; ++m) {
    Vector terms(noises.size());
    for (size_t g = 0; g < groups.count(); ++g) {
      terms = plus(std::move(terms), static_cast<double>(groups.rows[g].size()),
                   check.correction.terms(model.position(draw(m).scores[g], draw(m).population)));
    }
    for (size_t k = 0; k < noises.size(); ++k) {
      corrections[k][m] = dot(terms, noises[k]);
    }
  }
  for (Vector& correction : corrections) correction = less_its_mean(std::move(correction));
  Vector all_gaps(used);
  for (const Vector& gap : gaps) all_gaps = plus(std::move(all_gaps), 1, gap);

  const size_t first_score = draws.front().population.size();
  const auto count = static_cast<double>(groups.count());
  Vector of_correction(first_score + model.varying_count() * groups.count());
  Vector of_fits(of_correction.size());
  Vector typical(model.varying_count());
  for (size_t place = 0; place < of_fits.size(); ++place) {
    Vector values;
    for (size_t m = 0; m < used; ++m) values.push_back(coordinate_of(draw(m), place));
    values = less_its_mean(std::move(values));
    values = plus(Vector(used), 1 / std::sqrt(mean_product(values, values) + 1e-300), values);
    for (const Vector& correction : corrections) {
      of_correction[place] += squared_shift(values, correction);
    }
    if (place >= first_score) {
      of_fits[place] = squared_shift(values, gaps[(place - first_score) % groups.count()]);
      typical[(place - first_score) / groups.count()] += of_fits[place] / count;
      continue;
    }
    for (const Vector& gap : gaps) of_fits[place] += squared_shift(values, gap);
    const double common = squared_shift(values, all_gaps);
    of_fits[place] += check.fresh ? -common / count : common;
  }
  Vector errors;
  for (size_t place = 0; place < of_fits.size(); ++place) {
    const double own = place < first_score
                           ? of_fits[place]
                           : (of_fits[place] + typical[(place - first_score) / groups.count()]) / 2;
    errors.push_back(model.fitted().power() * std::sqrt(kAllErrorOverOwn * std::max(0.0, own) +
                                                        std::max(0.0, of_correction[place])));
  }
  return errors;
}

void widen_by(const Vector& errors, std::span<HierarchyState> draws) {
  for (size_t place = 0; place < errors.size(); ++place) {
    double mean = 0;
    for (const HierarchyState& draw : draws) {
      mean += coordinate_of(draw, place) / static_cast<double>(draws.size());
    }
    for (HierarchyState& draw : draws) {
      double& value = coordinate_of(draw, place);
      value = mean + std::hypot(1.0, errors[place]) * (value - mean);
    }
  }
}

}  // namespace scbd

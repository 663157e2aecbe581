#include "selection/medoids.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "base/matrix.hpp"

namespace scbd {
namespace {

constexpr int kMostSweeps = 20;

std::vector<Vector> mid_cdfs(const StateSet& set) {
  std::vector<Vector> points = set.states;
  for (size_t j = 0; j < points.front().size(); ++j) {
    std::map<double, double> levels;
    for (size_t i = 0; i < points.size(); ++i) levels[points[i][j]] += set.masses[i];
    double below = 0;
    for (auto& [value, mass] : levels) {
      below += mass;
      mass = below - mass / 2;
    }
    for (Vector& point : points) point[j] = levels[point[j]];
  }
  return points;
}

double squared_distance(const Vector& a, const Vector& b) {
  double sum = 0;
  for (size_t j = 0; j < a.size(); ++j) sum += (a[j] - b[j]) * (a[j] - b[j]);
  return sum;
}

// The point that serves best in `slot`, given the other medoids.
size_t best_medoid(const std::vector<Vector>& points, const Vector& masses,
                   const std::vector<size_t>& medoids, size_t slot) {
  Vector gaps(points.size(), HUGE_VAL);
  for (size_t other = 0; other < medoids.size(); ++other) {
    for (size_t i = 0; other != slot && i < points.size(); ++i) {
      gaps[i] = std::min(gaps[i], squared_distance(points[i], points[medoids[other]]));
    }
  }
  Vector costs(points.size());
  for (size_t tried = 0; tried < points.size(); ++tried) {
    for (size_t i = 0; i < points.size(); ++i) {
      costs[tried] += masses[i] * std::min(gaps[i], squared_distance(points[i], points[tried]));
    }
  }
  return static_cast<size_t>(std::ranges::min_element(costs) - costs.begin());
}

}  // namespace

// Partitioning around medoids: a greedy start, then swaps.
StateSet weighted_medoids(const StateSet& set, size_t count, size_t mode) {
  const std::vector<Vector> points = mid_cdfs(set);
  std::vector<size_t> medoids{mode};
  while (medoids.size() < std::min(count, points.size())) {
    medoids.push_back(best_medoid(points, set.masses, medoids, medoids.size()));
  }
  for (int sweep = 0; sweep < kMostSweeps; ++sweep) {
    const std::vector<size_t> before = medoids;
    for (size_t slot = 1; slot < medoids.size(); ++slot) {
      medoids[slot] = best_medoid(points, set.masses, medoids, slot);
    }
    if (medoids == before) break;
  }

  StateSet result{StateDesign::kMedoids, {}, Vector(medoids.size())};
  for (const size_t medoid : medoids) result.states.push_back(set.states[medoid]);
  for (size_t i = 0; i < points.size(); ++i) {
    const auto nearest = std::ranges::min_element(
        medoids, {}, [&](size_t medoid) { return squared_distance(points[i], points[medoid]); });
    result.masses[static_cast<size_t>(nearest - medoids.begin())] += set.masses[i];
  }
  return result;
}

}  // namespace scbd

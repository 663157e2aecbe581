#include "calibration/posterior_modes.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/sorting.hpp"
#include "calibration/algebra.hpp"

namespace scbd {
namespace {

constexpr size_t kMostSeparateModes = 32;
constexpr size_t kLeastModeDraws = 50;

// The gap between the means of two sides, over the sum of their sds. One normal law gives 1.3, a
// uniform one 1.7, and two normal modes that are 4 sds apart give 2.
constexpr double kLeastSeparation = 2;

struct Division {
  Vector normal;
  double level = 0;
  double separation = 0;
};

// The level that leaves the least variance within the two sides.
Division divide_along(const std::vector<Vector>& positions, Vector normal) {
  constexpr size_t kDividedDraws = 2000;
  Vector values;
  const size_t stride = 1 + positions.size() / kDividedDraws;
  for (size_t i = 0; i < positions.size(); i += stride) {
    values.push_back(dot(normal, positions[i]));
  }
  sort_values(values);
  const auto count = static_cast<double>(values.size());
  const double mean = std::accumulate(values.begin(), values.end(), 0.0) / count;
  double all_squares = 0;
  for (const double value : values) all_squares += (value - mean) * (value - mean);

  Division best{.normal = std::move(normal)};
  double most_between = 0;
  double sum = 0;
  double squares = 0;
  for (size_t i = 1; i < values.size(); ++i) {
    sum += values[i - 1] - mean;
    squares += (values[i - 1] - mean) * (values[i - 1] - mean);
    const auto below = static_cast<double>(i);
    const double above = count - below;
    const double between = sum * sum / (below * above);
    if (between <= most_between) continue;
    most_between = between;
    const auto sd = [&](double side_squares, double side_count) {
      return std::sqrt(std::fmax(0, side_squares - sum * sum / side_count) / side_count);
    };
    best.level = (values[i - 1] + values[i]) / 2;
    best.separation =
        -sum * count / (below * above) / (sd(squares, below) + sd(all_squares - squares, above));
  }
  return best;
}

// Tries each coordinate, and the principal axes of the standardised draws.
Division best_division(const PosteriorMode& mode) {
  const size_t dimension = mode.mean.size();
  Matrix correlation = mode.covariance;
  for (size_t j = 0; j < dimension; ++j) {
    for (size_t k = 0; k < dimension; ++k) {
      correlation(j, k) /= std::sqrt(mode.covariance(j, j) * mode.covariance(k, k));
    }
  }
  std::vector<Vector> normals = symmetric_eigensystem(correlation).vectors;
  for (size_t j = 0; j < dimension; ++j) normals.emplace_back(dimension)[j] = 1;
  Division best;
  for (Vector& normal : normals) {
    for (size_t j = 0; j < dimension; ++j) normal[j] /= std::sqrt(mode.covariance(j, j));
    Division division = divide_along(mode.positions, std::move(normal));
    if (division.separation > best.separation) best = std::move(division);
  }
  return best;
}

PosteriorMode mode_from(const SignedPositions& draws, double all_signs) {
  const size_t dimension = draws.positions.front().size();
  const double signs = std::accumulate(draws.signs.begin(), draws.signs.end(), 0.0);
  PosteriorMode mode{
      .mass = signs / all_signs, .mean = Vector(dimension), .covariance = Matrix::zero(dimension)};
  for (size_t i = 0; i < draws.signs.size(); ++i) {
    if (draws.signs[i] > 0) mode.positions.push_back(draws.positions[i]);
    mode.mean = plus(std::move(mode.mean), draws.signs[i] / signs, draws.positions[i]);
  }
  for (size_t i = 0; i < draws.signs.size(); ++i) {
    mode.covariance.add_outer(plus(draws.positions[i], -1, mode.mean), draws.signs[i] / signs);
  }
  if (signs >= static_cast<double>(kLeastModeDraws + 2 * dimension)) {
    mode.root = cholesky(mode.covariance).value_or(Matrix{});
  }
  return mode;
}

}  // namespace

SignedPositions signed_positions(const Draws& draws, const ParameterSpace& space) {
  const size_t dimension = space.dimension();
  const size_t most = std::clamp<size_t>(200'000'000 / (dimension * dimension), 4000, 40'000);
  const size_t stride = 1 + draws.size() / (most + 1);
  SignedPositions sample;
  for (const ChainDraws& chain : draws.chains) {
    for (size_t i = 0; i < chain.size(); i += stride) {
      sample.positions.push_back(space.position({&chain.values[i * dimension], dimension}));
      sample.signs.push_back(chain.signs[i]);
    }
  }
  return sample;
}

Vector PosteriorMode::whitened(std::span<const double> position) const {
  Vector z = plus(Vector(position.begin(), position.end()), -1, mean);
  solve_lower(root, z);
  return z;
}

PosteriorModes::PosteriorModes(SignedPositions draws) {
  const double all_signs = std::accumulate(draws.signs.begin(), draws.signs.end(), 0.0);
  std::vector<SignedPositions> parts;
  parts.push_back(std::move(draws));
  while (modes_.size() < parts.size()) {
    const size_t index = modes_.size();
    PosteriorMode mode = mode_from(parts[index], all_signs);
    Division division;
    if (mode.usable() && parts.size() < kMostSeparateModes) division = best_division(mode);
    SignedPositions near;
    SignedPositions beyond;
    if (division.separation > kLeastSeparation) {
      for (size_t i = 0; i < parts[index].signs.size(); ++i) {
        const Vector& position = parts[index].positions[i];
        SignedPositions& side =
            dot(division.normal, position) > division.level ? beyond : near;
        side.positions.push_back(position);
        side.signs.push_back(parts[index].signs[i]);
      }
    }
    if (near.signs.empty() || beyond.signs.empty()) {
      modes_.push_back(std::move(mode));
      continue;
    }
    cuts_.push_back({index, std::move(division.normal), division.level});
    parts[index] = std::move(near);
    parts.push_back(std::move(beyond));
  }
}

const PosteriorMode& PosteriorModes::heaviest() const {
  return *std::ranges::max_element(modes_, {}, &PosteriorMode::mass);
}

size_t PosteriorModes::mode_of(std::span<const double> position) const {
  size_t mode = 0;
  for (size_t k = 0; k < cuts_.size(); ++k) {
    const Cut& cut = cuts_[k];
    if (cut.mode == mode && dot(cut.normal, position) > cut.level) mode = k + 1;
  }
  return mode;
}

}  // namespace scbd

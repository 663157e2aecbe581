#include "calibration/posterior_modes.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace scbd {
namespace {

constexpr size_t kLeastModeDraws = 50;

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

PosteriorModes::PosteriorModes(SignedPositions draws, ModeFinder finder)
    : finder_(std::move(finder)) {
  const double all_signs = std::accumulate(draws.signs.begin(), draws.signs.end(), 0.0);
  std::vector<SignedPositions> parts(finder_.mode_count());
  for (size_t i = 0; i < draws.signs.size(); ++i) {
    SignedPositions& part = parts[mode_of(draws.positions[i])];
    part.positions.push_back(std::move(draws.positions[i]));
    part.signs.push_back(draws.signs[i]);
  }
  for (const SignedPositions& part : parts) {
    modes_.push_back(part.signs.empty() ? PosteriorMode() : mode_from(part, all_signs));
  }
}

const PosteriorMode& PosteriorModes::heaviest() const {
  return *std::ranges::max_element(modes_, {}, &PosteriorMode::mass);
}

}  // namespace scbd

#include "sampler/mixture.hpp"

#include <algorithm>
#include <cmath>

namespace scbd {
namespace {

constexpr double kLeastPlainDensity = 1e-250;

// x^(twice / 2), far faster than through a logarithm.
double half_integer_power(double x, size_t twice) {
  double result = twice % 2 == 1 ? std::sqrt(x) : 1;
  for (size_t rest = twice / 2; rest > 0; rest /= 2, x *= x) {
    if (rest % 2 == 1) result *= x;
  }
  return result;
}

Across half_integer_power(Across x, size_t twice) {
  Across result{};
  result.fill(1);
  for (size_t i = 0; twice % 2 == 1 && i < kTileSize; ++i) result[i] = std::sqrt(x[i]);
  for (size_t rest = twice / 2; rest > 0; rest /= 2, x = times(x, x)) {
    if (rest % 2 == 1) result = times(result, x);
  }
  return result;
}

void append_inverse(const Matrix& lower, Vector& entries) {
  std::vector<Vector> columns(lower.size, Vector(lower.size));
  for (size_t j = 0; j < lower.size; ++j) {
    columns[j][j] = 1;
    solve_lower(lower, columns[j]);
  }
  for (size_t i = 0; i < lower.size; ++i) {
    for (size_t j = 0; j <= i; ++j) entries.push_back(columns[j][i]);
  }
}

}  // namespace

double Component::squared_distance(std::span<const double> position,
                                   std::span<double> scratch) const {
  for (size_t j = 0; j < centre.size(); ++j) {
    scratch[j] = position[j] - centre[j];
  }
  return solve_lower(scale, scratch);
}

double Component::marginal_scale(size_t j) const {
  double length = 0;
  for (size_t k = 0; k <= j; ++k) length = std::hypot(length, scale(j, k));
  return length;
}

size_t degrees_of_freedom(size_t dimension) { return std::min<size_t>(8 + dimension / 3 * 2, 32); }

Mixture::Mixture(std::vector<Component> components)
    : components_(std::move(components)),
      freedom_(static_cast<double>(degrees_of_freedom(components_.front().centre.size()))),
      shares_(components_.size(), 1.0),
      distances_(components_.size()),
      scratch_(components_.front().centre.size()),
      tile_shares_(components_.size()),
      tile_distances_(components_.size()) {
  for (const Component& component : components_) {
    log_heights_.push_back(std::log(component.weight) - log_diagonal_product(component.scale));
    append_inverse(component.scale, inverses_);
  }
  log_tallest_ = std::ranges::max(log_heights_);
  for (const double height : log_heights_) heights_.push_back(std::exp(height - log_tallest_));
}

void Mixture::draw(const MixtureNoise& noise, std::span<double> position) const {
  size_t chosen = 0;
  for (double rest = noise.choice;
       chosen + 1 < components_.size() && rest > components_[chosen].weight; ++chosen) {
    rest -= components_[chosen].weight;
  }
  const Component& component = components_[chosen];
  std::ranges::copy(component.centre, position.begin());
  add_lower_product(component.scale, noise.normals, std::sqrt(freedom_ / noise.chi_square),
                    position);
}

Vector Mixture::draw(Random& random) const {
  Vector normals(scratch_.size());
  std::ranges::generate(normals, [&] { return random.normal(); });
  double product = 1;
  for (size_t i = 0; i < degrees_of_freedom(normals.size()) / 2; ++i) {
    product *= random.uniform();
  }
  Vector position(normals.size());
  draw({random.uniform(), -2 * std::log(product), normals}, position);
  return position;
}

double Mixture::log_density(std::span<const double> position) {
  const size_t dimension = position.size();
  const double* inverse = inverses_.data();
  double total = 0;
  for (size_t c = 0; c < components_.size(); ++c) {
    double distance = 0;
    for (size_t i = 0; i < dimension; ++i) {
      scratch_[i] = position[i] - components_[c].centre[i];
      double whitened = 0;
      for (size_t j = 0; j <= i; ++j) whitened += *inverse++ * scratch_[j];
      distance += whitened * whitened;
    }
    distances_[c] = distance;
    total += shares_[c] =
        heights_[c] * half_integer_power(freedom_ / (freedom_ + distance),
                                         degrees_of_freedom(dimension) + dimension);
  }
  if (!(total > kLeastPlainDensity)) return log_density_far_out();
  const double scale = 1 / total;
  for (double& share : shares_) share *= scale;
  return log_tallest_ + std::log(total);
}

// Leaves each component's term in tile_shares_.
Across Mixture::sum_of_terms(Tile tile) {
  const size_t dimension = tile.size();
  const double freedom = freedom_;
  const double* inverse = inverses_.data();
  Across total{};
  for (size_t c = 0; c < components_.size(); ++c) {
    Across distance{};
    for (size_t i = 0; i < dimension; ++i) {
      Across whitened{};
      for (size_t j = 0; j <= i; ++j) {
        const double entry = *inverse++;
        const double centre = components_[c].centre[j];
#pragma GCC unroll 8
        for (size_t p = 0; p < kTileSize; ++p) whitened[p] += entry * (tile[j][p] - centre);
      }
#pragma GCC unroll 8
      for (size_t p = 0; p < kTileSize; ++p) distance[p] += whitened[p] * whitened[p];
    }
    tile_distances_[c] = distance;
#pragma GCC unroll 8
    for (double& value : distance) value = freedom / (freedom + value);
    Across terms = half_integer_power(distance, degrees_of_freedom(dimension) + dimension);
    const double height = heights_[c];
#pragma GCC unroll 8
    for (size_t p = 0; p < kTileSize; ++p) total[p] += terms[p] *= height;
    tile_shares_[c] = terms;
  }
  return total;
}

Across Mixture::log_densities(Tile tile) {
  Across values = sum_of_terms(tile);
  for (size_t p = 0; p < kTileSize; ++p) {
    values[p] = values[p] > kLeastPlainDensity ? log_tallest_ + std::log(values[p])
                                               : log_density_far_out(p);
  }
  return values;
}

void Mixture::apportion(Tile tile) {
  const Across total = sum_of_terms(tile);
  Across scale = total;
  for (double& value : scale) value = 1 / value;
  for (Across& terms : tile_shares_) terms = times(terms, scale);
  for (size_t p = 0; p < kTileSize; ++p) {
    if (!(total[p] > kLeastPlainDensity)) log_density_far_out(p);
  }
}

double Mixture::log_density_far_out(size_t place) {
  for (size_t c = 0; c < components_.size(); ++c) distances_[c] = tile_distances_[c][place];
  const double value = log_density_far_out();
  for (size_t c = 0; c < components_.size(); ++c) tile_shares_[c][place] = shares_[c];
  return value;
}

// Where the terms underflow.
double Mixture::log_density_far_out() {
  const double power = (freedom_ + static_cast<double>(scratch_.size())) / 2;
  for (size_t c = 0; c < components_.size(); ++c) {
    shares_[c] = log_heights_[c] - power * std::log1p(distances_[c] / freedom_);
  }
  const double largest = std::ranges::max(shares_);
  double total = 0;
  for (double& share : shares_) {
    share = std::exp(share - largest);
    total += share;
  }
  for (double& share : shares_) {
    share /= total;
  }
  return largest + std::log(total);
}

}  // namespace scbd

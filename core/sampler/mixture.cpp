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

double chi_square(size_t freedom, Random& random) {
  double product = 1;
  for (size_t i = 0; i < freedom / 2; ++i) product *= random.uniform();
  return -2 * std::log(product) + (freedom % 2 == 1 ? std::pow(random.normal(), 2) : 0);
}

void append_inverse(const Matrix& lower, Vector& entries) {
  const size_t first = entries.size();
  for (size_t i = 0; i < lower.width; ++i) {
    for (size_t j = 0; j <= i; ++j) {
      double rest = i == j ? 1 : 0;
      for (size_t k = j; k < i; ++k) rest -= lower(i, k) * entries[first + k * (k + 1) / 2 + j];
      entries.push_back(rest / lower(i, i));
    }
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
      table_{.freedom = degrees_of_freedom(components_.front().centre.size())},
      shares_(components_.size(), 1.0),
      distances_(components_.size()),
      scratch_(components_.front().centre.size()),
      far_position_(scratch_.size()),
      tile_shares_(components_.size()),
      tile_nearness_(components_.size()) {
  for (const Component& component : components_) {
    log_heights_.push_back(std::log(component.weight) - log_diagonal_product(component.scale));
    table_.centres.insert(table_.centres.end(), component.centre.begin(), component.centre.end());
    append_inverse(component.scale, table_.inverses);
  }
  log_tallest_ = std::ranges::max(log_heights_);
  table_.heights = log_heights_;
  for (double& height : table_.heights) height = std::exp(height - log_tallest_);
}

void Mixture::draw(const MixtureNoise& noise, std::span<double> position) const {
  size_t chosen = 0;
  double rest = noise.choice;
  for (size_t c = 0; c + 1 < components_.size(); ++c) {  // No branch, which would be mispredicted.
    rest -= components_[c].weight;
    chosen += static_cast<size_t>(rest > 0);
  }
  const Component& component = components_[chosen];
  std::ranges::copy(component.centre, position.begin());
  add_lower_product(component.scale, noise.normals, std::sqrt(freedom_ / noise.chi_square),
                    position);
}

Vector Mixture::draw(Random& random) const {
  Vector normals(scratch_.size());
  std::ranges::generate(normals, [&] { return random.normal(); });
  const double scale = chi_square(degrees_of_freedom(normals.size()), random);
  Vector position(normals.size());
  draw({random.uniform(), scale, normals}, position);
  return position;
}

// A t law is a normal one of random precision. The component and that precision are drawn given
// the position, and then the normal law's autoregression moves it (Grumitt, Karamanis and Seljak
// 2024).
Vector Mixture::draw_near(const Vector& position, double renewed, Random& random) const {
  size_t chosen = 0;
  for (double rest = random.uniform(); chosen + 1 < shares_.size() && rest > shares_[chosen];)
    rest -= shares_[chosen++];
  const Component& component = components_[chosen];
  const size_t dimension = position.size();
  const double variance = (freedom_ + distances_[chosen]) /
                          chi_square(degrees_of_freedom(dimension) + dimension, random);
  Vector normals(dimension);
  std::ranges::generate(normals, [&] { return random.normal(); });
  Vector near =
      plus(component.centre, std::sqrt(1 - renewed), plus(position, -1, component.centre));
  add_lower_product(component.scale, normals, std::sqrt(renewed * variance), near);
  return near;
}

double Mixture::log_density(std::span<const double> position) {
  const size_t dimension = position.size();
  const double* inverse = table_.inverses.data();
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
        table_.heights[c] * half_integer_power(freedom_ / (freedom_ + distance),
                                               degrees_of_freedom(dimension) + dimension);
  }
  if (!(total > kLeastPlainDensity)) return log_density_far_out();
  const double scale = 1 / total;
  for (double& share : shares_) share *= scale;
  return log_tallest_ + std::log(total);
}

Across Mixture::log_densities(Tile tile) {
  Across values = mixture_terms(table_, tile, tile_shares_.data(), tile_nearness_.data());
  for (size_t p = 0; p < kTileSize; ++p) {
    values[p] = values[p] > kLeastPlainDensity ? log_tallest_ + std::log(values[p])
                                               : log_density_far_out(tile, p);
  }
  return values;
}

void Mixture::apportion(Tile tile) {
  const Across total = mixture_terms(table_, tile, tile_shares_.data(), tile_nearness_.data());
  divide_terms(tile_shares_, total);
  for (size_t p = 0; p < kTileSize; ++p) {
    if (!(total[p] > kLeastPlainDensity)) log_density_far_out(tile, p);
  }
}

double Mixture::log_density_far_out(Tile tile, size_t place) {
  for (size_t j = 0; j < tile.size(); ++j) far_position_[j] = tile[j][place];
  const double value = log_density(far_position_);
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

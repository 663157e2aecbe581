#include "sampler/mixture.hpp"

#include <algorithm>
#include <cmath>

namespace scbd {

double Component::squared_distance(std::span<const double> position,
                                   std::span<double> scratch) const {
  for (size_t j = 0; j < centre.size(); ++j) {
    scratch[j] = position[j] - centre[j];
  }
  return solve_lower(scale, scratch);
}

size_t degrees_of_freedom(size_t dimension) { return std::min<size_t>(8 + dimension / 3 * 2, 32); }

Mixture::Mixture(std::vector<Component> components)
    : components_(std::move(components)),
      freedom_(static_cast<double>(degrees_of_freedom(components_.front().centre.size()))),
      shares_(components_.size(), 1.0),
      distances_(components_.size()),
      scratch_(components_.front().centre.size()) {
  for (const Component& component : components_) {
    log_heights_.push_back(std::log(component.weight) - log_diagonal_product(component.scale));
  }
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
  const double power = (freedom_ + static_cast<double>(position.size())) / 2;
  const auto log_term = [&](size_t c) {
    distances_[c] = components_[c].squared_distance(position, scratch_);
    return log_heights_[c] - power * std::log(1 + distances_[c] / freedom_);
  };
  if (components_.size() == 1) {
    return log_term(0);
  }
  for (size_t c = 0; c < components_.size(); ++c) {
    shares_[c] = log_term(c);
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

#include "sampler/mixture_moments.hpp"

#include <numeric>

namespace scbd {
namespace {

size_t moment_lanes(size_t dimension) { return (2 + dimension * (dimension + 3) / 2) * kLanes; }

// From the sums of add_moments(), when u is `scale` times the nearness.
ComponentMoments gathered_moments(const double* lanes, size_t dimension, double scale) {
  const auto next = [&] {
    lanes += kLanes;
    return std::accumulate(lanes - kLanes, lanes, 0.0);
  };
  ComponentMoments moments{next(), scale * next(), Vector(dimension), Matrix::zero(dimension)};
  for (double& offset : moments.offsets) offset = scale * next();
  for (size_t i = 0; i < dimension; ++i) {
    for (size_t j = 0; j <= i; ++j)
      moments.products(j, i) = moments.products(i, j) = scale * next();
  }
  return moments;
}

}  // namespace

// u = (freedom + dimension) / (freedom + squared distance): Peel and McLachlan (2000).
std::vector<ComponentMoments> mixture_moments(const std::vector<Component>& components,
                                              const Tiles& draws,
                                              const std::vector<Across>& factors) {
  const size_t dimension = draws.dimension();
  const size_t lanes = moment_lanes(dimension);
  Mixture mixture(components);
  AlignedDoubles sums(components.size() * lanes);
  for (size_t t = 0; t < draws.count(); ++t) {
    mixture.apportion(draws[t]);
    for (size_t c = 0; c < components.size(); ++c) {
      add_moments(draws[t], components[c].centre.data(), mixture.shares_of(c), factors[t],
                  mixture.nearness_of(c), &sums[c * lanes]);
    }
  }
  const double scale =
      1 + static_cast<double>(dimension) / static_cast<double>(degrees_of_freedom(dimension));
  std::vector<ComponentMoments> moments;
  moments.reserve(components.size());
  for (size_t c = 0; c < components.size(); ++c) {
    moments.push_back(gathered_moments(&sums[c * lanes], dimension, scale));
  }
  return moments;
}

ComponentMoments plain_moments(const Tiles& draws, const Vector& centre) {
  AlignedDoubles sums(moment_lanes(centre.size()));
  for (size_t t = 0; t < draws.count(); ++t) {
    const Across& one = draws.present()[t];
    add_moments(draws[t], centre.data(), one, one, one, sums.data());
  }
  return gathered_moments(sums.data(), centre.size(), 1);
}

}  // namespace scbd

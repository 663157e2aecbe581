// A mixture of multivariate t distributions on unconstrained coordinates.
#pragma once

#include <span>
#include <vector>

#include "base/matrix.hpp"
#include "base/random.hpp"
#include "sampler/mixture_kernels.hpp"

namespace scbd {

struct Component {
  double weight = 1;
  Vector centre;
  Matrix scale;  // Lower triangular.

  // The squared distance from the centre, in units of the scale. Overwrites `scratch`.
  double squared_distance(std::span<const double> position, std::span<double> scratch) const;
  // The position from the centre, in units of the scale.
  [[nodiscard]] Vector whitened(const Vector& position) const {
    Vector z = plus(position, -1, centre);
    solve_lower(scale, z);
    return z;
  }
  // The scale of one coordinate, whatever the others are.
  [[nodiscard]] double marginal_scale(size_t j) const;

  template <class Self, class Visit>
  static void fields(Self& self, Visit& visit) {
    visit(self.weight, self.centre, self.scale.width, self.scale.entries);
  }
};

// Conjugate directions, each one sd long.
inline std::vector<Vector> axes_of(const Component& shape) {
  std::vector<Vector> axes;
  for (size_t j = 0; j < shape.centre.size(); ++j) axes.push_back(shape.scale.column(j));
  return axes;
}

// Even, so that a chi-square is a product of uniforms. Heavy tails waste more of the proposals
// as the dimension grows, so it grows too.
size_t degrees_of_freedom(size_t dimension);

// The random numbers of one draw.
struct MixtureNoise {
  double choice = 0;  // Uniform.
  double chi_square = 0;
  std::span<const double> normals;
};

// For one thread. Only the constructor and `draw(Random&)` allocate.
class Mixture {
 public:
  explicit Mixture(std::vector<Component> components);

  void draw(const MixtureNoise& noise, std::span<double> position) const;
  Vector draw(Random& random) const;

  // A step that is reversible under the mixture, from the position of the last `log_density`. It
  // renews this share of the variance within a component.
  Vector draw_near(const Vector& position, double renewed, Random& random) const;

  // Up to a constant that depends on the dimension alone.
  double log_density(std::span<const double> position);

  // Each component's share of the last density.
  [[nodiscard]] const Vector& shares() const { return shares_; }

  // The same as log_density, to the bit, at each position of a tile. It finds the nearness too.
  Across log_densities(Tile tile);

  // Finds each component's share of those densities, and its nearness.
  void apportion(Tile tile);
  [[nodiscard]] const Across& shares_of(size_t component) const { return tile_shares_[component]; }
  [[nodiscard]] const Across& nearness_of(size_t component) const {
    return tile_nearness_[component];
  }

 private:
  double log_density_far_out();
  double log_density_far_out(Tile tile, size_t place);

  std::vector<Component> components_;
  double freedom_;
  Vector log_heights_;
  double log_tallest_;
  MixtureTable table_;  // Its heights are relative to the tallest.
  Vector shares_;
  Vector distances_;
  Vector scratch_;
  Vector far_position_;
  std::vector<Across> tile_shares_;
  std::vector<Across> tile_nearness_;
};

}  // namespace scbd

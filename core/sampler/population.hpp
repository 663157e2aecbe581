// Tempered sequential Monte Carlo (Del Moral, Doucet and Jasra 2006), for a loss that is cheap and
// free of noise, such as a surrogate's. Particles keep separate modes in proportion to their mass.
#pragma once

#include <functional>

#include "base/executor.hpp"
#include "problem/parameter_space.hpp"
#include "sampler/mixture_fit.hpp"

namespace scbd {

// Beta times the loss at each position; infinite where there is no mass. Thread-safe.
using Energy = std::function<Vector(std::span<const Vector> positions)>;

// Equally weighted particles that follow prior x exp(-energy / temperature).
class Population {
 public:
  struct Setup {
    const ParameterSpace* space = nullptr;
    Energy energy;
    Executor* executor = nullptr;  // Null: one thread.
    Stream stream;
  };

  // By importance resampling from a mixture fitted to `guide`, which should cover the target.
  // Throws RunFailed when no draw has any mass.
  Population(Setup setup, const Positions& guide, size_t size, double temperature);

  // Takes the positions as they are: they should already be near draws at a temperature of 1.
  Population(Setup setup, Positions positions, std::vector<Component> mixture);

  void cool_to(double temperature);

  // Metropolis steps, alternately independent draws from the mixture and walks, until most
  // particles have forgotten where they were, or at most `most_sweeps` pairs of them.
  void refresh(size_t most_sweeps);
  void fit_proposal();

  [[nodiscard]] const Positions& positions() const { return positions_; }
  [[nodiscard]] const Vector& energies() const { return energies_; }
  [[nodiscard]] const Vector& log_priors() const { return log_priors_; }
  [[nodiscard]] const std::vector<Component>& mixture() const { return mixture_; }

 private:
  void evaluate(const Positions& positions, Vector& log_priors, Vector& energies) const;
  void resample(const Vector& log_weights, size_t size);
  double step(const Positions& proposed, const Vector& log_ratios);

  Setup setup_;
  Random random_;
  double temperature_ = 1;
  double walk_step_;
  std::vector<Component> mixture_;
  Positions positions_;
  Vector log_priors_;
  Vector energies_;
};

// The mean and covariance of positions.
Component spread_of(const Positions& positions);

// Indices drawn in proportion to exp(log_weights), by systematic resampling. In ascending order.
std::vector<size_t> resampled_indices(const Vector& log_weights, size_t count, Random& random);

void shuffle_positions(Positions& positions, Random& random);

// Lowers the largest sqrt(count) weights to the next one, which trades a little bias for a finite
// variance (after Ionides 2008).
void clip_log_weights(Vector& log_weights);

}  // namespace scbd

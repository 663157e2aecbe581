// Tempered sequential Monte Carlo (Del Moral, Doucet and Jasra 2006) over theta and the parts of
// the law of outliers.
#pragma once

#include <array>
#include <functional>

#include "base/executor.hpp"
#include "likelihood/region.hpp"
#include "likelihood/table_likelihood.hpp"

namespace scbd {

// The particles follow  region^guide x prior^(1 - guide) x (likelihood /
// correction^corrected)^power.
struct Tempering {
  double guide = 0;
  double power = 0;
  double corrected = 0;

  bool operator==(const Tempering&) const = default;
};

struct Particle {
  Vector position;
  OutlierParts parts{};
  double log_prior = 0;
  double log_guide = 0;
  double log_likelihood = 0;
  double log_correction = 0;
  Vector tilt{};  // Its own target has the further factor exp(tilt' z). May be empty.
};

// The effective sample size of exp(factor x log_weights), over the number of finite ones.
double kept_share(const Vector& log_weights, double factor);

class Particles {
 public:
  // All must outlive the particles. There is no mass where the region's log density is below
  // `edge`.
  struct Setup {
    const ParameterSpace* space;
    const Region* region;
    double edge;
    const Border* border;
    Executor* executor;  // Null within a task.
    Stream stream;
  };

  // They start from the prior, within the edge. Throws RunFailed when that has no possible state.
  Particles(const Setup& setup, size_t count);

  // The same, to go on within a task and with other random numbers.
  [[nodiscard]] Particles copy_for_task(const Stream& stream) const;
  [[nodiscard]] Executor* executor() const { return setup_.executor; }

  void remove_edge() { setup_.edge = -HUGE_VAL; }
  // Where any outlier part is present, the log likelihood also has `log_factor_of_parts`. That is
  // tempered in with the rest, so that the early steps try many parts.
  void set_likelihood(const TableLikelihood& likelihood, double log_factor_of_parts = 0);
  // For a likelihood of so many times the rows, which must be set next.
  void divide_power(double divisor) { now_.power /= divisor; }
  // Draws the parts from their prior, and moves them from now on. Only at the power 0.
  void add_outlier_parts();
  // Multiplies the likelihood wherever a part is present. At 0, the parts go for good.
  void discount_outlier_parts(double factor);
  void fix_outlier_parts() { moves_parts_ = false; }
  void set_correction(std::function<double(const Vector& position)> log_correction);
  // Gives each particle a tilt, which is `root` times standard normal numbers.
  void tilt(const std::vector<Vector>& root, std::function<Vector(const Vector& position)> z_of);

  // Goes as far as leaves most particles effective, and returns whether that is all the way.
  bool step_towards(const Tempering& goal);
  // Then moves on for as long as they drift.
  void move_to(const Tempering& goal);
  // Lowers the power, by halves.
  void heat_to(double power);

  // Each half of the particles gets a proposal that is fitted to the other. One that was fitted to
  // themselves would hold them in whatever shape chance gave them.
  void fit_proposal();
  // Until most particles have forgotten where they were, by about this many nats.
  void refresh(double nats, size_t most_sweeps);

  [[nodiscard]] const std::vector<Particle>& all() const { return particles_; }
  [[nodiscard]] Positions positions() const;
  [[nodiscard]] const Tempering& tempering() const { return now_; }
  [[nodiscard]] double log_target(const Particle& particle) const {
    return log_target(particle, now_);
  }
  [[nodiscard]] double acceptance() const { return acceptance_; }

 private:
  class Mover;
  static double log_target(const Particle& particle, const Tempering& tempering);
  void for_each_piece(const std::function<void(Mover& mover, size_t index)>& body);
  void resample(const Vector& log_weights);

  Setup setup_;
  uint64_t streams_ = 0;
  Tempering now_;
  const TableLikelihood* likelihood_ = nullptr;
  bool moves_parts_ = false;
  double log_factor_of_parts_ = 0;
  std::function<double(const Vector&)> log_correction_;
  std::function<Vector(const Vector&)> z_of_;
  RegionDensity region_;
  std::array<std::vector<Component>, 2> fits_;  // To the even particles, and to the odd ones.
  std::vector<Mixture> proposals_;              // Of those.
  std::vector<Particle> particles_;
  double acceptance_ = 0;  // Of the last sweep's independent proposals.
  double drift_ = 0;       // Of the mean log target in the last refresh, in standard errors.
};

}  // namespace scbd

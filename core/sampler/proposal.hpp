// The proposal q of Algorithm 1: at each iteration, a random-walk step or an independent draw.
#pragma once

#include <vector>

#include "base/aligned.hpp"
#include "sampler/mixture.hpp"

namespace scbd {

// Plain data, which only warm-up changes.
struct Proposal {
  Component spread;                // The posterior's mean and covariance; it shapes the walk.
  double step = 1;                 // The walk's scale, in units of the spread.
  std::vector<Component> mixture;  // Fitted to the posterior.
  double independence_share = 0;

  template <class Self, class Visit>
  static void fields(Self& self, Visit& visit) {
    visit(self.spread, self.step, self.mixture, self.independence_share);
  }
};

struct Move {
  bool independent = false;
  double log_ratio = 0;  // log q(current | proposed) - log q(proposed | current)
  double uniform = 0;    // For the decision.
};

// Makes the moves of one chain. Only the constructor allocates.
class Proposer {
 public:
  Proposer(const Proposal& proposal, const Stream& stream);

  Move propose(uint64_t iteration, std::span<const double> current, std::span<double> proposed);

 private:
  void draw_noise(uint64_t first);
  void prepare_jumps();
  [[nodiscard]] std::span<const uint64_t> words_of(size_t slot) const {
    return std::span(words_).subspan(slot * words_per_move_, words_per_move_);
  }
  double log_density_of_current(std::span<const double> current);

  const Proposal* proposal_;
  Mixture mixture_;
  Stream stream_;
  size_t dimension_;
  size_t words_per_move_;
  // The noise of a run of iterations, drawn together so that vector kernels can transform it.
  uint64_t first_ = 0;
  size_t drawn_ = 0;
  std::vector<uint64_t> words_;
  AlignedDoubles normals_;
  Vector jumps_;
  Across jump_densities_{};
  std::vector<Across> tile_;
  // The last two positions whose density is known: the current one is nearly always among them.
  Vector known_current_;
  Vector known_proposed_;
  double current_density_ = 0;
  double proposed_density_ = 0;
};

}  // namespace scbd

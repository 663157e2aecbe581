// Trains one column's network by maximum likelihood, in slices.
//
// How much weight decay is best varies a hundredfold between models. So where cases are held out,
// it trains again with less and less, for as long as they gain much by it.
#pragma once

#include <cmath>

#include "losses/learned-likelihood/cases.hpp"

namespace scbd::plugins {

class Training {
 public:
  // The density must have its starting point. This gives it its layers.
  Training(ColumnDensity& density, Cases& cases, Cases& held_out, bool quickly, uint64_t seed);

  // Returns whether the training is complete.
  bool advance();
  [[nodiscard]] size_t rows_seen() const { return step_ * kTile; }  // In this attempt.

 private:
  void add_layers(size_t hidden_units);
  [[nodiscard]] std::vector<float> encode(Cases& cases, size_t most);
  void begin_attempt();
  void weigh_relevance();
  void take_step();
  void load(const std::array<const float*, kTile>& cases);
  [[nodiscard]] double held_out_log_density();

  ColumnDensity& density_;
  uint64_t seed_;
  uint64_t words_ = 0;
  Tile tile_;
  size_t width_;                // Of a case: its inputs, and then its targets.
  std::vector<float> encoded_;  // Case after case, like the next.
  std::vector<float> held_out_;
  std::vector<uint32_t> order_;
  size_t steps_;
  size_t step_ = 0;
  size_t attempt_ = 0;
  std::vector<float> first_weights_;
  std::vector<float> best_weights_;
  double best_ = -HUGE_VAL;
  std::vector<float> decays_;
  std::vector<float> gradient_;
  std::vector<float> means_;
  std::vector<float> squares_;
};

}  // namespace scbd::plugins

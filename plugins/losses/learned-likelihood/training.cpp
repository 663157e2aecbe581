#include "losses/learned-likelihood/training.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "common/derived_seed.hpp"

namespace scbd::plugins {
namespace {

constexpr double kPeakRate = 0.01;
// At the peak rate, weights shrink by so many nats in one pass over the cases.
constexpr std::array kDecays{1.5, 0.3, 0.06};
constexpr double kMostDecay = 3;
constexpr size_t kTrainedTargets = Tile::kLogJacobian;

size_t rounded_up(size_t count, size_t unit) { return (count + unit - 1) / unit * unit; }

// Few cases bear only so many passes before the network learns their noise. Many need few.
size_t step_count(size_t cases, bool quickly) {
  const auto size = static_cast<double>(cases);
  const double seen = std::min(25 * size, (quickly ? 1500 : 6000) * std::sqrt(size));
  return static_cast<size_t>(std::max(seen / kTile, cases > 0 ? 150.0 : 0.0));
}

size_t hidden_units(size_t cases, bool quickly) {
  constexpr size_t kManyCases = 150'000;
  return cases > kManyCases && !quickly ? 48 : 32;
}

}  // namespace

Training::Training(ColumnDensity& density, Cases& cases, Cases& held_out, bool quickly,
                   uint64_t seed)
    : density_(density),
      seed_(seed),
      width_(density.input_count() + kTrainedTargets),
      order_(cases.size()),
      steps_(step_count(cases.size(), quickly)) {
  constexpr size_t kMostHeldOut = 100'000;
  add_layers(hidden_units(cases.size(), quickly));
  tile_.make_room(density);
  tile_.slopes.resize(tile_.units.size());
  tile_.errors.resize(tile_.units.size());
  std::iota(order_.begin(), order_.end(), 0);
  encoded_ = encode(cases, cases.size());
  held_out_ = encode(held_out, std::min(kMostHeldOut, held_out.size()));
  first_weights_ = density.weights;
  begin_attempt();
}

std::vector<float> Training::encode(Cases& cases, size_t most) {
  std::vector<float> encoded;
  encoded.reserve((most + kTile) * width_);
  for (size_t first = 0; first < most; first += kTile) {
    const std::span<const double> values = cases.load(density_, first, tile_);
    encode_inputs(density_, values.size(), tile_);
    encode_targets(density_, values.data(), values.size(), tile_);
    for (size_t i = 0; i < values.size(); ++i) {
      for (size_t j = 0; j < width_ - kTrainedTargets; ++j) encoded.push_back(tile_.units[j][i]);
      for (size_t j = 0; j < kTrainedTargets; ++j) encoded.push_back(tile_.targets[j][i]);
    }
  }
  return encoded;
}

// The last layer starts small, so that the first density is the starting mixture.
void Training::add_layers(size_t hidden_units) {
  constexpr size_t kHiddenLayers = 3;
  std::vector<size_t> sizes(kHiddenLayers, hidden_units);
  sizes.push_back(rounded_up(density_.output_count(), 4));
  Layer layer{.inputs = rounded_up(density_.input_count(), 4)};
  std::vector<float>& weights = density_.weights;
  for (size_t l = 0; l < sizes.size(); ++l) {
    layer.outputs = sizes[l];
    density_.layers.push_back(layer);
    const double reach =
        (l + 1 < sizes.size() ? 1 : 0.05) * std::sqrt(3.0 / static_cast<double>(layer.inputs));
    for (size_t k = 0; k < layer.inputs * layer.outputs; ++k) {
      weights.push_back(
          static_cast<float>(reach * (2 * to_share(derived_seed(seed_, words_++)) - 1)));
    }
    weights.resize(weights.size() + layer.outputs);
    layer = {layer.outputs, 0, layer.first_output(), weights.size()};
  }
  // The components cover a frequent count too, so its atom starts with only the rest of its share.
  const CellKind& kind = density_.kind;
  float* odds = &weights[density_.layers.back().first_bias() + ColumnDensity::kFirstOdds];
  double rest = 1;
  for (size_t a = 0; a < kind.atoms.size(); ++a) {
    const double share =
        kind.atoms[a].share *
        (kind.only_atoms ? 1 : 1 - 0.9 * kind.part_for_components(kind.atoms[a].value));
    odds[density_.component_count() + a] = static_cast<float>(std::log(share));
    rest -= share;
  }
  for (const float share : density_.start.shares)
    *odds++ = static_cast<float>(std::log(std::max(rest * share, 1e-4)));
  weights.resize(rounded_up(weights.size(), kMostLanes));
}

// The biases give the shape that does not depend on the inputs, which many cases pin down. So they
// do not decay.
void Training::begin_attempt() {
  density_.weights = first_weights_;
  decays_ = gradient_ = means_ = squares_ = std::vector<float>(first_weights_.size());
  const double per_pass = kDecays[held_out_.empty() ? 1 : attempt_];
  const double decay =
      std::min(kMostDecay, per_pass * kTile / kPeakRate / static_cast<double>(order_.size() + 1));
  for (const Layer& layer : density_.layers) {
    std::fill(&decays_[layer.first_weight], &decays_[layer.first_bias()],
              static_cast<float>(decay));
  }
  step_ = 0;
}

// Automatic relevance determination (MacKay 1994). Any one series needs few of the summaries of its
// past. So the less the network has come to use one, the faster its weights decay.
void Training::weigh_relevance() {
  constexpr double kMostFactor = 30;
  constexpr double kRelevantShare = 0.25;  // Of the largest sum of squared weights.
  const Layer& layer = density_.layers.front();
  std::vector<double> squares(density_.input_count());
  for (size_t o = 0; o < layer.outputs; ++o) {
    for (size_t k = 0; k < squares.size(); ++k)
      squares[k] += std::pow(density_.weights[o * layer.inputs + k], 2);
  }
  const double largest = std::ranges::max(squares);
  for (size_t k = density_.theta_inputs; k + 1 < squares.size(); ++k) {
    const double factor =
        std::clamp(kRelevantShare * largest / (squares[k] + 1e-20), 1.0, kMostFactor);
    for (size_t o = 0; o < layer.outputs; ++o) {
      decays_[o * layer.inputs + k] = static_cast<float>(std::min(factor * decays_[0], kMostDecay));
    }
  }
}

void Training::load(const std::array<const float*, kTile>& cases) {
  const size_t inputs = width_ - kTrainedTargets;
  for (size_t j = 0; j < width_; ++j) {
    Line<float>& line = j < inputs ? tile_.units[j] : tile_.targets[j - inputs];
    for (size_t i = 0; i < kTile; ++i) line[i] = cases[i][j];
  }
}

void Training::take_step() {
  constexpr double kWarmUp = 0.05;
  std::array<const float*, kTile> picked{};
  for (size_t i = 0; i < kTile; ++i) {
    // Each pass shuffles the cases anew, one swap at a time.
    const size_t place = (step_ * kTile + i) % order_.size();
    const size_t other =
        place + ((derived_seed(seed_, words_++) >> 32) * (order_.size() - place) >> 32);
    std::swap(order_[place], order_[other]);
    picked[i] = &encoded_[order_[place] * width_];
  }
  load(picked);
  write_gradient(density_, tile_, gradient_.data());
  const double done = (static_cast<double>(step_) + 0.5) / static_cast<double>(steps_);
  if (density_.of_series && step_ % 20 == 0 && done > 3 * kWarmUp) weigh_relevance();
  const double rate =
      kPeakRate * std::min(done / kWarmUp, (1 + std::cos(std::numbers::pi * done)) / 2);
  AdamStep{gradient_.size(), ++step_,       static_cast<float>(rate), decays_.data(),
           gradient_.data(), means_.data(), squares_.data(),          density_.weights.data()}
      .take();
}

// Their sum, without the transform's Jacobian, which no weight changes.
double Training::held_out_log_density() {
  double sum = 0;
  std::array<const float*, kTile> picked{};
  for (size_t first = 0; (first + kTile) * width_ <= held_out_.size(); first += kTile) {
    for (size_t i = 0; i < kTile; ++i) picked[i] = &held_out_[(first + i) * width_];
    load(picked);
    run_network(density_, kTile, tile_);
    write_log_densities(density_, kTile, tile_);
    const Line<float>& logs = tile_.targets[Tile::kLogDensity];
    sum = std::accumulate(logs.begin(), logs.begin() + kTile, sum);
  }
  return sum;
}

bool Training::advance() {
  constexpr size_t kStepsInSlice = 500;
  for (const size_t end = std::min(steps_, step_ + kStepsInSlice); step_ < end;) take_step();
  if (step_ < steps_) return false;
  if (held_out_.empty()) return true;
  const double score = held_out_log_density();
  if (attempt_ > 0 && !(score > best_)) {
    density_.weights = best_weights_;
    return true;
  }
  // Over as many cases as it learns from. Less decay again would gain about a tenth as much, and
  // lose some tens of nats to the cases' noise.
  constexpr double kLeastGain = 300;
  const double gain = (score - best_) * static_cast<double>(encoded_.size()) /
                      static_cast<double>(held_out_.size());
  if (++attempt_ == kDecays.size() || gain < kLeastGain) return true;
  best_ = score;
  best_weights_ = density_.weights;
  begin_attempt();
  return false;
}

}  // namespace scbd::plugins

#include "losses/learned-likelihood/inputs.hpp"

#include <algorithm>
#include <cmath>

namespace scbd::plugins {
namespace {

double quantile_in(const std::vector<double>& sorted, double level) {
  return sorted[static_cast<size_t>(level * static_cast<double>(sorted.size() - 1))];
}

CellInputs centred_inputs(size_t column, const std::vector<double>& sorted) {
  if (sorted.empty()) return {column};
  CellInputs inputs{column, quantile_in(sorted, 0.5)};
  for (const double tail : {0.0, 0.02, 0.16}) {
    const double half = (quantile_in(sorted, 1 - tail) - quantile_in(sorted, tail)) / 2;
    if (half > 0) inputs.scale = half;
  }
  return inputs;
}

// Sizes and doses span powers of ten, and on the plain scale the small ones would look alike.
void add_logarithm(const std::vector<double>& sorted, CellInputs& inputs) {
  constexpr double kLeastSkew = 4;
  if (sorted.empty() || sorted.front() <= 0) return;
  const double low = quantile_in(sorted, 0.02);
  const double high = quantile_in(sorted, 0.98);
  if (low < inputs.centre && high - inputs.centre > kLeastSkew * (inputs.centre - low)) {
    inputs.log_scale = std::log(high / low) / 4;
  }
}

}  // namespace

ThetaInputs::ThetaInputs(const scbd_simulations& simulations, size_t parameter_count) {
  std::vector<Scale> scales;
  for (size_t j = 0; j < parameter_count; ++j) {
    if (simulations.lower[j] == simulations.upper[j]) continue;
    free_.push_back(j);
    scales.push_back(simulations.lower[j] < 0    ? Scale::kPlain
                     : simulations.upper[j] == 1 ? Scale::kLogit
                                                 : Scale::kLog);
  }
  const std::vector<Scale> plain(free_.size(), Scale::kPlain);
  add_block(plain, simulations, parameter_count);
  if (scales != plain) add_block(scales, simulations, parameter_count);
}

double ThetaInputs::rescaled(double value, Scale scale) {
  if (scale == Scale::kPlain) return value;
  return std::log(std::max(value, 1e-300)) -
         (scale == Scale::kLogit ? std::log(std::max(1 - value, 1e-17)) : 0);
}

// With correlations V diag(e) V', the whitening is V diag(e)^(-1/2) V' over the sds.
void ThetaInputs::add_block(std::vector<Scale> scales, const scbd_simulations& simulations,
                            size_t width) {
  const size_t size = free_.size();
  const size_t count = simulations.batch_count;
  Block block{std::move(scales), std::vector<double>(size), Dense(size, size)};
  Dense centred(size, count);
  std::vector<double> sds(size);
  for (size_t j = 0; j < size; ++j) {
    for (size_t b = 0; b < count; ++b) {
      centred(j, b) = rescaled(simulations.thetas[b * width + free_[j]], block.scales[j]);
      block.means[j] += (centred(j, b) - block.means[j]) / static_cast<double>(b + 1);
    }
    double squares = 0;
    for (size_t b = 0; b < count; ++b) squares += std::pow(centred(j, b) -= block.means[j], 2);
    const double norm = squares > 0 ? std::sqrt(squares) : 1;
    for (size_t b = 0; b < count; ++b) centred(j, b) /= norm;
    sds[j] = norm / std::sqrt(static_cast<double>(count));
  }
  Dense correlations(size, size);
  add_outer_products(centred, correlations);
  const Spectrum spectrum = spectrum_of(correlations);
  for (size_t k = 0; k < size; ++k) {
    const double factor = 1 / std::sqrt(spectrum.values[k] + 1e-13);
    for (size_t i = 0; i < size; ++i) {
      for (size_t j = 0; j < size; ++j) {
        block.whitening(i, j) += spectrum.vectors(i, k) * factor * spectrum.vectors(j, k) / sds[j];
      }
    }
  }
  blocks_.push_back(std::move(block));
}

void ThetaInputs::write(const double* theta, double* inputs) const {
  std::fill_n(inputs, count(), 0.0);
  for (const Block& block : blocks_) {
    for (size_t j = 0; j < free_.size(); ++j) {
      const double centred = rescaled(theta[free_[j]], block.scales[j]) - block.means[j];
      for (size_t i = 0; i < free_.size(); ++i) inputs[i] += block.whitening(i, j) * centred;
    }
    inputs += free_.size();
  }
}

CellInputs covariate_inputs(size_t column, std::span<const double> values, bool is_text,
                            bool curved) {
  constexpr size_t kBumps = 8;
  constexpr size_t kMostLevels = 32;
  std::vector<double> sorted = sorted_sample(values);
  CellInputs inputs = centred_inputs(column, sorted);
  add_logarithm(sorted, inputs);
  sorted.erase(std::unique(sorted.begin(), sorted.end()), sorted.end());
  if (sorted.size() <= 2) return inputs;
  inputs.may_cycle = !is_text;
  if (sorted.size() <= (is_text ? kMostLevels : kBumps)) {
    inputs.marks = sorted;
  } else if (curved) {
    inputs.bumps = kBumps;
    inputs.least = sorted.front();
    inputs.bend =
        inputs.log_scale > 0 ? quantile_in(sorted, 0.05) : quantile_in(sorted, 0.5) - inputs.least;
    inputs.spacing = std::asinh((sorted.back() - inputs.least) / inputs.bend) / (kBumps - 1);
  }
  return inputs;
}

CellInputs summary_inputs(size_t column, std::span<const double> values) {
  return centred_inputs(column, sorted_sample(values));
}

CellInputs output_inputs(size_t column, std::span<const double> values, const CellKind& kind) {
  constexpr double kHeavyTail = 6;  // In scales. A normal law has 2.6.
  std::vector<double> sorted = sorted_sample(values);
  std::erase_if(sorted, [&](double value) { return kind.is_apart(value); });
  CellInputs inputs = centred_inputs(column, sorted);
  add_logarithm(sorted, inputs);
  inputs.squashed = !sorted.empty() && quantile_in(sorted, 0.995) - quantile_in(sorted, 0.005) >
                                           2 * kHeavyTail * inputs.scale;
  for (const Atom& atom : kind.atoms) {
    if (std::isnan(atom.value) || !(atom.apart || (kind.category && kind.atoms.size() > 2)))
      continue;
    inputs.marks.push_back(atom.value);
  }
  if (std::ranges::find(values, HUGE_VAL) != values.end()) inputs.marks.push_back(HUGE_VAL);
  inputs.marks_are_apart = !inputs.marks.empty();
  return inputs;
}

}  // namespace scbd::plugins

#include "weight/factors.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>

#include "base/packing.hpp"
#include "weight/block_estimator.hpp"
#include "weight/weight.hpp"

namespace scbd {
namespace {

constexpr size_t kOrder = 14;
constexpr double kSeriesRadius = 2;  // The first term left out is below 3e-8 even at this.
constexpr size_t kDirections = 8;

using Summarise = std::function<Vector(std::span<const double> errors)>;

// Summarises, by state and batch, beta times the blocks' deviations from their own mean. The error
// of that mean is the leading error of the mean weight, and cancels it.
std::vector<std::vector<Vector>> summarise_blocks(const Target& target, const BlockDesign& design,
                                                  const std::vector<Vector>& states, size_t blocks,
                                                  const Stream& stream, Fingerprint key,
                                                  const Summarise& summarise, Work& work) {
  const BlockPlan plan(target, design);
  const size_t group = std::clamp<size_t>(1'000'000 / blocks, 1, 32);  // These share their inputs.
  const size_t groups = (states.size() + group - 1) / group;
  const Work::Task task = [&](size_t index, Cost& cost) {
    const size_t first = index % groups * group;
    std::vector<Vector> estimates(std::min(group, states.size() - first), Vector(blocks));
    LossSession session = target.loss.open(cost);
    BlockEstimator estimator(target, plan, blocks);
    for (size_t done = 0; done < blocks; done += estimator.capacity()) {
      work.executor().check_cancelled();
      const size_t count = std::min(estimator.capacity(), blocks - done);
      for (size_t j = 0; j < estimates.size(); ++j) {
        if (!estimates[j].empty() &&
            !estimator.estimate(session, target.space->theta(states[first + j]),
                                stream.child(index / groups), done,
                                std::span(estimates[j]).subspan(done, count))) {
          estimates[j].clear();
        }
      }
    }
    for (Vector& errors : estimates) {
      if (errors.empty()) continue;
      const double mean = block_moments(errors).mean;
      for (double& error : errors) error = target.beta * (error - mean);
      errors = summarise(errors);
    }
    return pack(estimates);
  };
  add_design(key, design).numbers(pack(states)).integer(blocks).integer(stream.id());
  const std::vector<Vector> results = work.map(key, kFactorBatches * groups, task);
  std::vector<std::vector<Vector>> summaries(states.size());
  for (size_t index = 0; index < results.size(); ++index) {
    size_t state = index % groups * group;
    for (Vector& summary : unpack<std::vector<Vector>>(results[index])) {
      summaries[state++].push_back(std::move(summary));
    }
  }
  return summaries;
}

SignedLog as_signed_log(double value) {
  return {value == 0 ? 0 : value < 0 ? -1 : 1, std::log(std::abs(value))};
}

// Blocks are independent, so the uncorrected factor is this mean to the power K.
double log_mean_exponential(std::span<const double> errors, double count) {
  const double least = std::ranges::min(errors);
  double sum = 0;
  for (const double error : errors) sum += std::exp((least - error) / count);
  return std::log(sum / static_cast<double>(errors.size())) - least / count;
}

// With m the mean of K errors and v = S^2 / K, the weight is
//   1 - m + (m^2 - v) / 2 + (m v / 2 - m^3 / 6) + ...
// The mean of these terms is 1 + kappa_3 / (3 K^2), so where the noise is small they serve as a
// control variate.
double mean_corrected_weight(std::span<const double> errors, size_t block_count, bool quiet) {
  const auto count = static_cast<double>(block_count);
  double sum = 0;
  for (size_t first = 0; first < errors.size(); first += block_count) {
    const std::span<const double> own = errors.subspan(first, block_count);
    const BlockMoments moments = block_moments(own);
    const SignedLog weight = signed_weight(moments, block_count, 1, true);
    sum += weight.sign * std::exp(weight.log_abs);
    if (!quiet) continue;
    const double m = moments.mean;
    const double v = moments.variance / count;
    sum -= -m + (m * m - v) / 2 + m * v / 2 - m * m * m / 6;
    for (const double error : own) sum += error * error * error / (3 * count * count * count);
  }
  return sum * count / static_cast<double>(errors.size());
}

// The largest |error|, then the mean of error^r / r! for r from 1 to kOrder.
Vector series_coefficients(std::span<const double> errors) {
  std::array<double, kOrder + 1> sums{};
  for (const double error : errors) {
    sums[0] = std::max(sums[0], std::abs(error));
    double power = error;
    for (size_t r = 2; r <= kOrder; ++r) sums[r] += power *= error;
  }
  auto divisor = static_cast<double>(errors.size());
  for (size_t r = 2; r <= kOrder; ++r) sums[r] /= divisor *= static_cast<double>(r);
  return {sums.begin(), sums.end()};
}

// log E exp(z error), without losing the digits of a small value.
std::complex<double> log_mgf(const Vector& coefficients, std::complex<double> z) {
  std::complex<double> excess = 0;
  for (size_t r = kOrder; r > 0; --r) excess = (excess + coefficients[r]) * z;
  return {std::log1p(2 * excess.real() + std::norm(excess)) / 2,
          std::atan2(excess.imag(), 1 + excess.real())};
}

// The Bessel factor is the mean of exp(i u.errors / sqrt K) over unit vectors u that sum to zero.
// So the weight is a mean of exp(z.errors), with z = -1 / K + i u / sqrt K.
std::vector<std::complex<double>> weight_exponents(size_t block_count, Random& random) {
  const auto count = static_cast<double>(block_count);
  Vector normals(block_count);
  std::ranges::generate(normals, [&] { return random.normal(); });
  const BlockMoments moments = block_moments(normals);
  const double length = std::sqrt(count * (count - 1) * moments.variance);
  std::vector<std::complex<double>> exponents;
  for (const double normal : normals) {
    exponents.emplace_back(-1 / count, block_count > 1 ? (normal - moments.mean) / length : 0);
  }
  return exponents;
}

FactorPair zero_factors(size_t states, double uncorrected_power) {
  const std::vector zeros(states, std::vector<SignedLog>(kFactorBatches));
  return {{zeros, uncorrected_power}, {zeros}, Vector(states)};
}

}  // namespace

FactorPair simulate_factors(const Target& target, const Candidate& candidate,
                            const std::vector<Vector>& states, size_t repeats, const Stream& stream,
                            Work& work) {
  const size_t block_count = candidate.block_count;
  const auto count = static_cast<double>(block_count);
  const Summarise summarise = [=](std::span<const double> errors) {
    const double tau2 = block_moments(errors).variance / count;
    return Vector{tau2, log_mean_exponential(errors, count),
                  block_count > 1 ? mean_corrected_weight(errors, block_count, tau2 < 1) : 0};
  };
  const size_t weights = std::max<size_t>(2, (repeats + kFactorBatches - 1) / kFactorBatches);
  const auto summaries =
      summarise_blocks(target, candidate.blocks, states, weights * block_count, stream,
                       target.fingerprint("factors").integer(block_count), summarise, work);
  FactorPair pair = zero_factors(states.size(), count);
  for (size_t j = 0; j < states.size(); ++j) {
    for (size_t batch = 0; batch < kFactorBatches; ++batch) {
      const Vector& summary = summaries[j][batch];
      if (summary.empty()) continue;
      pair.tau2[j] += summary[0] / kFactorBatches;
      pair.uncorrected.batches[j][batch] = {1, summary[1]};
      pair.corrected.batches[j][batch] = as_signed_log(summary[2]);
    }
  }
  return pair;
}

IidFactors::IidFactors(const Target& target, const BlockDesign& design,
                       const std::vector<Vector>& states, size_t points, const Stream& stream,
                       Work& work)
    : moments_(summarise_blocks(target, design, states, points / kFactorBatches, stream.child(0),
                                target.fingerprint("moments"), series_coefficients, work)),
      directions_(stream.child(1)) {}

std::optional<FactorPair> IidFactors::at(size_t block_count, size_t block_size) const {
  const auto count = static_cast<double>(block_count);
  const auto size = static_cast<double>(block_size);
  FactorPair pair = zero_factors(moments_.size(), count * size);
  Random random(directions_);
  for (size_t batch = 0; batch < kFactorBatches; ++batch) {
    std::array<std::vector<std::complex<double>>, kDirections> directions;
    std::ranges::generate(directions, [&] { return weight_exponents(block_count, random); });
    for (size_t j = 0; j < moments_.size(); ++j) {
      const Vector& coefficients = moments_[j][batch];
      if (coefficients.empty()) continue;
      if (!(coefficients[0] <= kSeriesRadius * size * std::sqrt(count))) return std::nullopt;
      double corrected = 0;
      for (const auto& exponents : directions) {
        std::complex<double> sum = 0;
        for (const std::complex<double> z : exponents) sum += log_mgf(coefficients, z / size);
        corrected += std::exp(size * sum).real() / kDirections;
      }
      pair.tau2[j] += 2 * coefficients[2] / (count * size * kFactorBatches);
      pair.uncorrected.batches[j][batch] = {1, log_mgf(coefficients, -1 / (count * size)).real()};
      pair.corrected.batches[j][batch] = as_signed_log(corrected);
    }
  }
  return pair;
}

std::vector<Factors> exact_iid_factors(const Target& target, const std::vector<size_t>& budgets,
                                       const std::vector<Vector>& states, Work& work) {
  std::vector<Factors> factors;
  Vector arguments;
  for (const size_t budget : budgets) {
    factors.push_back({.power = static_cast<double>(budget)});
    arguments.push_back(-target.beta / static_cast<double>(budget));
  }
  const Work::Task task = [&](size_t j, Cost& cost) {
    work.executor().check_cancelled();
    Vector values(arguments.size());
    const bool possible =
        target.loss.open(cost).log_mgf(target.space->theta(states[j]), arguments, values.data());
    return possible ? values : Vector{};
  };
  for (const Vector& values :
       work.map(target.fingerprint("population").numbers(arguments).numbers(pack(states)),
                states.size(), task)) {
    for (size_t i = 0; i < factors.size(); ++i) {
      factors[i].batches.push_back({values.empty() ? SignedLog{} : SignedLog{1, values[i]}});
    }
  }
  return factors;
}

}  // namespace scbd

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
constexpr double kLargestLastTerm = 1e-5;
constexpr size_t kDirections = 8;

using Exponents = std::array<std::vector<std::complex<double>>, kDirections>;
using Summarise = std::function<Vector(std::span<const double> errors, size_t batch)>;

// At each state, `pairs` blocks and then their mirror images; none at an impossible state.
std::vector<Vector> mirrored_estimates(const Target& target, const BlockPlan& plan,
                                       std::span<const Vector> states, size_t pairs,
                                       const Stream& stream, LossSession& session,
                                       const Executor& executor) {
  std::vector<Vector> estimates(states.size(), Vector(2 * pairs));
  for (const bool mirrored : {false, true}) {
    BlockPlan side = plan;
    side.mirrored = mirrored;
    BlockEstimator estimator(target, side, pairs);
    for (size_t done = 0; done < pairs; done += estimator.capacity()) {
      executor.check_cancelled();
      const size_t count = std::min(estimator.capacity(), pairs - done);
      for (size_t j = 0; j < states.size(); ++j) {
        if (estimates[j].empty()) continue;
        const auto own = std::span(estimates[j]).subspan((mirrored ? pairs : 0) + done, count);
        if (!estimator.estimate(session, target.space->theta(states[j]), stream, done, own)) {
          estimates[j].clear();
        }
      }
    }
  }
  return estimates;
}

// Summarises, by state and batch, beta times the blocks' deviations from their own mean. The error
// of that mean is the leading error of the mean weight, and cancels it.
std::vector<std::vector<Vector>> summarise_blocks(const Target& target, const BlockDesign& design,
                                                  const std::vector<Vector>& states, size_t pairs,
                                                  const Stream& stream, Fingerprint key,
                                                  const Summarise& summarise, Work& work) {
  const BlockPlan plan(target, design);
  const size_t group = std::clamp<size_t>(500'000 / pairs, 1, 32);  // These share their inputs.
  const size_t groups = (states.size() + group - 1) / group;
  const Work::Task task = [&](size_t index, Cost& cost) {
    const size_t batch = index / groups;
    const size_t first = index % groups * group;
    LossSession session = target.loss.open(cost);
    std::vector<Vector> estimates = mirrored_estimates(
        target, plan, std::span(states).subspan(first, std::min(group, states.size() - first)),
        pairs, stream.child(batch), session, work.executor());
    for (Vector& errors : estimates) {
      if (errors.empty()) continue;
      const double mean = block_moments(errors).mean;
      for (double& error : errors) error = target.beta * (error - mean);
      errors = summarise(errors, batch);
    }
    return pack(estimates);
  };
  add_design(key, design).numbers(pack(states)).integer(pairs).integer(stream.id());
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

double mean_corrected_weight(std::span<const double> errors, size_t block_count) {
  double sum = 0;
  for (size_t first = 0; first < errors.size(); first += block_count) {
    const SignedLog weight =
        signed_weight(block_moments(errors.subspan(first, block_count)), block_count, 1, true);
    sum += weight.sign * std::exp(weight.log_abs);
  }
  return sum * static_cast<double>(block_count) / static_cast<double>(errors.size());
}

// Element r is the mean of error^r / r!, from r = 2 on.
Vector series_coefficients(std::span<const double> errors) {
  std::array<double, kOrder + 1> sums{};
  for (const double error : errors) {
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
// So the weight is a mean of exp(z.errors), with z = -1 / K + i u / sqrt K. These are some such z
// for each batch.
std::vector<Exponents> weight_exponents(size_t block_count, const Stream& stream) {
  const auto count = static_cast<double>(block_count);
  Random random(stream);
  Vector normals(block_count);
  std::vector<Exponents> batches(kFactorBatches);
  for (Exponents& batch : batches) {
    for (auto& z : batch) {
      std::ranges::generate(normals, [&] { return random.normal(); });
      const BlockMoments moments = block_moments(normals);
      const double length = std::sqrt(count * (count - 1) * moments.variance);
      for (const double normal : normals) {
        z.emplace_back(-1 / count, block_count > 1 ? (normal - moments.mean) / length : 0);
      }
    }
  }
  return batches;
}

// The corrected factor when a block is the mean of `size` independent errors, or nothing when their
// series has not converged. The squares of each z sum to zero, so the variance drops out exactly,
// and with it most of the noise that a mean of weights would have.
std::optional<double> factor_by_series(const Vector& coefficients, const Exponents& exponents,
                                       double size) {
  const auto count = static_cast<double>(exponents.front().size());
  const double last_term = coefficients.back() / std::pow(size * std::sqrt(count), kOrder);
  if (!(count * size * last_term <= kLargestLastTerm)) return std::nullopt;
  double factor = 0;
  for (const auto& direction : exponents) {
    std::complex<double> sum = 0;
    for (const std::complex<double> z : direction) sum += log_mgf(coefficients, z / size);
    factor += std::exp(size * sum).real() / kDirections;
  }
  return factor;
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
  const std::vector<Exponents> exponents = weight_exponents(block_count, stream.child(1));
  const Summarise summarise = [&](std::span<const double> errors, size_t batch) {
    Vector summary{block_moments(errors).variance / count, log_mean_exponential(errors, count), 0};
    if (block_count > 1) {
      const auto by_series = factor_by_series(series_coefficients(errors), exponents[batch], 1);
      summary[2] = by_series ? *by_series : mean_corrected_weight(errors, block_count);
    }
    return summary;
  };
  const size_t weights = 1 + (std::max<size_t>(1, repeats) - 1) / (2 * kFactorBatches);
  const auto summaries =
      summarise_blocks(target, candidate.blocks, states, weights * block_count, stream.child(0),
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
    : moments_(summarise_blocks(
          target, design, states, points / (2 * kFactorBatches), stream.child(0),
          target.fingerprint("moments"),
          [](std::span<const double> errors, size_t /*batch*/) {
            return series_coefficients(errors);
          },
          work)),
      directions_(stream.child(1)) {}

std::optional<FactorPair> IidFactors::at(size_t block_count, size_t block_size) const {
  const auto count = static_cast<double>(block_count);
  const auto size = static_cast<double>(block_size);
  FactorPair pair = zero_factors(moments_.size(), count * size);
  const std::vector<Exponents> exponents = weight_exponents(block_count, directions_);
  for (size_t batch = 0; batch < kFactorBatches; ++batch) {
    for (size_t j = 0; j < moments_.size(); ++j) {
      const Vector& coefficients = moments_[j][batch];
      if (coefficients.empty()) continue;
      const std::optional<double> corrected =
          factor_by_series(coefficients, exponents[batch], size);
      if (!corrected) return std::nullopt;
      pair.tau2[j] += 2 * coefficients[2] / (count * size * kFactorBatches);
      pair.uncorrected.batches[j][batch] = {1, log_mgf(coefficients, -1 / (count * size)).real()};
      pair.corrected.batches[j][batch] = as_signed_log(*corrected);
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

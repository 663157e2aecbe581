#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>

#include "base/aligned.hpp"
#include "base/errors.hpp"
#include "base/names.hpp"
#include "runtime/abi.hpp"
#include "runtime/loss_model.hpp"
#include "runtime/random_points.hpp"
#include "runtime/simulator.hpp"

namespace scbd {
namespace {

using Theta = LossSession::Theta;

// Without a branch, so that it vectorises: only a full exponent carries into the sign bit.
bool all_finite(const double* values, size_t count) {
  constexpr uint64_t kExponentUnit = uint64_t{1} << 52;
  constexpr uint64_t kExponent = 0x7FF * kExponentUnit;
  const auto carry = [](double value) {
    return (std::bit_cast<uint64_t>(value) & kExponent) + kExponentUnit;
  };
  uint64_t seen = 0;
  const size_t whole = count / kLanes * kLanes;
  for (size_t i = 0; i < whole; ++i) {
    seen |= carry(values[i]);
  }
  for (size_t i = whole; i < count; ++i) {
    seen |= carry(values[i]);
  }
  return seen >> 63 == 0;
}

size_t first_not_finite(const double* values) {
  size_t index = 0;
  while (std::isfinite(values[index])) {
    ++index;
  }
  return index;
}

std::string describe_point(const Batch& batch, size_t input_count, size_t point) {
  constexpr size_t kShown = 16;
  std::string text;
  for (size_t j = 0; j < std::min(input_count, kShown); ++j) {
    text += fmt::format("{}{}", j == 0 ? "x = (" : ", ", batch.inputs[j * batch.stride + point]);
  }
  if (input_count > 0) {
    text += input_count > kShown ? ", ...)" : ")";
  }
  if (batch.seeds != nullptr) {
    text += fmt::format("{}seed {}", text.empty() ? "" : ", ", batch.seeds[point]);
  }
  return text;
}

[[noreturn]] void fail_not_finite(const CreatedLoss& loss, Theta theta, double value,
                                  const std::string& what) {
  const bool may_have_failed = std::isnan(value) && !loss.record.simulator.empty() &&
                               loss.record.failures == Failures::kError;
  throw NotFinite(
      value,
      fmt::format(
          "loss \"{}\" gave {} at theta ({}) for {}. Leaving such values out would change the "
          "posterior unseen: narrow the prior, or have the loss declare this theta impossible{}",
          loss.record.name, std::isnan(value) ? "NaN" : fmt::format("{}", value),
          format_state(loss.info.names, theta), what,
          may_have_failed
              ? R"(. If the simulator gives NaN for a run that failed, set "loss.failures" to "redraw" or "penalise")"
              : ""));
}

void require_finite(const CreatedLoss& loss, Theta theta, const double* values, size_t count,
                    const char* what) {
  if (!all_finite(values, count)) [[unlikely]] {
    fail_not_finite(loss, theta, values[first_not_finite(values)], what);
  }
}

void require_finite_row(const CreatedLoss& loss, Theta theta, const Batch& batch,
                        const double* values, const char* what) {
  if (!all_finite(values, batch.count)) [[unlikely]] {
    const size_t point = first_not_finite(values);
    fail_not_finite(
        loss, theta, values[point],
        fmt::format("{} {}", what, describe_point(batch, loss.info.input_count, point)));
  }
}

[[noreturn]] void fail_in_block(const CreatedLoss& loss, Theta theta, const Batch& halves,
                                size_t set_size, const double* estimates) {
  constexpr size_t kShown = 8;
  const size_t block = first_not_finite(estimates);
  std::string points;
  for (size_t i = 0; i < std::min(2 * set_size, kShown); ++i) {
    points += (i == 0 ? "" : "; ") +
              describe_point(halves, loss.info.input_count / 2, 2 * block * set_size + i);
  }
  fail_not_finite(loss, theta, estimates[block],
                  fmt::format("the cross pairs of the points {}{}", points,
                              2 * set_size > kShown ? "; ..." : ""));
}

scbd_batch abi_batch(Theta theta, const Batch& batch) {
  return {sizeof(scbd_batch), batch.count, batch.stride, theta.data(), batch.inputs, batch.seeds};
}

template <class Function>
Function offered(Function function, Extension extension) {
  if (function == nullptr) [[unlikely]] {
    throw RunFailed(fmt::format("the loss does not offer {}", extension_id(extension)));
  }
  return function;
}

}  // namespace

LossSession::LossSession(Loss::Model& model, Cost& cost)
    : model_(&model), workspace_(model.borrow_workspace()), cost_(&cost) {}

LossSession::~LossSession() { model_->return_workspace(workspace_); }

// False when theta is impossible. A loss may simulate where the host cannot see it, so it is taken
// to make at least the calls that its description promises. One that shows its rows is only
// metered.
template <class Function, class... Arguments>
bool LossSession::call(Theta theta, uint64_t expected_calls, Function function,
                       Arguments... arguments) {
  if (expected_calls > calls_left_ || !model_->allowance->take(expected_calls)) [[unlikely]] {
    throw OutOfCalls();
  }
  ErrorBuffer error;
  SimulatorMeter meter(calls_left_, *model_->allowance, expected_calls);
  const auto lock = model_->turn();
  const scbd_status status =
      function(model_->instance->get(), workspace_, arguments..., error.get());
  if (status == SCBD_OK && (meter.calls == 0 || model_->rows.simulate == nullptr)) {
    meter.calls = std::max(meter.calls, expected_calls);
  }
  const uint64_t calls = meter.calls;
  cost_->simulator_calls += calls;
  calls_left_ -= calls;
  if (meter.failures > 0) cost_->failures.add(theta, meter.failures, meter.given_up);
  if (meter.refused) [[unlikely]] {
    throw OutOfCalls();
  }
  if (status != SCBD_OK && status != SCBD_IMPOSSIBLE) [[unlikely]] {
    error.raise(status == SCBD_CANCELLED ? status : SCBD_FAILED,
                fmt::format("{} failed at theta ({})", model_->owner(),
                            format_state(model_->info.names, theta)));
  }
  return status == SCBD_OK;
}

bool LossSession::evaluate(Theta theta, const Batch& batch, double* values) {
  const scbd_batch points = abi_batch(theta, batch);
  if (!call(theta, batch.count * model_->info.calls_per_point, model_->table.evaluate, &points,
            values)) {
    return false;
  }
  cost_->evaluations += batch.count;
  require_finite_row(*model_, theta, batch, values, "the point");
  return true;
}

bool LossSession::cross(Theta theta, const Batch& halves, size_t set_size, const double* weights,
                        double* estimates) {
  const scbd_batch points = abi_batch(theta, halves);
  if (!call(theta, halves.count * ((model_->info.calls_per_point + 1) / 2),
            offered(model_->cross.estimate, Extension::kCross), &points, set_size, weights,
            estimates)) {
    return false;
  }
  const size_t blocks = halves.count / (2 * set_size);
  cost_->evaluations += blocks * set_size * set_size;
  if (!all_finite(estimates, blocks)) [[unlikely]] {
    fail_in_block(*model_, theta, halves, set_size, estimates);
  }
  return true;
}

std::optional<double> LossSession::reference(Theta theta, uint64_t calls) {
  double value = NAN;
  if (!call(theta, calls, offered(model_->reference.loss, Extension::kReference), theta.data(),
            &value)) {
    return std::nullopt;
  }
  require_finite(*model_, theta, &value, 1, "its exact reference");
  return value;
}

bool LossSession::gradient(Theta theta, const Batch& batch, double* gradients) {
  const scbd_batch points = abi_batch(theta, batch);
  if (!call(theta, batch.count * model_->info.calls_per_point,
            offered(model_->gradient.gradient, Extension::kGradient), &points, gradients)) {
    return false;
  }
  cost_->evaluations += batch.count;
  for (size_t j = 0; j < theta.size(); ++j) {
    require_finite_row(*model_, theta, batch, gradients + j * batch.stride,
                       "its gradient at the point");
  }
  return true;
}

void LossSession::gradient_bound(Theta theta, const double* velocity, double* intercepts,
                                 double* slopes) {
  if (!call(theta, 0, offered(model_->gradient.bound, Extension::kGradient), theta.data(), velocity,
            intercepts, slopes)) {
    throw RunFailed(fmt::format("{} has no gradient bound at the impossible theta ({})",
                                model_->owner(), format_state(model_->info.names, theta)));
  }
  require_finite(*model_, theta, intercepts, theta.size(), "its gradient bound");
  require_finite(*model_, theta, slopes, theta.size(), "its gradient bound");
}

bool LossSession::log_mgf(Theta theta, std::span<const double> t, double* values) {
  if (!call(theta, 0, offered(model_->population.log_mgf, Extension::kPopulation), theta.data(),
            t.data(), t.size(), values)) {
    return false;
  }
  require_finite(*model_, theta, values, t.size(), "its population's moment generating function");
  return true;
}

std::optional<double> LossSession::discrepancy(Theta theta, const Batch& batch) {
  const scbd_batch points = abi_batch(theta, batch);
  double value = NAN;
  if (!call(theta, batch.count * model_->info.calls_per_point,
            offered(model_->discrepancy.distance, Extension::kDiscrepancy), &points, &value)) {
    return std::nullopt;
  }
  cost_->evaluations += batch.count;
  require_finite(*model_, theta, &value, 1, "its discrepancy");
  return value;
}

bool LossSession::row_scores(Theta theta, uint64_t seed, double* scores) {
  const uint64_t before = cost_->simulator_calls;
  uint64_t declared = 0;
  const bool possible = call(theta, 0, offered(model_->scores.row_scores, Extension::kScores),
                             theta.data(), seed, scores, &declared);
  if (cost_->simulator_calls == before) {
    cost_->simulator_calls += declared;
  }
  if (possible) {
    require_finite(*model_, theta, scores, model_->scored_rows(), "its scores by row");
  }
  return possible;
}

std::optional<double> LossSession::mean_score(Theta theta, uint64_t seed) {
  std::vector<double> scores(model_->scored_rows());
  if (!row_scores(theta, seed, scores.data())) return std::nullopt;
  const std::span<const double> counts = model_->row_counts;
  double sum = 0;
  for (size_t i = 0; i < scores.size(); ++i) sum += scores[i] * (counts.empty() ? 1 : counts[i]);
  return sum / static_cast<double>(model_->info.observation_count);
}

bool LossSession::simulate_rows(Theta theta, Random& random, size_t count, size_t set_size,
                                double* rows) {
  const RowLayout& layout = model_->layout;
  thread_local RandomPoints drawn;  // A session holds no buffers, so opening one costs nothing.
  const Batch batch = drawn.draw(random, count, layout.input_count, model_->info.normal_inputs);
  const scbd_batch points = abi_batch(theta, batch);
  if (!call(theta, count, offered(model_->rows.simulate, Extension::kRows), &points, set_size,
            rows)) {
    return false;
  }
  cost_->evaluations += count;
  if (!all_finite(rows, count * layout.width)) [[unlikely]] {
    const bool allows_nan = model_->record.failures != Failures::kError;
    for (size_t i = 0; i < count * layout.width; ++i) {
      if (std::isinf(rows[i]) || (std::isnan(rows[i]) && !allows_nan)) {
        fail_not_finite(*model_, theta, rows[i],
                        "the point " + describe_point(batch, layout.input_count, i / layout.width));
      }
    }
  }
  return true;
}

void LossSession::summarise(const FeatureBasis& basis, const double* rows, size_t group_count,
                            size_t set_size, double* features, double* remainders) {
  ErrorBuffer error;
  const auto lock = model_->turn();
  const scbd_status status = offered(model_->features.summarise, Extension::kFeatures)(
      model_->instance->get(), workspace_, basis.basis_.get(), rows, group_count, set_size,
      features, remainders, error.get());
  if (status != SCBD_OK) [[unlikely]] {
    error.raise(status == SCBD_CANCELLED ? status : SCBD_FAILED, model_->owner());
  }
  if (!all_finite(remainders, group_count) ||
      !all_finite(features, group_count * basis.feature_count())) [[unlikely]] {
    throw NotFinite(NAN,
                    fmt::format("{} gave features that are not finite: the simulator's outputs "
                                "may be too large. Narrow the prior",
                                model_->owner()));
  }
}

}  // namespace scbd

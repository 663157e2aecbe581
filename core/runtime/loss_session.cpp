#include <fmt/format.h>

#include <bit>
#include <cmath>

#include "base/aligned.hpp"
#include "base/errors.hpp"
#include "base/names.hpp"
#include "runtime/abi.hpp"
#include "runtime/loss_model.hpp"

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
  throw NotFinite(
      value,
      fmt::format(
          "loss \"{}\" gave {} at theta ({}) for {}. Leaving such values out would change the "
          "posterior unseen: narrow the prior, or have the loss declare this theta impossible",
          loss.record.name, std::isnan(value) ? "NaN" : fmt::format("{}", value),
          format_state(loss.info.names, theta), what));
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

// False when theta is impossible.
template <class Model, class Function, class... Arguments>
bool call(const Model& model, void* workspace, Theta theta, Function function,
          Arguments... arguments) {
  ErrorBuffer error;
  const auto lock = model.turn();
  const scbd_status status = function(model.instance->get(), workspace, arguments..., error.get());
  if (status != SCBD_OK && status != SCBD_IMPOSSIBLE) [[unlikely]] {
    error.raise(status == SCBD_CANCELLED ? status : SCBD_FAILED,
                fmt::format("{} failed at theta ({})", model.owner(),
                            format_state(model.info.names, theta)));
  }
  return status == SCBD_OK;
}

template <class Function>
Function offered(Function function, Extension extension) {
  if (function == nullptr) [[unlikely]] {
    throw RunFailed(fmt::format("the loss does not offer {}", extension_id(extension)));
  }
  return function;
}

void count_points(Cost& cost, const ModelInfo& info, size_t count) {
  cost.evaluations += count;
  cost.simulator_calls += count * info.calls_per_point;
}

}  // namespace

LossSession::LossSession(Loss::Model& model, Cost& cost)
    : model_(&model), workspace_(model.borrow_workspace()), cost_(&cost) {}

LossSession::~LossSession() { model_->return_workspace(workspace_); }

bool LossSession::evaluate(Theta theta, const Batch& batch, double* values) {
  const scbd_batch points = abi_batch(theta, batch);
  if (!call(*model_, workspace_, theta, model_->table.evaluate, &points, values)) {
    return false;
  }
  count_points(*cost_, model_->info, batch.count);
  require_finite_row(*model_, theta, batch, values, "the point");
  return true;
}

bool LossSession::cross(Theta theta, const Batch& halves, size_t set_size, const double* weights,
                        double* estimates) {
  const scbd_batch points = abi_batch(theta, halves);
  if (!call(*model_, workspace_, theta, offered(model_->cross.estimate, Extension::kCross), &points,
            set_size, weights, estimates)) {
    return false;
  }
  const size_t blocks = halves.count / (2 * set_size);
  cost_->evaluations += blocks * set_size * set_size;
  cost_->simulator_calls += halves.count * ((model_->info.calls_per_point + 1) / 2);
  if (!all_finite(estimates, blocks)) [[unlikely]] {
    fail_in_block(*model_, theta, halves, set_size, estimates);
  }
  return true;
}

std::optional<double> LossSession::reference(Theta theta) {
  double value = NAN;
  if (!call(*model_, workspace_, theta, offered(model_->reference.loss, Extension::kReference),
            theta.data(), &value)) {
    return std::nullopt;
  }
  require_finite(*model_, theta, &value, 1, "its exact reference");
  return value;
}

bool LossSession::gradient(Theta theta, const Batch& batch, double* gradients) {
  const scbd_batch points = abi_batch(theta, batch);
  if (!call(*model_, workspace_, theta, offered(model_->gradient.gradient, Extension::kGradient),
            &points, gradients)) {
    return false;
  }
  count_points(*cost_, model_->info, batch.count);
  for (size_t j = 0; j < theta.size(); ++j) {
    require_finite_row(*model_, theta, batch, gradients + j * batch.stride,
                       "its gradient at the point");
  }
  return true;
}

void LossSession::gradient_bound(Theta theta, const double* velocity, double* intercepts,
                                 double* slopes) {
  if (!call(*model_, workspace_, theta, offered(model_->gradient.bound, Extension::kGradient),
            theta.data(), velocity, intercepts, slopes)) {
    throw RunFailed(fmt::format("{} has no gradient bound at the impossible theta ({})",
                                model_->owner(), format_state(model_->info.names, theta)));
  }
  require_finite(*model_, theta, intercepts, theta.size(), "its gradient bound");
  require_finite(*model_, theta, slopes, theta.size(), "its gradient bound");
}

bool LossSession::log_mgf(Theta theta, std::span<const double> t, double* values) {
  if (!call(*model_, workspace_, theta, offered(model_->population.log_mgf, Extension::kPopulation),
            theta.data(), t.data(), t.size(), values)) {
    return false;
  }
  require_finite(*model_, theta, values, t.size(), "its population's moment generating function");
  return true;
}

std::optional<double> LossSession::discrepancy(Theta theta, const Batch& batch) {
  const scbd_batch points = abi_batch(theta, batch);
  double value = NAN;
  if (!call(*model_, workspace_, theta,
            offered(model_->discrepancy.distance, Extension::kDiscrepancy), &points, &value)) {
    return std::nullopt;
  }
  count_points(*cost_, model_->info, batch.count);
  require_finite(*model_, theta, &value, 1, "its discrepancy");
  return value;
}

}  // namespace scbd

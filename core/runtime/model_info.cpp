#include "runtime/model_info.hpp"

#include <fmt/format.h>

#include <limits>

#include "base/bad_setting.hpp"
#include "base/limits.hpp"
#include "runtime/abi.hpp"

namespace scbd {
namespace {

constexpr double kNoBound = std::numeric_limits<double>::infinity();

std::string fault_in_counts(const scbd_model_info& raw) {
  if (raw.parameter_count == 0 || raw.parameter_names == nullptr) {
    return "names no parameters";
  }
  if (raw.parameter_count > limits::kParameters) {
    return fmt::format("has {} parameters; the limit is {}", raw.parameter_count,
                       limits::kParameters);
  }
  if (raw.input_count > limits::kInputs) {
    return fmt::format("has {} random inputs; the limit is {}", raw.input_count, limits::kInputs);
  }
  if ((raw.flags & (SCBD_MODEL_BATCH_SEED | SCBD_MODEL_SEEDED)) == SCBD_MODEL_BATCH_SEED) {
    return "sets SCBD_MODEL_BATCH_SEED without SCBD_MODEL_SEEDED";
  }
  if (raw.input_kind != SCBD_INPUT_UNIFORM && raw.input_kind != SCBD_INPUT_NORMAL) {
    return fmt::format("asks for inputs of kind {}, which this version lacks", raw.input_kind);
  }
  return "";
}

}  // namespace

ModelInfo describe_model(decltype(scbd_loss::describe) describe, const void* model,
                         const std::string& owner) {
  scbd_model_info raw{.size = sizeof(scbd_model_info)};
  ErrorBuffer error;
  if (const scbd_status status = describe(model, &raw, error.get()); status != SCBD_OK) {
    error.raise(status, owner);
  }
  if (const std::string fault = fault_in_counts(raw); !fault.empty()) {
    throw BadInput(fmt::format("{} {}", owner, fault));
  }
  // A model without randomness gets one input to ignore, so that its blocks have points.
  const bool exact = raw.input_count == 0 && (raw.flags & SCBD_MODEL_SEEDED) == 0;
  ModelInfo info{.input_count = exact ? 1 : raw.input_count,
                 .normal_inputs = raw.input_kind == SCBD_INPUT_NORMAL,
                 .seeded = (raw.flags & SCBD_MODEL_SEEDED) != 0,
                 .serial = (raw.flags & SCBD_MODEL_SERIAL) != 0,
                 .output_count = std::max<size_t>(raw.output_count, 1),
                 .observation_count = raw.observation_count,
                 .calls_per_point = std::max<uint64_t>(raw.calls_per_point, 1),
                 .covariate_count = raw.covariate_count,
                 .batch_seeded = (raw.flags & SCBD_MODEL_BATCH_SEED) != 0,
                 .deterministic = exact};
  for (uint32_t j = 0; j < raw.parameter_count; ++j) {
    const std::string name = raw.parameter_names[j] != nullptr ? raw.parameter_names[j] : "";
    if (name.empty()) {
      throw BadInput(fmt::format("{} gives parameter {} no name", owner, j + 1));
    }
    if (std::ranges::find(info.names, name) != info.names.end()) {
      throw BadInput(fmt::format("{} has two parameters called \"{}\"", owner, excerpt(name)));
    }
    info.names.push_back(name);
    info.lower.push_back(raw.lower != nullptr ? raw.lower[j] : -kNoBound);
    info.upper.push_back(raw.upper != nullptr ? raw.upper[j] : kNoBound);
    if (!(info.lower[j] < info.upper[j])) {
      throw BadInput(
          fmt::format("{} bounds \"{}\" by lower = {} and upper = {}, which leaves no room", owner,
                      excerpt(name), info.lower[j], info.upper[j]));
    }
  }
  return info;
}

}  // namespace scbd

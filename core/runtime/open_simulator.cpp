#include "runtime/open_simulator.hpp"

#include <fmt/format.h>
#include <scbd/ext/outputs.h>

#include <algorithm>

#include "base/aligned.hpp"
#include "base/names.hpp"
#include "runtime/random_points.hpp"

namespace scbd {
namespace {

// A batch with its own memory.
struct SimulatorBatch {
  RandomPoints points;
  AlignedDoubles covariates;
  scbd_batch batch{};

  SimulatorBatch(const OpenSimulator& simulator, std::span<const double> theta, Random& random,
                 std::span<const size_t> table_rows) {
    const ModelInfo& info = simulator.info();
    const Batch drawn =
        points.draw(random, table_rows.size(), info.input_count, info.normal_inputs);
    for (const CleanColumn& column : simulator.columns().covariates) {
      for (size_t i = 0; i < drawn.stride; ++i) {
        covariates.push_back(column.values[table_rows[std::min(i, drawn.count - 1)]]);
      }
    }
    batch = {.size = sizeof(scbd_batch),
             .count = drawn.count,
             .stride = drawn.stride,
             .theta = theta.data(),
             .inputs = drawn.inputs,
             .seeds = info.seeded ? drawn.seeds : nullptr,
             .covariates = covariates.empty() ? nullptr : covariates.data()};
  }
};

scbd_outputs outputs_extension(const OpenSimulator& simulator) {
  const auto extension = simulator.table().extension;
  const void* table =
      extension != nullptr ? extension(simulator.model(), SCBD_EXT_OUTPUTS) : nullptr;
  return table != nullptr ? at_host_size(static_cast<const scbd_outputs*>(table)) : scbd_outputs{};
}

}  // namespace

OpenSimulator::OpenSimulator(const scbd_simulator& table, std::shared_ptr<const Instance> instance,
                             ModelInfo info, SimulatedColumns columns)
    : table_(table),
      instance_(std::move(instance)),
      info_(std::move(info)),
      columns_(std::move(columns)) {}

OpenSimulator::~OpenSimulator() {
  for (void* workspace : idle_) table_.destroy_workspace(workspace);
}

bool OpenSimulator::takes_labels() const { return outputs_extension(*this).describe != nullptr; }

scbd_status OpenSimulator::call(const scbd_batch& batch, double* outputs, scbd_error* error) const {
  if (table_.create_workspace == nullptr)
    return table_.simulate(model(), nullptr, &batch, outputs, error);
  void* workspace = nullptr;
  if (std::unique_lock lock(mutex_); !idle_.empty()) {
    workspace = idle_.back();
    idle_.pop_back();
  } else {
    idle_.reserve(++workspace_count_);
    lock.unlock();
    const scbd_status status = table_.create_workspace(model(), &workspace, error);
    if (status != SCBD_OK) return status;
  }
  const scbd_status status = table_.simulate(model(), workspace, &batch, outputs, error);
  const std::lock_guard lock(mutex_);
  idle_.push_back(workspace);
  return status;
}

void OpenSimulator::fail(const ErrorBuffer& error, scbd_status status,
                         std::span<const double> theta) const {
  error.raise(status == SCBD_CANCELLED ? status : SCBD_FAILED,
              fmt::format("simulator \"{}\" failed at theta ({})", table_.name,
                          format_state(info_.names, theta)));
}

std::vector<double> OpenSimulator::simulate(std::span<const double> theta, Random& random,
                                            std::span<const size_t> table_rows) const {
  const SimulatorBatch made(*this, theta, random, table_rows);
  const scbd_batch& batch = made.batch;
  AlignedDoubles outputs(info_.output_count * batch.stride);
  ErrorBuffer error;
  const scbd_status status = call(batch, outputs.data(), error.get());
  if (status == SCBD_IMPOSSIBLE) return {};
  if (status != SCBD_OK) fail(error, status, theta);
  std::vector<double> rows;
  for (size_t i = 0; i < batch.count; ++i) {
    for (size_t j = 0; j < info_.output_count; ++j) rows.push_back(outputs[j * batch.stride + i]);
  }
  return rows;
}

std::optional<StatedOutputs> OpenSimulator::state_outputs(
    const std::vector<std::vector<double>>& thetas, uint64_t& calls) const {
  const scbd_outputs extension = outputs_extension(*this);
  if (extension.describe == nullptr) return std::nullopt;
  const std::vector<size_t> first_row(kLanes);
  Random random(Stream(0, Purpose::kCheck));
  for (const std::vector<double>& theta : thetas) {
    const SimulatorBatch trial(*this, theta, random, first_row);
    scbd_outputs_info stated{.size = sizeof(scbd_outputs_info)};
    ErrorBuffer error;
    const scbd_status status = extension.describe(model(), &trial.batch, &stated, error.get());
    calls += stated.calls;
    if (status == SCBD_IMPOSSIBLE) continue;
    if (status != SCBD_OK) fail(error, status, theta);
    return StatedOutputs{
        stated.count, {stated.names, stated.names + (stated.names != nullptr ? stated.count : 0)}};
  }
  return std::nullopt;
}

}  // namespace scbd

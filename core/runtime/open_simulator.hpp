// A simulator that a loss has opened, as the host itself calls it.
#pragma once

#include <scbd/simulator.h>

#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "base/random.hpp"
#include "runtime/abi.hpp"
#include "runtime/creation.hpp"
#include "runtime/simulated_columns.hpp"

namespace scbd {

// Thread-safe, but for the turns of a serial simulator, which the caller takes.
class OpenSimulator {
 public:
  // `columns.outputs` is empty unless the host chose them.
  OpenSimulator(const scbd_simulator& table, std::shared_ptr<const Instance> instance,
                ModelInfo info, SimulatedColumns columns);
  OpenSimulator(const OpenSimulator&) = delete;
  OpenSimulator& operator=(const OpenSimulator&) = delete;
  ~OpenSimulator();

  [[nodiscard]] const scbd_simulator& table() const { return table_; }
  [[nodiscard]] const void* model() const { return instance_->get(); }
  [[nodiscard]] const ModelInfo& info() const { return info_; }
  [[nodiscard]] const SimulatedColumns& columns() const { return columns_; }
  [[nodiscard]] bool takes_labels() const;

  // One simulated row for each of `table_rows`, at that row's covariates, row after row. They may
  // hold NaN or infinities. Empty when theta is impossible. Throws RunFailed.
  [[nodiscard]] std::vector<double> simulate(std::span<const double> theta, Random& random,
                                             std::span<const size_t> table_rows) const;

  // By ext/outputs.h, at the first of `thetas` that is possible. Adds what that cost to `calls`.
  [[nodiscard]] std::optional<StatedOutputs> state_outputs(
      const std::vector<std::vector<double>>& thetas, uint64_t& calls) const;

  // The plugin's `simulate`. A workspace may hold a running program, so the host and the loss share
  // one pool of them.
  scbd_status call(const scbd_batch& batch, double* outputs, scbd_error* error) const;

 private:
  [[noreturn]] void fail(const ErrorBuffer& error, scbd_status status,
                         std::span<const double> theta) const;

  scbd_simulator table_;
  std::shared_ptr<const Instance> instance_;
  ModelInfo info_;
  SimulatedColumns columns_;
  mutable std::mutex mutex_;
  mutable std::vector<void*> idle_;  // Has room for every workspace.
  mutable size_t workspace_count_ = 0;
};

}  // namespace scbd

// The host opens a simulator only for a loss. This one passes its whole buffer on.
#pragma once

#include <bit>
#include <cmath>
#include <numeric>
#include <scbd/cpp/loss_adapter.hpp>
#include <vector>

#include "base/aligned.hpp"
#include "base/random.hpp"

namespace scbd::check {

// Every column of its table is a covariate. Where failures are allowed, NaN becomes 0.
struct SimulatorAsLoss {
  static constexpr const char* kName = "check";
  static constexpr const char* kSummary = "";

  explicit SimulatorAsLoss(const sdk::Context& context)
      : covariates(all_columns(context)),
        simulator(context.conditional_simulator(covariates)),
        described(simulator.describe()),
        may_fail(context.failures() != SCBD_FAILURES_ERROR) {}

  [[nodiscard]] sdk::Description describe() const { return described; }
  [[nodiscard]] sdk::SimulatorHandle::Workspace workspace() const { return simulator.workspace(); }

  void evaluate(const sdk::SimulatorHandle::Workspace& scratch, scbd_batch batch,
                double* outputs) const {
    // A point's own randomness picks its row, which then goes wherever the point does.
    AlignedDoubles given(covariates.size() * batch.stride);
    for (size_t i = 0; !covariates.empty() && i < padded(batch.count); ++i) {
      const uint64_t key =
          batch.seeds != nullptr ? batch.seeds[i] : std::bit_cast<uint64_t>(batch.inputs[i]);
      const size_t row = Stream(key, Purpose::kCheck).word(0) % covariates.front().values.size();
      for (size_t j = 0; j < covariates.size(); ++j) {
        given[j * batch.stride + i] = covariates[j].values[row];
      }
    }
    batch.covariates = covariates.empty() ? nullptr : given.data();
    simulator.simulate(scratch, batch, outputs);
    for (size_t j = 0; may_fail && j < described.output_count; ++j) {
      for (size_t i = j * batch.stride; i < j * batch.stride + batch.count; ++i) {
        if (std::isnan(outputs[i])) outputs[i] = 0;
      }
    }
  }

  static std::vector<sdk::Column> all_columns(const sdk::Context& context) {
    std::vector<uint32_t> positions(context.raw().column_count);
    std::iota(positions.begin(), positions.end(), 0);
    return positions.empty() ? std::vector<sdk::Column>() : context.read(positions);
  }

  std::vector<sdk::Column> covariates;
  sdk::SimulatorHandle simulator;
  sdk::Description described;
  bool may_fail;
};

}  // namespace scbd::check

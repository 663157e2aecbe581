// Makes the ABI's table of a simulator from a C++ class: one like a loss (see loss_adapter.hpp),
// with `void simulate(const scbd_batch&, double* outputs) const` in place of `evaluate`.
#pragma once

#include "../simulator.h"
#include "model_adapter.hpp"

namespace scbd::sdk {

template <class Simulator>
const scbd_simulator* simulator_table() {
  using Self = detail::Instance<Simulator>;
  static const scbd_simulator kTable = [] {
    auto table = Self::template table<scbd_simulator>();
    table.simulate = [](const void* model, void* workspace, const scbd_batch* batch,
                        double* outputs, scbd_error* error) {
      return Self::call(model, workspace, error, [&](const Simulator& self, auto&... scratch) {
        self.simulate(scratch..., *batch, outputs);
      });
    };
    return table;
  }();
  return &kTable;
}

}  // namespace scbd::sdk

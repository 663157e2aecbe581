// Makes the ABI's table of a simulator from a C++ class: one like a loss (see loss_adapter.hpp),
// with `void simulate(const scbd_batch&, double* outputs) const` in place of `evaluate`.
//
// With `std::span<const char* const> output_names() const` it offers ext/outputs.h. The names live
// as long as the model, and may be none.
#pragma once

#include <cstring>
#include <span>

#include "../ext/outputs.h"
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
    if constexpr (requires(const Simulator& self) { self.output_names(); }) {
      static constexpr scbd_outputs kOutputs{
          sizeof(scbd_outputs),
          [](const void* model, const scbd_batch*, scbd_outputs_info* info, scbd_error* error) {
            return guarded(error, [&] {
              const std::span<const char* const> names = Self::of(model).output_names();
              info->count = Self::of(model).describe().output_count;
              info->names = names.empty() ? nullptr : names.data();
            });
          }};
      table.extension = [](const void*, const char* id) -> const void* {
        return std::strcmp(id, SCBD_EXT_OUTPUTS) == 0 ? &kOutputs : nullptr;
      };
    }
    return table;
  }();
  return &kTable;
}

}  // namespace scbd::sdk

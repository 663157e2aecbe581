// Which columns a simulator makes, and which it is given.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "runtime/options.hpp"
#include "runtime/table_access.hpp"

namespace scbd {

struct SimulatedColumns {
  std::vector<CleanColumn> outputs;
  std::vector<CleanColumn> covariates;
};

// What a simulator says that it makes.
struct StatedOutputs {
  size_t count = 0;
  std::vector<std::string> names;  // Empty when they have none.
};

// Nothing for a simulator that cannot say. It may cost a few calls.
using AskOutputs = std::function<std::optional<StatedOutputs>(std::vector<CleanColumn> covariates)>;

// By the loss's options `columns`, `covariates` and `levels`. `owner` names the simulator. Each
// throws BadInput.
SimulatedColumns read_simulated_columns(TableAccess& table, const Options& options,
                                        const std::string& owner, const AskOutputs& ask,
                                        bool with_gaps);

// That the simulator makes one output for each column, and that text has numbers unless the
// simulator takes labels.
void require_matching_outputs(const std::vector<CleanColumn>& outputs, const Options& options,
                              const std::string& owner, size_t made, bool takes_labels);

}  // namespace scbd

// The run's table, and what there is to say about it once the loss has read it.
#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "base/finding.hpp"
#include "base/table.hpp"
#include "input/settings.hpp"
#include "runtime/loss.hpp"
#include "runtime/table_access.hpp"

namespace scbd {

using Tables = std::map<std::string, std::shared_ptr<const Table>>;

// From memory, where `given` has it, or else from its file. Throws BadInput.
std::shared_ptr<const Table> table_named(const std::string& name, const TableFormat& format,
                                         const std::string& folder, const Tables& given);

// Those of loss.options.levels.
Levels listed_levels(const Settings& settings);

// That of `loss.data`. Null when the run has none.
std::shared_ptr<const Table> find_table(const Settings& settings, const Tables& given);

// The states that the user suggests, then draws of the prior. Without a proper one, its origin.
std::vector<std::vector<double>> trial_thetas(const ModelInfo& info, const Settings& settings);

// Throws BadInput. How the table was read may be the cause, so the message then says that too.
Loss make_loss(const Registry& registry, const Settings& settings,
               const std::shared_ptr<const Table>& table,
               std::optional<AbsentSimulator> absent_simulator = std::nullopt);

// A value of a simulated column that may mark missing cells, unless the simulator makes it too.
struct FarOutput {
  std::string column;
  double value = 0;
  Warning warning;
};

struct DataDoubts {
  std::vector<Warning> warnings;
  std::vector<FarOutput> far_outputs;
};

DataDoubts data_doubts(const Table& table, const TableFormat& format, const Loss& loss);
std::vector<Warning> group_label_doubts(const Table& table, const Settings& settings);

}  // namespace scbd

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

namespace scbd {

// From memory, where `given` has it, or else from its file. Null when the run has none.
std::shared_ptr<const Table> find_table(
    const Settings& settings, const std::map<std::string, std::shared_ptr<const Table>>& given);

// Throws BadInput. How the table was read may be the cause, so the message then says that too.
Loss make_loss(const Registry& registry, const Settings& settings,
               const std::shared_ptr<const Table>& table);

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

}  // namespace scbd

// The tables of `loss.simulations`, and which of their columns is which.
#pragma once

#include <algorithm>
#include "problem/data.hpp"

namespace scbd {

inline constexpr const char* kSimulationsKey = "loss.simulations";

inline bool varies(const TableColumn& column) {
  return std::ranges::adjacent_find(column.values, std::not_equal_to()) != column.values.end();
}

// Its cells are 1 where the simulator declared theta impossible.
inline constexpr const char* kImpossibleColumn = "impossible__";

// Each throws BadSetting.
std::vector<std::shared_ptr<const Table>> find_simulations(const Settings& settings,
                                                           const Table* data, const Tables& given);

// Its parameters are the columns that have a prior.
AbsentSimulator simulator_behind(const Table& simulations, const Table* data,
                                 const Settings& settings);

// V1, V2, ...: what columns without names are called.
bool is_default_name(const std::string& name);

}  // namespace scbd

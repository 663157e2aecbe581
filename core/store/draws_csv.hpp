// Draws in Stan's CSV layout, which CmdStanPy, ArviZ and R's posterior read.
#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "analysis/draws.hpp"
#include "diagnostics/result.hpp"

namespace scbd {

// Distinct names that no reader mistakes for an index, a diagnostic or a formula: an ASCII letter,
// then letters, digits and underscores. A name that is already so is kept.
std::vector<std::string> column_names(const std::vector<std::string>& names);

// Gives the file of one chain, counted from zero, to `write` in pieces.
void write_chain_csv(const Result& result, const Draws& draws, size_t chain,
                     const std::function<void(std::string_view)>& write);

// What CmdStanPy 2 reads in place of the leading comments of the file `csv_name`.
std::string chain_config_text(const Result& result, const Draws& draws, size_t chain,
                              const std::string& csv_name);

// Reads the parameters `names`. Throws BadInput, naming `source` and the line.
ChainDraws parse_chain_csv(std::string_view text, const std::vector<std::string>& names,
                           const std::string& source);

}  // namespace scbd

#include "store/draws_csv.hpp"

#include <fmt/compile.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstring>
#include <set>

#include "base/errors.hpp"
#include "base/format.hpp"
#include "base/version.hpp"

namespace scbd {
namespace {

constexpr size_t kPieceBytes = size_t{64} << 10;
constexpr size_t kCellBytes = 32;  // The longest double has 24 characters.

bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }

std::string safe_name(const std::string& name) {
  std::string safe;
  bool gap = false;
  for (const char c : name) {
    const bool kept = is_letter(c) || (c >= '0' && c <= '9') || c == '_';
    if (kept && gap && !safe.empty()) safe += '_';
    if (kept) safe += c;
    gap = !kept;
  }
  if (safe.empty() || !is_letter(safe.front())) safe.insert(0, "x");
  while (safe.ends_with("__")) safe.pop_back();  // That ending marks a diagnostic.
  // ArviZ and CmdStanPy have coordinates and attributes with these names.
  if (safe == "chain" || safe == "draw") safe += '_';
  return safe;
}

std::string header_of(const std::vector<std::string>& names) {
  std::string header = "lp__,sign__";
  for (const std::string& column : column_names(names)) header += "," + column;
  return header;
}

// Stan counts iterations before thinning. After `hmc` readers expect an adaptation block, and after
// `fixed_param` cmdstanr drops sign__, so the algorithm is the one other name that rstan knows.
// The version is that of the Stan whose layout this is; CmdStanPy 1.3 needs it.
std::string preamble(const Result& result, const ChainDraws& draws, size_t chain) {
  return fmt::format(
      "# stan_version_major = 2\n# stan_version_minor = 37\n# stan_version_patch = 0\n"
      "# model = {}\n# method = sample\n# algorithm = Metropolis\n# metric = unit_e\n"
      "# num_samples = {}\n# num_warmup = {}\n# thin = {}\n# save_warmup = 0\n# id = {}\n"
      "# seed = {}\n# scbd_version = {}\n{}",
      safe_name(result.loss.name), draws.size() * result.sampler.thin, result.sampler.warmup,
      result.sampler.thin, chain + 1, result.seed, version(),
      std::ranges::count(draws.signs, -1) > 0
          ? "# Some draws are negative: weight each by sign__. Other tools ignore it.\n"
          : "");
}

std::string timing(const Result& result) {
  const double warmup = stage_cost(result, "warmup").seconds;
  const double sampling = stage_cost(result, "sampling").seconds;
  return fmt::format(
      "# \n#  Elapsed Time: {:.3f} seconds (Warm-up)\n#                {:.3f} seconds (Sampling)\n"
      "#                {:.3f} seconds (Total)\n# \n",
      warmup, sampling, warmup + sampling);
}

// A rejected proposal repeats the row before it, which is quicker to copy than to format.
bool repeats_row(const ChainDraws& draws, size_t row, size_t width) {
  const auto same = [](const double* values, size_t count) {
    return std::memcmp(values, values - count, count * sizeof(double)) == 0;
  };
  return row > 0 && draws.signs[row] == draws.signs[row - 1] && same(&draws.log_density[row], 1) &&
         same(&draws.values[row * width], width);
}

// The shortest text that reads back as the same double.
char* format_row(char* out, const ChainDraws& draws, size_t row, size_t width) {
  out = fmt::format_to(out, FMT_COMPILE("{},{}"), draws.log_density[row], int{draws.signs[row]});
  for (size_t j = 0; j < width; ++j) {
    out = fmt::format_to(out, FMT_COMPILE(",{}"), draws.values[row * width + j]);
  }
  *out = '\n';
  return out + 1;
}

// Takes the text before the next `separator`, and the separator.
std::string_view take_until(std::string_view& text, char separator) {
  const std::string_view part = text.substr(0, text.find(separator));
  text.remove_prefix(std::min(text.size(), part.size() + 1));
  return part;
}

double take_number(std::string_view& row) {
  const std::string_view cell = take_until(row, ',');
  double value = 0;
  const auto [end, error] = std::from_chars(cell.data(), cell.data() + cell.size(), value);
  if (error != std::errc() || end != cell.data() + cell.size()) {
    throw BadInput("\"" + shortened(cell, 40) + "\" is no number");
  }
  return value;
}

// Names that would be alike end in a number, and a stored run may have given those out otherwise.
bool is_header_of(const std::vector<std::string>& names, std::string_view line) {
  const auto matches = [&](const std::string& name) {
    const std::string_view cell = take_until(line, ',');
    const std::string safe = safe_name(name);
    return cell == safe || cell.starts_with(safe + '_');
  };
  return take_until(line, ',') == "lp__" && take_until(line, ',') == "sign__" &&
         std::ranges::all_of(names, matches) && line.empty();
}

void parse_row(std::string_view row, size_t width, ChainDraws& draws) {
  const auto cells = static_cast<size_t>(std::ranges::count(row, ',')) + 1;
  if (cells != width + 2) throw BadInput(fmt::format("{} cells instead of {}", cells, width + 2));
  draws.log_density.push_back(take_number(row));
  const double sign = take_number(row);
  if (std::abs(sign) != 1) throw BadInput("the sign is neither 1 nor -1");
  draws.signs.push_back(static_cast<int8_t>(sign));
  for (size_t j = 0; j < width; ++j) {
    draws.values.push_back(take_number(row));
    if (!std::isfinite(draws.values.back())) throw BadInput("a draw is not finite");
  }
}

}  // namespace

std::vector<std::string> column_names(const std::vector<std::string>& names) {
  std::vector<std::string> columns(names.size());
  std::set<std::string> taken;
  // Those that lose nothing come first, so that mu_1 is mu[1], and never mu[-1].
  for (const bool of_group : {false, true}) {
    for (size_t j = 0; j < names.size(); ++j) {
      std::string plain = names[j];
      if (of_group && plain.ends_with(']')) {
        plain.pop_back();
        std::ranges::replace(plain, '[', '_');
      }
      if (columns[j].empty() && safe_name(names[j]) == plain && taken.insert(plain).second)
        columns[j] = plain;
    }
  }
  for (size_t j = 0; j < names.size(); ++j) {
    const std::string safe = safe_name(names[j]);
    for (size_t copy = 1; columns[j].empty(); ++copy) {
      const std::string column = copy == 1 ? safe : safe + "_" + std::to_string(copy);
      if (taken.insert(column).second) columns[j] = column;
    }
  }
  return columns;
}

void write_chain_csv(const Result& result, const Draws& draws, size_t chain,
                     const std::function<void(std::string_view)>& write) {
  const ChainDraws& own = draws.chains[chain];
  const size_t width = draws.names.size();
  std::string piece = preamble(result, own, chain) + header_of(draws.names) + "\n";
  std::string row((width + 2) * kCellBytes, '\0');
  size_t length = 0;
  for (size_t i = 0; i < own.size(); ++i) {
    if (!repeats_row(own, i, width)) {
      length = static_cast<size_t>(format_row(row.data(), own, i, width) - row.data());
    }
    piece.append(row.data(), length);
    if (piece.size() >= kPieceBytes) {
      write(piece);
      piece.clear();
    }
  }
  write(piece + timing(result));
}

// For CmdStanPy 2, which knows only `hmc` and `fixed_param`. 17 digits stand for all of them.
std::string chain_config_text(const Result& result, const Draws& draws, size_t chain,
                              const std::string& csv_name) {
  return fmt::format(R"({{
  "model_name": "{}", "id": {},
  "stan_major_version": "2", "stan_minor_version": "37", "stan_patch_version": "0",
  "method": {{"value": "sample", "sample": {{
    "algorithm": "fixed_param", "num_samples": {}, "num_warmup": {}, "thin": {},
    "save_warmup": false, "num_chains": 1}}}},
  "output": {{"file": "{}", "sig_figs": 17}}
}}
)",
                     safe_name(result.loss.name), chain + 1,
                     draws.chains[chain].size() * result.sampler.thin, result.sampler.warmup,
                     result.sampler.thin, csv_name);
}

ChainDraws parse_chain_csv(std::string_view text, const std::vector<std::string>& names,
                           const std::string& source) {
  const std::string header = header_of(names);
  ChainDraws draws;
  bool seen_header = false;
  bool seen_end = false;
  size_t number = 0;
  try {
    while (!text.empty()) {
      std::string_view line = take_until(text, '\n');
      ++number;
      if (line.ends_with('\r')) line.remove_suffix(1);
      if (line.empty() || line.front() == '#') {
        seen_end |= seen_header && line.find("Elapsed Time") != std::string_view::npos;
      } else if (seen_header) {
        parse_row(line, names.size(), draws);
      } else if (is_header_of(names, line)) {
        seen_header = true;
      } else {
        throw BadInput("the header is not \"" + header + "\"");
      }
    }
    if (!seen_end) throw BadInput("the file is cut short");
  } catch (const BadInput& error) {
    throw BadInput(fmt::format("\"{}\", line {}: {}.", source, number, error.what()));
  }
  return draws;
}

}  // namespace scbd

// The run file: JSON text in, typed settings out, and back.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/bad_setting.hpp"
#include "input/settings.hpp"

namespace scbd {

// What --set and --seed change.
struct Overrides {
  std::vector<std::string> assignments;  // Each is path.to.key=JSON.
  std::optional<uint64_t> seed;
};

// Each throws BadInput, quoting the key or value and giving its line where there is one.
Settings read_run_file(const std::string& path, const Overrides& overrides = {});
Settings parse_run_file(std::string_view bytes, const std::string& folder,
                        const Overrides& overrides = {});

// The same failure, led by the file and line, or the --set, that gave its key.
BadInput located(const BadSetting& failure, const Settings& settings);

// A run file with every default filled in and absolute paths, which gives the same draws.
std::string config_text(const Settings& settings);

// The run file's JSON Schema.
std::string_view run_file_schema();

}  // namespace scbd

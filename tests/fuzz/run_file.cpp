#include "input/run_file.hpp"

#include "fuzz.hpp"

// What follows a form feed is given to --set.
void fuzz(std::string_view bytes) {
  const size_t split = bytes.find('\f');
  scbd::Overrides overrides;
  if (split != std::string_view::npos) overrides.assignments.emplace_back(bytes.substr(split + 1));
  const auto settings =
      accepted([&] { return scbd::parse_run_file(bytes.substr(0, split), "/runs", overrides); });
  if (!settings) return;
  const std::string config = scbd::config_text(*settings);
  const auto again = accepted([&] { return scbd::parse_run_file(config, "/elsewhere"); });
  require(again.has_value(), "config.json is a run file");
}

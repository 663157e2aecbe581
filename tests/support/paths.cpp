#include "support/paths.hpp"

#include <doctest/doctest.h>

#include <filesystem>
#include <fstream>
#include <nlohmann/json.hpp>

namespace scbd::test {

std::string source_path(const std::string& relative) { return SCBD_SOURCE_DIR "/" + relative; }

std::string test_plugin(const std::string& name) {
  return SCBD_BINARY_DIR "/tests/plugins/" + name + ".so";
}

std::optional<std::string> public_data(const std::string& name) {
  std::string path = source_path("../shared/data/" + name);
  if (std::filesystem::exists(path)) {
    return path;
  }
  MESSAGE("skipped: the public data set " << name << " is not in ../shared/data");
  return std::nullopt;
}

const nlohmann::json& reference_values() {
  static const auto kValues =
      nlohmann::json::parse(std::ifstream(source_path("tests/data/reference.json")));
  return kValues;
}

}  // namespace scbd::test

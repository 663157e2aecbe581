#include "support/paths.hpp"

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <nlohmann/json.hpp>

namespace scbd::test {

std::string source_path(const std::string& relative) { return SCBD_SOURCE_DIR "/" + relative; }

std::string test_plugin(const std::string& name) {
  return SCBD_BINARY_DIR "/tests/plugins/" + name + ".so";
}

std::string public_data(const std::string& name) {
  const char* folder = std::getenv("SCBD_PUBLIC_DATA");  // NOLINT(concurrency-mt-unsafe)
  return folder == nullptr ? "" : (std::filesystem::path(folder) / name).string();
}

bool has_public_data() { return std::filesystem::exists(public_data("")); }

const nlohmann::json& reference_values() {
  static const auto kValues =
      nlohmann::json::parse(std::ifstream(source_path("tests/data/reference.json")));
  return kValues;
}

}  // namespace scbd::test

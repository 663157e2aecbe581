#pragma once

#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <string>

namespace scbd::test {

// A path inside the checkout.
std::string source_path(const std::string& relative);

// The library built from tests/plugins/NAME.c or NAME.cpp.
std::string test_plugin(const std::string& name);

// A public data set of ../shared/data. When it is absent, says that the test is skipped.
std::optional<std::string> public_data(const std::string& name);

// tests/data/reference.json: values by quadrature, exhaustive sums and 50-digit arithmetic.
const nlohmann::json& reference_values();

}  // namespace scbd::test

#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

namespace scbd::test {

// A path inside the checkout.
std::string source_path(const std::string& relative);

// The library built from tests/plugins/NAME.c or NAME.cpp.
std::string test_plugin(const std::string& name);

// The path of a public data set. A case that reads one is in the suite "public-data", and is
// skipped unless has_public_data().
std::string public_data(const std::string& name);
bool has_public_data();

// tests/data/reference.json: values by quadrature, exhaustive sums and 50-digit arithmetic.
const nlohmann::json& reference_values();

}  // namespace scbd::test

// JSON Schema (draft 7) validation, in a file of its own because valijson is slow to compile.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <string>

namespace scbd {

struct SchemaViolation {
  std::string property;  // The top-level property at fault; empty for the object as a whole.
  std::string description;
};

// The first violation. Throws BadInput when the schema itself is invalid.
std::optional<SchemaViolation> check_schema(const nlohmann::json& value,
                                            const nlohmann::json& schema);

}  // namespace scbd

#include "runtime/schema_check.hpp"

// Without this, valijson prints and aborts on a bad schema.
#define VALIJSON_USE_EXCEPTIONS 1

#include <nlohmann/json.hpp>
#include <valijson/adapters/nlohmann_json_adapter.hpp>
#include <valijson/schema.hpp>
#include <valijson/schema_parser.hpp>
#include <valijson/validator.hpp>

#include "base/errors.hpp"

namespace scbd {

std::optional<SchemaViolation> check_schema(const nlohmann::json& value,
                                            const nlohmann::json& schema) {
  using Adapter = valijson::adapters::NlohmannJsonAdapter;
  valijson::ValidationResults results;
  try {
    valijson::Schema parsed;
    valijson::SchemaParser(valijson::SchemaParser::kDraft7).populateSchema(Adapter(schema), parsed);
    if (valijson::Validator().validate(parsed, Adapter(value), &results)) {
      return std::nullopt;
    }
  } catch (const std::exception& failure) {
    throw BadInput(std::string("a plugin's options schema is invalid: ") + failure.what());
  }
  valijson::ValidationResults::Error first;
  if (!results.popError(first)) {
    return SchemaViolation{"", "The options do not fit their schema."};
  }
  // A context reads {"<root>", "[property]", ...}.
  const std::string step = first.context.size() > 1 ? first.context[1] : "[]";
  return SchemaViolation{step.substr(1, step.size() - 2), first.description};
}

}  // namespace scbd

// The paper's losses against values that were computed outside this project.
#include <nlohmann/json.hpp>

#include "input/table_reader.hpp"
#include "support/paths.hpp"
#include "unit/losses/loss_checks.hpp"

namespace scbd::test {
namespace {

void check_references(const Loss& loss) {
  const nlohmann::json& cases = reference_values().at(loss.record().name).at("loss");
  REQUIRE(!cases.empty());
  for (const auto& known : cases) {
    const auto theta = known.at("theta").get<Numbers>();
    CHECK(std::abs(reference(loss, theta) - known.at("value").get<double>()) < 1e-12);
    check_unbiased_under_each_rule(loss, theta);
  }
}

std::shared_ptr<const Table> table_at(const std::string& path) {
  return std::make_shared<Table>(read_table(path));
}

TEST_CASE("crps-power has the known values, and each rule is unbiased for them") {
  check_references(Loss(bundled(), {.name = "crps-power"}));
}

TEST_CASE("random-phase has the known values, and each rule is unbiased for them") {
  check_references(Loss(bundled(), {.name = "random-phase"}));
}

TEST_CASE("ftir-dpd has the known values, and each rule is unbiased for them" *
          doctest::test_suite("public-data") * doctest::skip(!has_public_data())) {
  const auto table = table_at(public_data("MIRFreshMeats.csv"));
  check_references(Loss(bundled(), {.name = "ftir-dpd", .table = table}));
}

TEST_CASE("each rule is unbiased for gandk-mmd") {
  const Loss loss(bundled(),
                  {.name = "gandk-mmd", .table = table_at(source_path("examples/data/gandk.csv"))});
  check_unbiased_under_each_rule(loss, {3, 1, 0.5, 0.3});
}

}  // namespace
}  // namespace scbd::test

#include "unit/losses/loss_checks.hpp"

namespace scbd::test {
namespace {

// With ties, and with values on and beyond both ends of the model's range.
const Numbers kSample{0.3, -2, 0, 0.3, 1, 0.01, 1.7, 0.9};

Loss sample_loss() {
  return {bundled(), {.name = "crps-power", .table = table_of({{"y", kSample}})}};
}

TEST_CASE("the CRPS kernel is the paper's integrand") {
  for (const double theta : {1e-6, 0.2, 0.9, 1.0}) {
    check_kernel(sample_loss(), {theta}, 1e-14, [&](const Numbers& u) {
      const double rho = (1 - theta) / theta;
      double total = 0;
      for (const double y : kSample) {
        total += std::abs(std::pow(u[0], rho) - y);
      }
      return total / static_cast<double>(kSample.size()) - rho / ((rho + 1) * (rho + 2));
    });
  }
}

TEST_CASE("the CRPS reference is the integral of the kernel, for any data and on the bounds") {
  const Loss loss = sample_loss();
  Points midpoints(loss.info(), 20'000, 1);
  for (size_t i = 0; i < midpoints.count(); ++i) {
    midpoints.row(0)[i] = (static_cast<double>(i) + 0.5) / 20'000;
  }
  for (const double theta : {0.0, 0.1, 0.45, 1.0}) {
    const double integral = estimate_mean(evaluate(loss, {theta}, midpoints)).mean;
    CHECK(std::abs(reference(loss, {theta}) - integral) < 1e-7);
  }
}

TEST_CASE("crps-power takes n or one column of data") {
  const auto two = table_of({{"y", kSample}, {"z", kSample}});
  CHECK(
      Loss(bundled(), {.name = "crps-power", .options = R"({"n": 64})"}).info().observation_count ==
      64);
  const Loss named(bundled(),
                   {.name = "crps-power", .options = R"({"columns": ["z"]})", .table = two});
  CHECK(reference(named, {0.3}) == reference(sample_loss(), {0.3}));
  CHECK(refusal({.name = "crps-power", .table = two}) == doctest::Contains("columns"));
  CHECK(refusal({.name = "crps-power", .options = R"({"n": 5})", .table = two}) ==
        doctest::Contains("either"));
}

}  // namespace
}  // namespace scbd::test

#include <doctest/doctest.h>

#include <cmath>
#include <fstream>
#include <iterator>
#include <nlohmann/json.hpp>

#include "support/bundled.hpp"
#include "support/paths.hpp"
#include "support/vector_targets.hpp"

namespace scbd::test {
namespace {

Numbers sample() {
  std::ifstream file(source_path("examples/data/gandk.csv"));
  std::string header;
  file >> header;
  return {std::istream_iterator<double>(file), std::istream_iterator<double>()};
}

Loss gandk_mmd(const Numbers& y, const nlohmann::json& options = nlohmann::json::object()) {
  return {bundled(),
          {.name = "gandk-mmd", .options = options.dump(), .table = table_of({{"y", y}})}};
}

TEST_CASE("gandk-mmd, with the paper's bandwidth, has the stored reference losses") {
  const Loss loss = gandk_mmd(sample());
  on_each_vector_target([&] {
    for (const auto& known : reference_values()["gandk-mmd"]["loss"]) {
      const Numbers theta{3, 1, known["theta"][0], known["theta"][1]};
      CHECK(std::abs(reference(loss, theta) - known["value"].get<double>()) < 1e-10);
    }
  });
}

TEST_CASE("at g = k = 0 the reference is the normal's closed form, whatever the scales") {
  Numbers y = sample();
  y.push_back(-1e4);
  for (const double h : {0.005, 0.3, 1e4}) {
    const Loss loss = gandk_mmd(y, {{"bandwidth", h}});
    for (const double sd : {0.0, 0.01, 1.0, 1000 * h}) {
      INFO("bandwidth ", h, ", sd ", sd);
      const double wider = std::hypot(h, sd);
      double wanted = h / std::hypot(wider, sd);
      for (const double datum : y) {
        wanted -= 2 * h / wider * std::exp(-std::pow((datum - 2.5) / wider, 2) / 2) / 501;
      }
      CHECK(std::abs(reference(loss, {2.5, sd, 0, 0}) - wanted) < 1e-10);
    }
  }
}

TEST_CASE("the reference is the mean of the integrand, in very heavy tails too") {
  const Loss loss = gandk_mmd(sample(), {{"bandwidth", 0.5}});
  const Points points(loss.info(), 200000, 1);
  for (const Numbers& theta :
       {Numbers{3, 1, 0.16, 0.08}, {3, 1, 5, 2}, {0, 9, -9, 9}, {3, 1, 1, -0.4}}) {
    const Estimate found = estimate_mean(evaluate(loss, theta, points));
    CHECK(std::abs(found.mean - reference(loss, theta)) < 4 * found.standard_error);
  }
}

TEST_CASE("no reference is offered for a kernel too narrow to integrate") {
  CHECK_FALSE(gandk_mmd(sample(), {{"bandwidth", 1e-5}}).offers(Extension::kReference));
}

}  // namespace
}  // namespace scbd::test

#include <array>
#include <numbers>

#include "unit/losses/loss_checks.hpp"

namespace scbd::test {
namespace {

constexpr const char* kThreeParameters = R"({
  "A": [[1, 0, 0.5], [0, 1, -1], [2, 1, 0], [-1, 0.3, 1]],
  "C": [[0.2, 1, 0], [1, 0, -0.4], [0, -1, 1], [0.7, 0.7, 0.1]],
  "y": [0.5, -0.2, 1, 0], "kappa": 12, "epsilon": 0.3, "eta": 2.5, "coupling": -0.4})";

Loss phase_loss(const std::string& options) {
  return {bundled(), {.name = "random-phase", .options = options}};
}

Numbers gradients_at(const Loss& loss, const Numbers& theta, const Points& points) {
  Cost cost;
  AlignedDoubles gradients(theta.size() * points.stride());
  REQUIRE(loss.open(cost).gradient(theta, points.batch(), gradients.data()));
  return {gradients.begin(), gradients.end()};
}

TEST_CASE("the random-phase kernel is the paper's integrand") {
  using Matrix = std::array<std::array<double, 3>, 4>;
  const Matrix a{{{1, 0, 0.5}, {0, 1, -1}, {2, 1, 0}, {-1, 0.3, 1}}};
  const Matrix c{{{0.2, 1, 0}, {1, 0, -0.4}, {0, -1, 1}, {0.7, 0.7, 0.1}}};
  const Numbers y{0.5, -0.2, 1, 0};
  const double mean = std::cyl_bessel_i(0, 2.5);
  const double sd = std::sqrt(std::cyl_bessel_i(0, 5) - mean * mean);
  for (const Numbers& theta : {Numbers{0.3, -0.1, 0.4}, Numbers{-300, 50, 7}}) {
    check_kernel(phase_loss(kThreeParameters), theta, 1e-13, [&](const Numbers& u) {
      Numbers residuals(4);
      for (size_t i = 0; i < 4; ++i) {
        double t = 2 * std::numbers::pi * u[i];
        for (size_t j = 0; j < 3; ++j) {
          t += 12 * c[i][j] * theta[j];
          residuals[i] += a[i][j] * theta[j];
        }
        residuals[i] += 0.3 * (std::exp(2.5 * std::cos(t)) - mean) / sd - y[i];
      }
      double total = 0;
      for (size_t i = 0; i < 4; ++i) {
        total +=
            std::pow(residuals[i] - 0.2 * (residuals[(i + 1) % 4] + residuals[(i + 3) % 4]), 2);
      }
      return total / (1 + 0.4 * 0.4 / 2) / 8;
    });
  }
}

TEST_CASE("the random-phase reference holds for other shapes and waveforms") {
  check_unbiased_under_each_rule(phase_loss(kThreeParameters), {0.3, -0.1, 0.4});
  check_unbiased_under_each_rule(phase_loss(R"({"eta": 0})"), {0.5, -0.3});
  check_unbiased_under_each_rule(phase_loss(R"({"eta": 100})"), {0.5, -0.3});
  check_unbiased_under_each_rule(
      phase_loss(R"({"A": [[1]], "C": [[1]], "y": [0], "coupling": 0.5})"), {0.01});
}

TEST_CASE("the pathwise gradient agrees with finite differences") {
  constexpr double kStep = 1e-6;
  const Loss loss = phase_loss(kThreeParameters);
  const Points points(loss.info(), 21, 1);
  const Numbers theta{0.3, -0.1, 0.4};
  on_each_vector_target([&] {
    const Numbers gradients = gradients_at(loss, theta, points);
    for (size_t j = 0; j < theta.size(); ++j) {
      const auto moved = [&](double step) {
        Numbers other = theta;
        other[j] += step;
        return evaluate(loss, other, points);
      };
      const Numbers above = moved(kStep);
      const Numbers below = moved(-kStep);
      for (size_t i = 0; i < points.count(); ++i) {
        CHECK(std::abs(gradients[j * points.stride() + i] - (above[i] - below[i]) / (2 * kStep)) <
              1e-8);
      }
    }
  });
}

// The largest ratio of a gradient to its bound, along random segments.
double worst_ratio(const Loss& loss) {
  const size_t size = loss.info().names.size();
  const Points points(loss.info(), 400, 2);
  Random random(Stream(3, Purpose::kCheck));
  Cost cost;
  double worst = 0;
  for (int segment = 0; segment < 200; ++segment) {
    Numbers theta(size);
    Numbers velocity(size);
    const double t = segment % 2 == 0 ? 0 : std::exp(random.normal());
    for (size_t j = 0; j < size; ++j) {
      theta[j] = random.normal();
      velocity[j] = random.normal();
    }
    Numbers intercepts(size);
    Numbers slopes(size);
    loss.open(cost).gradient_bound(theta, velocity.data(), intercepts.data(), slopes.data());
    for (size_t j = 0; j < size; ++j) {
      theta[j] += t * velocity[j];
    }
    const Numbers gradients = gradients_at(loss, theta, points);
    for (size_t i = 0; i < gradients.size(); ++i) {
      const size_t j = i / points.stride();
      worst = std::max(worst, std::abs(gradients[i]) / (intercepts[j] + slopes[j] * t));
    }
  }
  return worst;
}

TEST_CASE("the affine bound is never violated, and is nearly reached with one output") {
  CHECK(worst_ratio(phase_loss("{}")) <= 1);
  CHECK(worst_ratio(phase_loss(kThreeParameters)) <= 1);
  const double single = worst_ratio(phase_loss(R"({"A": [[1]], "C": [[1]], "y": [0]})"));
  CHECK(single <= 1);
  CHECK(single > 0.98);
}

TEST_CASE("a transposed or ragged matrix is refused") {
  const auto refused = [](const std::string& a) {
    return refusal(
        {.name = "random-phase",
         .options = R"({"y": [1, 2, 3], "C": [[1, 0], [0, 1], [1, 1]], "A": )" + a + "}"});
  };
  CHECK(refused("[[1, 0], [0, 1], [1, 1]]") == "accepted");
  CHECK(refused("[[1, 0, 1], [0, 1, 1]]") == doctest::Contains("one row for each"));
  CHECK(refused("[[1, 0], [0], [1, 1, 1]]") == doctest::Contains("\"A\""));
}

}  // namespace
}  // namespace scbd::test

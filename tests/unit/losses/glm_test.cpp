#include <numbers>

#include "unit/losses/loss_checks.hpp"

namespace scbd::test {
namespace {

const std::vector<std::string> kFamilies{"gaussian", "logistic", "poisson"};
const Numbers kTruth{0.5, 0.4, -0.8};
constexpr double kSigma = 0.7;

// Rows in ascending order of x, with a rare indicator z.
struct Data {
  Numbers x;
  Numbers z;
  Numbers y;

  Data(const std::string& family, size_t rows) {
    Random random(Stream(1, Purpose::kCheck));
    for (size_t i = 0; i < rows; ++i) {
      x.push_back(4 * static_cast<double>(i) / static_cast<double>(rows) - 1);
      z.push_back(random.uniform() < 0.05 ? 1 : 0);
      const double mean = eta(i, kTruth);
      double value = mean + kSigma * random.normal();
      if (family == "logistic") {
        value = random.uniform() * (1 + std::exp(-mean)) < 1 ? 1 : 0;
      } else if (family == "poisson") {
        double time = 0;
        for (value = -1; time < std::exp(mean); ++value) {
          time -= std::log(random.uniform());
        }
      }
      y.push_back(value);
    }
  }

  [[nodiscard]] double eta(size_t i, const Numbers& theta) const {
    return theta[0] + theta[1] * x[i] + theta[2] * z[i];
  }

  [[nodiscard]] Loss loss(const std::string& family, double gamma, bool with_sigma = true) const {
    const std::string sigma = family == "gaussian" && with_sigma ? R"("sigma": 0.7, )" : "";
    return {bundled(),
            {.name = "glm",
             .options = "{" + sigma + R"("response": "y", "family": ")" + family +
                        R"(", "gamma": )" + std::to_string(gamma) + "}",
             .table = table_of({{"x", x}, {"y", y}, {"z", z}})}};
  }
};

long double density(const std::string& family, long double y, long double eta) {
  if (family == "gaussian") {
    return std::exp(-std::pow((y - eta) / kSigma, 2) / 2) / kSigma /
           std::sqrt(2 * std::numbers::pi_v<long double>);
  }
  if (family == "logistic") {
    return 1 / (1 + std::exp(y == 1 ? -eta : eta));
  }
  return std::exp(y * eta - std::exp(eta) - std::lgamma(y + 1));  // NOLINT(concurrency-mt-unsafe)
}

// The integral is a plain sum, over a fine grid or over every count that matters.
double row_loss(const std::string& family, double gamma, double y, double eta) {
  if (gamma == 0) {
    return static_cast<double>(-std::log(density(family, y, eta)));
  }
  const bool continuous = family == "gaussian";
  const double last = continuous ? 50 : family == "logistic" ? 1 : 1.5 * std::exp(eta) + 50;
  long double integral = 0;
  for (int i = 0; i <= last; ++i) {
    const double k = continuous ? eta + (i - 25) * 0.25 : i;
    integral += (continuous ? 0.25 : 1) * std::pow(density(family, k, eta), 1 + gamma);
  }
  return static_cast<double>(integral / (1 + gamma) -
                             std::pow(density(family, y, eta), gamma) / gamma);
}

template <class Body>
void for_each_model(Body body) {
  for (const std::string& family : kFamilies) {
    for (const double gamma : {0.0, 0.5}) {
      INFO(family, ", gamma = ", gamma);
      body(family, gamma);
    }
  }
}

TEST_CASE("a point is the loss of one row, and the reference is their mean") {
  for_each_model([](const std::string& family, double gamma) {
    const Data data(family, 37);
    const Loss loss = data.loss(family, gamma);
    for (const Numbers& theta : {kTruth, Numbers{-3, 2.5, -45}}) {
      Numbers losses;
      for (size_t i = 0; i < data.y.size(); ++i) {
        losses.push_back(row_loss(family, gamma, data.y[i], data.eta(i, theta)));
      }
      CHECK(reference(loss, theta) == doctest::Approx(estimate_mean(losses).mean).epsilon(1e-11));
      check_kernel(loss, theta, 1e-11,
                   [&](const Numbers& u) { return losses[static_cast<size_t>(u[0] * 37)]; });
    }
  });
}

TEST_CASE("the Poisson score is right at large counts, and finite far from the data") {
  Data data("poisson", 1);
  data.y = {9000};
  for (const double gamma : {0.0, 0.25, 2.0}) {
    const Loss loss = data.loss("poisson", gamma);
    CHECK(reference(loss, {9.1, 0, 0}) ==
          doctest::Approx(row_loss("poisson", gamma, 9000, 9.1)).epsilon(1e-11));
    CHECK(std::isfinite(reference(loss, {1e6, 0, 0}) + reference(loss, {-1e6, 0, 0})));
  }
}

TEST_CASE("control variates keep the mean, whatever their centre") {
  for_each_model([](const std::string& family, double gamma) {
    const Loss loss = Data(family, 600).loss(family, gamma);
    check_unbiased_under_each_rule(loss.prepared(kTruth), {0.7, 0.3, -0.2});
    check_unbiased_under_each_rule(loss.prepared(Numbers{-3, 1.5, 6}), kTruth);
    check_unbiased_under_each_rule(Data(family, 9).loss(family, gamma).prepared(kTruth), {0, 0, 0});
  });
}

TEST_CASE("a row that a robust loss may take up or let go adds no noise") {
  Data data("gaussian", 1000);
  data.x.back() = 60;
  data.y.back() = data.eta(999, kTruth) + 3;
  const Loss prepared = data.loss("gaussian", 0.5).prepared(kTruth);
  const Numbers theta{0.45, 0.45, -0.8};  // Fits that row.
  check_unbiased_under_each_rule(prepared, theta);
  const double exact = reference(prepared, theta);
  for (const double value : evaluate(prepared, theta, Points(prepared.info(), 20'000, 2))) {
    REQUIRE(1000 * std::abs(value - exact) < 3);
  }
}

TEST_CASE("with control variates, a few rows give the total loss, and more rows need no more") {
  for_each_model([](const std::string& family, double gamma) {
    for (const size_t rows : {3'000, 30'000}) {
      const auto n = static_cast<double>(rows);
      const Loss loss = Data(family, rows).loss(family, gamma);
      Numbers theta = loss.suggested_starts().at(0);
      const Loss prepared = loss.prepared(theta);
      // Two posterior sds along the rare predictor, whose rows have the highest leverage.
      const double least = reference(loss, theta);
      const double rise = reference(loss, {theta[0], theta[1], theta[2] + 0.01}) - least;
      theta[2] += 2 * 0.01 / std::sqrt(2 * n * rise);
      const double exact = reference(loss, theta);
      double worst = 0;
      for (const double value : evaluate(prepared, theta, Points(loss.info(), 20'000, 2))) {
        worst = std::max(worst, n * std::abs(value - exact));
      }
      CHECK(worst < 1);
    }
  });
}

TEST_CASE("the suggested start is the minimum, and a robust one ignores gross outliers") {
  for_each_model([](const std::string& family, double gamma) {
    Data data(family, 1000);
    const Numbers clean = data.loss(family, gamma, false).suggested_starts().at(0);
    if (gamma > 0 && family != "logistic") {
      data.y[3] = data.y[998] = 1e9;
    }
    const Loss loss = data.loss(family, gamma, false);
    const Numbers start = loss.suggested_starts().at(0);
    for (size_t j = 0; j < start.size(); ++j) {
      CHECK(std::abs(start[j] - clean[j]) < 0.02);
      for (const double step : {-0.005, 0.005}) {
        Numbers moved = start;
        moved[j] += step;
        CHECK(reference(loss, moved) > reference(loss, start));
      }
    }
  });
}

LossRequest text_request(const std::string& options) {
  const auto text = ColumnKind::kText;
  Table table{.columns = {{"rownames", ColumnKind::kRowNames, {1, 2, 3, 4}},
                          {"Cured", text, {0, 1, 2, 1}, {"yes", "no", "Yes"}},
                          {"smoker", text, {0, 1, 1, 1}, {"daily", "No"}},
                          {"site", text, {0, 1, 2, 1}, {"York", "bath", "Leeds"}},
                          {"dose", ColumnKind::kNumbers, {0.5, 2, 2, 1}}}};
  return {.name = "glm", .options = options, .table = std::make_shared<Table>(table)};
}

TEST_CASE("text becomes 0 and 1, with no or the first in the alphabet as the baseline") {
  const Loss from_text(bundled(), text_request(R"({"family": "logistic", "response": "cured"})"));
  CHECK(from_text.info().names ==
        std::vector<std::string>{"intercept", "smoker", "site_Leeds", "site_York", "dose"});
  const Loss from_numbers(bundled(), {.name = "glm",
                                      .options = R"({"family": "logistic", "response": "y"})",
                                      .table = table_of({{"y", {1, 0, 1, 0}},
                                                         {"a", {1, 0, 0, 0}},
                                                         {"b", {0, 0, 1, 0}},
                                                         {"c", {1, 0, 0, 0}},
                                                         {"d", {0.5, 2, 2, 1}}})});
  const Numbers theta{0.1, -0.7, 1.3, 0.2, 0.6};
  CHECK(reference(from_text, theta) ==
        doctest::Approx(reference(from_numbers, theta)).epsilon(1e-14));
}

TEST_CASE("a response that does not suit the family is refused") {
  const auto refused = [](const std::string& options) { return refusal(text_request(options)); };
  using doctest::Contains;
  CHECK(refused(R"({"family": "logistic", "response": "dose"})") == Contains("0 and 1"));
  CHECK(refused(R"({"family": "poisson", "response": "dose"})") == Contains("0.5"));
  CHECK(refused(R"({"family": "logistic", "response": "site"})") == Contains("two levels"));
  CHECK(refused(R"({"response": "dose", "predictors": ["DOSE"]})") == Contains("twice"));
  CHECK(refused(R"({"response": "dose"})") == Contains("sigma"));
  CHECK(refused(R"({"response": "dose", "predictors": []})") == "accepted");
}

}  // namespace
}  // namespace scbd::test

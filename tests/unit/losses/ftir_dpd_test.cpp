#include <algorithm>
#include <numbers>
#include <numeric>

#include "unit/losses/loss_checks.hpp"

namespace scbd::test {
namespace {

constexpr size_t kChannels = 19;
constexpr size_t kSpecimens = 9;
constexpr const char* kOptions = R"({"rho": 4, "eta": 0.1, "gamma": 0.7})";

std::vector<Numbers> random_spectra(size_t count = 2 * kSpecimens, size_t channels = kChannels) {
  Random random(Stream(1, Purpose::kCheck));
  std::vector<Numbers> spectra(count, Numbers(channels));
  for (Numbers& spectrum : spectra) {
    std::generate(spectrum.begin(), spectrum.end(), [&] { return 1 + 0.01 * random.normal(); });
  }
  return spectra;
}

double wavenumber(size_t channel) { return 1005.5 + 2 * static_cast<double>(channel); }

Table in_columns(const std::vector<Numbers>& spectra, bool with_axis) {
  Table table;
  if (with_axis) {
    table.columns.push_back({.name = "Wavenumbers"});
    for (size_t j = 0; j < spectra[0].size(); ++j) {
      table.columns[0].values.push_back(wavenumber(j));
    }
  }
  for (const Numbers& spectrum : spectra) {
    table.columns.push_back(
        {.name = "S" + std::to_string(table.columns.size()), .values = spectrum});
  }
  return table;
}

Table in_rows(const std::vector<Numbers>& spectra, bool with_axis,
              const std::vector<TableColumn>& labels = {}) {
  Table table{.columns = labels};
  for (size_t j = 0; j < spectra[0].size(); ++j) {
    table.columns.push_back(
        {.name = with_axis ? "X" + std::to_string(wavenumber(j)) : "V" + std::to_string(j + 1)});
    for (const Numbers& spectrum : spectra) {
      table.columns.back().values.push_back(spectrum[j]);
    }
  }
  return table;
}

TableColumn meats(const Numbers& codes) {
  return {"meat", ColumnKind::kText, codes, {"chicken", "pork", "turkey"}};
}

LossRequest request(const Table& table, const std::string& options = kOptions) {
  return {.name = "ftir-dpd", .options = options, .table = std::make_shared<Table>(table)};
}

double loss_of(const Table& table, const std::string& options = kOptions) {
  return reference(Loss(bundled(), request(table, options)), {0.3, -0.5});
}

// The paper's definition, term by term, for three equal groups.
class Definition {
 public:
  explicit Definition(const Numbers& theta) : sigmas_{std::exp(theta[0]), 1, std::exp(theta[1])} {
    const std::vector<Numbers> spectra = random_spectra();
    double squares = 0;
    for (size_t i = 0; i < kSpecimens; ++i) {
      Numbers& d = differences_.emplace_back(kChannels);
      for (size_t j = 0; j < kChannels; ++j) {
        d[j] = (spectra[2 * i][j] - spectra[2 * i + 1][j]) / std::numbers::sqrt2;
      }
      const double mean = estimate_mean(d).mean;
      for (double& value : d) {
        value -= mean;
        squares += i / 3 == 1 ? value * value : 0;
      }
    }
    scale_ = std::sqrt(squares / (3 * kChannels - 1));
  }

  [[nodiscard]] double score(size_t i, size_t lag, size_t j) const {
    const double x = differences_[i][j] / scale_;
    const double y = differences_[i][j + lag] / scale_;
    const double variance = std::pow(sigmas_[i / 3], 2);
    const double covariance = variance * 0.9 * std::exp(-static_cast<double>(lag) / 4);
    const double determinant = variance * variance - covariance * covariance;
    const double top = 1 / (2 * std::numbers::pi * std::sqrt(determinant));
    const double form = (variance * (x * x + y * y) - 2 * covariance * x * y) / determinant;
    return std::pow(top, 0.7) / 1.7 / 1.7 - std::pow(top * std::exp(-form / 2), 0.7) / 0.7;
  }

  [[nodiscard]] Numbers population() const {
    Numbers scores;
    for (size_t i = 0; i < kSpecimens; ++i) {
      for (size_t lag = 1; lag < kChannels; ++lag) {
        for (size_t j = 0; j + lag < kChannels; ++j) {
          scores.push_back(score(i, lag, j));
        }
      }
    }
    return scores;
  }

 private:
  Numbers sigmas_;
  std::vector<Numbers> differences_;
  double scale_ = 0;
};

Loss small_loss() { return {bundled(), request(in_columns(random_spectra(), true))}; }

TEST_CASE("the FTIR kernel looks up the paper's pair") {
  const Numbers theta{-0.9, 0.4};
  const Definition definition(theta);
  check_kernel(small_loss(), theta, 1e-13, [&](const Numbers& u) {
    size_t lag = 1;
    for (auto pair = static_cast<size_t>(u[1] * (kChannels * (kChannels - 1) >> 1U));
         pair >= kChannels - lag; ++lag) {
      pair -= kChannels - lag;
    }
    return definition.score(static_cast<size_t>(u[0] * kSpecimens), lag,
                            static_cast<size_t>(u[2] * static_cast<double>(kChannels - lag)));
  });
  check_unbiased_under_each_rule(small_loss(), theta);
}

TEST_CASE("the FTIR reference and generating function are the sums over all pairs") {
  const Numbers t{-30, -0.2, 0, 1.5};
  on_each_vector_target([&] {
    const Loss loss = small_loss();
    // The second shares a parameter with the first, whose sums the workspace remembers.
    for (const Numbers& theta : {Numbers{-0.9, 0.4}, Numbers{-0.9, -0.9}, Numbers{-2, 8}}) {
      const Numbers scores = Definition(theta).population();
      const double mean = estimate_mean(scores).mean;
      CHECK(reference(loss, theta) == doctest::Approx(mean).epsilon(1e-13));
      Cost cost;
      Numbers found(t.size());
      REQUIRE(loss.open(cost).log_mgf(theta, t, found.data()));
      for (size_t i = 0; i < t.size(); ++i) {
        Numbers terms = scores;
        for (double& term : terms) {
          term = std::exp(t[i] * (term - mean));
        }
        CHECK(found[i] == doctest::Approx(std::log(estimate_mean(terms).mean)).epsilon(1e-12));
      }
    }
  });
}

TEST_CASE("spectra give the same loss in columns and in rows, with or without labels") {
  std::vector<Numbers> spectra = random_spectra();
  const double expected = loss_of(in_columns(spectra, true));
  Numbers numbers(spectra.size());
  std::iota(numbers.begin(), numbers.end(), 101);
  const TableColumn meat = meats({0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 2, 2});
  CHECK(loss_of(in_columns(spectra, false)) == expected);
  for (const bool with_axis : {false, true}) {
    CHECK(loss_of(in_rows(spectra, with_axis)) == expected);
    CHECK(loss_of(in_rows(spectra, with_axis, {meat})) == expected);
    CHECK(loss_of(in_rows(spectra, with_axis, {{.name = "id", .values = numbers}, meat})) ==
          expected);
  }
  spectra.insert(spectra.begin(), in_columns(spectra, true).columns[0].values);
  CHECK(loss_of(in_rows(spectra, false)) == expected);  // Its header was taken for a row.
}

TEST_CASE("labels set the sizes of the groups") {
  const TableColumn meat = meats({0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 2});
  const double by_label = loss_of(in_rows(random_spectra(), true, {meat}), "{}");
  CHECK(by_label == loss_of(in_columns(random_spectra(), true), R"({"groups": [2, 3, 4]})"));
  CHECK(by_label != loss_of(in_columns(random_spectra(), true), "{}"));
}

TEST_CASE("a table that leaves a doubt about its spectra is refused") {
  using doctest::Contains;
  const Table square = in_columns(random_spectra(12, 12), false);
  CHECK(refusal(request(square)) == Contains("layout"));
  CHECK(refusal(request(square, R"({"layout": "rows"})")) == "accepted");
  CHECK(refusal(request(in_columns(random_spectra(17), true))) == Contains("17 spectra"));
  CHECK(refusal(request(in_columns(random_spectra(16), true))) == Contains("groups"));
  CHECK(refusal({.name = "ftir-dpd"}) == Contains("table"));
  const TableColumn mixed = meats({0, 1, 2, 0, 1, 2, 0, 1, 2, 0, 1, 2, 0, 1, 2, 0, 1, 2});
  CHECK(refusal(request(in_rows(random_spectra(), true, {mixed}))) == Contains("sort"));

  std::vector<Numbers> gaps = random_spectra(20);
  gaps[1][0] = gaps[4][0] = std::nan("");
  LossRequest dropping = request(in_rows(gaps, true));
  dropping.drop_missing = true;
  CHECK(refusal(dropping) == Contains("wrong replicates"));
}

}  // namespace
}  // namespace scbd::test

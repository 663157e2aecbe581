// The prepared sums of the kernel scores, against plain loops over the data.
#include "common/score.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>

#include "base/random.hpp"
#include "support/bundled.hpp"
#include "support/vector_targets.hpp"

namespace scbd::test {
namespace {

using plugins::Observations;
using plugins::PointSet;

Numbers normals(size_t count, uint64_t seed, double mean = 0, double sd = 1) {
  Random random(Stream(seed, Purpose::kCheck));
  Numbers values(count);
  std::generate(values.begin(), values.end(), [&] { return mean + sd * random.normal(); });
  return values;
}

Numbers rounded(Numbers values) {
  std::for_each(values.begin(), values.end(), [](double& y) { y = std::round(y); });
  return values;
}

Numbers joined(Numbers first, const Numbers& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

Observations on_line(const Numbers& values) { return Observations({{.values = values}}); }

std::vector<Numbers> awkward_samples() {
  return {normals(200, 1),
          {2.5},
          rounded(normals(200, 2)),
          normals(100, 3, 1e9),
          joined(normals(100, 4), {-1e300, 1e15, 99999, 99999, -4e4}),
          joined(normals(60, 5), normals(50, 6, 1e6))};
}

Numbers data_terms(const plugins::Score& score, const Numbers& x) {
  AlignedDoubles points(x.begin(), x.end());
  points.resize(padded(x.size()), std::nan(""));
  AlignedDoubles values(points.size());
  score.data_terms({points.data(), x.size(), points.size()}, values.data());
  return {values.data(), values.data() + x.size()};
}

double gaussian(double gap, double bandwidth) {
  return std::exp(-std::pow(gap / bandwidth, 2) / 2);
}

TEST_CASE("the kernel mean is right for any bandwidth, among outliers and far from the data") {
  for (const Numbers& y : awkward_samples()) {
    for (const double bandwidth : {1e-9, 1e-3, 0.3, 4.0, 1e8}) {
      INFO("first datum ", y[0], ", bandwidth ", bandwidth);
      Numbers x = normals(y.size(), 7, 0, 3 * bandwidth);
      std::transform(x.begin(), x.end(), y.begin(), x.begin(), std::plus());
      x = joined(x, {0, -1e308, 1e308, 1e20, y[0], y[0] + 8.1 * bandwidth});
      Numbers wanted;
      for (const double point : x) {
        double sum = 0;
        for (const double datum : y) {
          sum += gaussian(point - datum, bandwidth);
        }
        wanted.push_back(sum / static_cast<double>(y.size()));
      }
      const auto score = plugins::mmd_score(on_line(y), {bandwidth});
      on_each_vector_target([&] {
        const Numbers found = data_terms(*score, x);
        for (size_t i = 0; i < x.size(); ++i) {
          REQUIRE(std::abs(found[i] - wanted[i]) < 2e-12);
        }
      });
    }
  }
}

TEST_CASE("the energy score's data term is exact, and an outlier costs it no digits") {
  for (const Numbers& y : awkward_samples()) {
    const auto score = plugins::energy_score(on_line(y));
    const double centre = score->kernel().centre;
    const Numbers x = joined({centre, y[0], centre + 50}, normals(30, 8, centre, 2));
    const Numbers found = data_terms(*score, x);
    for (size_t i = 0; i < x.size(); ++i) {
      // |x - y| - |centre - y| is the same for any y beyond both.
      double rise = 0;
      for (const double datum : y) {
        const double near = std::clamp(datum, centre - 100, centre + 100);
        rise += (std::abs(x[i] - near) - std::abs(centre - near)) / static_cast<double>(y.size());
      }
      REQUIRE(std::abs(found[i] - found[0] - (std::abs(x[i] - centre) - rise) / 2) < 2e-9);
    }
  }
}

TEST_CASE("a point that is not finite has a data term that is not finite") {
  const Numbers bad{std::nan(""), HUGE_VAL, -HUGE_VAL};
  for (const Numbers& y : awkward_samples()) {
    on_each_vector_target([&] {
      for (const double term : joined(data_terms(*plugins::mmd_score(on_line(y), {1}), bad),
                                      data_terms(*plugins::energy_score(on_line(y)), bad))) {
        REQUIRE_FALSE(std::isfinite(term));
      }
    });
  }
}

TEST_CASE("sums over all pairs on the line match the double loop") {
  plugins::Score::Workspace workspace;
  const auto energy = plugins::energy_score(on_line({0}));
  for (const Numbers& x : awkward_samples()) {
    const Numbers weights = normals(x.size(), 9, 1, 0.1);
    const PointSet points{x.data(), x.size(), x.size(), weights.data()};
    const auto mean_of_pairs = [&](auto kernel) {
      double sum = 0;
      for (size_t i = 0; i < x.size(); ++i) {
        for (size_t j = 0; j < x.size(); ++j) {
          sum += weights[i] * weights[j] * kernel(x[i], x[j]);
        }
      }
      return sum;
    };
    for (const double bandwidth : {1e-3, 0.3, 40.0}) {
      const double wanted =
          mean_of_pairs([&](double a, double b) { return gaussian(a - b, bandwidth); });
      CHECK(plugins::mmd_score(on_line(x), {bandwidth})->self_sum(points, workspace) ==
            doctest::Approx(wanted).epsilon(1e-9));
    }
    const double wanted = mean_of_pairs([](double a, double b) {
      return (a > 0) == (b > 0) ? std::min(std::abs(a), std::abs(b)) : 0;
    });
    CHECK(energy->self_sum(points, workspace) == doctest::Approx(wanted).epsilon(1e-12));
  }
}

double plain_median_distance(const Numbers& a, const Numbers& b) {
  Numbers distances;
  for (size_t i = 0; i < a.size(); ++i) {
    for (size_t j = 0; j < i; ++j) {
      distances.push_back(std::hypot(a[i] - a[j], b[i] - b[j]));
    }
  }
  std::erase(distances, 0);
  std::sort(distances.begin(), distances.end());
  const size_t count = distances.size();
  return count == 0 ? 0 : (distances[(count - 1) / 2] + distances[count / 2]) / 2;
}

TEST_CASE("the median distance skips ties, and is exact on the line and for few rows") {
  for (const Numbers& y : awkward_samples()) {
    CHECK(on_line(y).median_distance() ==
          doctest::Approx(plain_median_distance(y, Numbers(y.size()))).epsilon(1e-15));
  }
  const Numbers a = rounded(normals(101, 1));
  const Numbers b = rounded(normals(101, 2, 0, 5));
  CHECK(Observations({{.values = a}, {.values = b}}).median_distance() ==
        doctest::Approx(plain_median_distance(a, b)));

  Numbers nearly_all_tied(50000);
  nearly_all_tied[777] = 3;
  CHECK(on_line(nearly_all_tied).median_distance() == 3);
  CHECK(Observations({{.values = Numbers(50000)}, {.values = nearly_all_tied}}).median_distance() ==
        3);
}

TEST_CASE("the median distance of many normal rows is near its known value") {
  const Numbers a = normals(20000, 1);
  CHECK(on_line(a).median_distance() ==
        doctest::Approx(std::sqrt(2) * 0.67449).scale(0).epsilon(0.02));
  CHECK(Observations({{.values = a}, {.values = normals(20000, 2)}}).median_distance() ==
        doctest::Approx(std::sqrt(4 * std::log(2))).scale(0).epsilon(0.05));
}

}  // namespace
}  // namespace scbd::test

#include "base/normal_kernels.hpp"

#include <doctest/doctest.h>

#include <cmath>
#include <numbers>

#include "base/aligned.hpp"
#include "base/random.hpp"
#include "support/vector_targets.hpp"

namespace scbd {
namespace {

// The distance from z to the true quantile of u, by one Newton step in extended precision.
double quantile_error(double u, double z) {
  const long double x = z / std::numbers::sqrt2_v<long double>;
  const long double excess = u < 0.25   ? std::erfc(-x) / 2 - u
                             : u > 0.75 ? (1.0L - u) - std::erfc(x) / 2
                                        : std::erf(x) / 2 - (u - 0.5L);
  return static_cast<double>(std::abs(excess) * std::exp(x * x) * std::sqrt(2 * std::numbers::pi));
}

AlignedDoubles uniforms_and_tails() {
  AlignedDoubles u{0.5, 0.5 + 0x1p-53, 0.5 - 0x1p-54, 1 - 0x1p-53};
  Random random(Stream(1, Purpose::kCheck));
  for (int i = 0; i < 4000; ++i) {
    u.push_back(random.uniform());
    u.push_back(std::exp(-700 * random.uniform()));
    u.push_back(std::exp(-12 * random.uniform()));
    u.push_back(1 - std::exp(-36 * random.uniform()));
  }
  u.resize(padded(u.size()), 0.5);
  return u;
}

TEST_CASE("normal quantiles are right to rounding, far tails included") {
  const AlignedDoubles u = uniforms_and_tails();
  test::on_each_vector_target([&] {
    AlignedDoubles z = u;
    normal_quantiles(z.data(), z.size());
    for (size_t i = 0; i < u.size(); ++i) {
      INFO("u = ", u[i]);
      REQUIRE(quantile_error(u[i], z[i]) <= 1e-15 * std::abs(z[i]));
    }
  });
}

TEST_CASE("a normal quantile depends on neither its place nor the batch size") {
  const AlignedDoubles u = uniforms_and_tails();
  test::on_each_vector_target([&] {
    AlignedDoubles whole = u;
    normal_quantiles(whole.data(), whole.size());
    for (size_t count = 1; count < 140; ++count) {
      AlignedDoubles part(&u[count], &u[count + padded(count)]);
      normal_quantiles(part.data(), count);
      REQUIRE(std::equal(part.data(), part.data() + count, &whole[count]));
    }
  });
}

TEST_CASE("widening scales the input and multiplies its weight by the density ratio") {
  const AlignedDoubles v{0, 0.3, -1, 2.5, -5, 8.2, -8.2, 1e-9};
  test::on_each_vector_target([&] {
    for (const double s : {1.0, 1.5, 2.5, 4.0}) {
      AlignedDoubles z = v;
      AlignedDoubles weights(v.size(), 3);
      widen_normals(z.data(), weights.data(), v.size(), s);
      for (size_t i = 0; i < v.size(); ++i) {
        CHECK(z[i] == s * v[i]);
        const double ratio = s * std::exp((v[i] * v[i] - z[i] * z[i]) / 2);
        CHECK(std::abs(weights[i] / (3 * ratio) - 1) < 1e-12);
      }
    }
  });
}

}  // namespace
}  // namespace scbd

// Checks that the tests of several losses make.
#pragma once

#include <doctest/doctest.h>

#include <cmath>
#include <functional>

#include "base/errors.hpp"
#include "base/normal_kernels.hpp"
#include "support/bundled.hpp"
#include "support/rule_blocks.hpp"
#include "support/vector_targets.hpp"

namespace scbd::test {

// The kernel against a scalar integrand of one point's uniform inputs: on each target, in the far
// tails, and with the same bits in batches of any length.
inline void check_kernel(const Loss& loss, const Numbers& theta, double tolerance,
                         const std::function<double(const Numbers&)>& integrand) {
  const size_t dimension = loss.info().input_count;
  Points points(loss.info(), 301, 1);
  for (size_t j = 0; j < dimension; ++j) {
    for (size_t corner = 0; corner < 8; ++corner) {
      points.row(j)[corner] = (corner >> j % 3 & 1U) != 0 ? 1 - 0x1p-53 : 0x1p-53;
    }
  }
  on_each_vector_target([&] {
    const Numbers values = evaluate(loss, theta, points);
    for (size_t i = 0; i < values.size(); ++i) {
      Numbers inputs(dimension);
      for (size_t j = 0; j < dimension; ++j) {
        inputs[j] = points.row(j)[i];
      }
      INFO("point ", i);
      REQUIRE(values[i] == doctest::Approx(integrand(inputs)).epsilon(tolerance));
    }
    for (const size_t count : {1, 3, 8, 9, 63, 65}) {
      CHECK(evaluate(loss, theta, points.slice(5, count)) ==
            Numbers(&values[5], &values[5] + count));
    }
  });
}

inline void check_unbiased_under_each_rule(const Loss& loss, const Numbers& theta) {
  constexpr size_t kSize = 8;
  constexpr size_t kCount = 10'000;
  Points points(loss.info(), kSize * kCount, 1);
  for (const std::string& rule : kRules) {
    const auto rows = draw_blocks(rule, loss.info().input_count, kSize, kCount, 2);
    for (size_t j = 0; j < rows.size(); ++j) {
      std::copy(rows[j].begin(), rows[j].end(), points.row(j));
      if (loss.info().normal_inputs) {
        normal_quantiles(points.row(j), points.count());
      }
    }
    const Estimate estimate = estimate_mean(block_means(evaluate(loss, theta, points), kSize));
    INFO(loss.record().name, " under ", rule);
    // Rounding is all that is left when a rule or a control variate is exact.
    CHECK(std::abs(estimate.mean - reference(loss, theta)) < 4 * estimate.standard_error + 1e-11);
  }
}

// The message with which `request` is refused as bad input.
inline doctest::String refusal(const LossRequest& request) {
  try {
    const Loss loss(bundled(), request);
  } catch (const BadInput& error) {
    return error.what();
  }
  return "accepted";
}

}  // namespace scbd::test

#include "base/matrix.hpp"

#include <doctest/doctest.h>

#include "base/random.hpp"

namespace scbd::test {

TEST_CASE("products and solutions of every shape agree with plain sums") {
  Random random(Stream(1, Purpose::kCheck));
  for (const size_t size : {1, 3, 4, 9}) {
    for (const size_t width : {1, 7, 8, 16, 17, 41}) {
      Matrix lower = Matrix::identity(size);
      for (size_t i = 0; i < size; ++i) {
        for (size_t k = 0; k <= i; ++k) lower(i, k) += random.uniform();
      }
      Matrix right = Matrix::zero(size, width);
      for (double& entry : right.entries) entry = random.normal();
      const Matrix whole = product(lower, right);
      const Matrix back = solve_lower(lower, whole);
      CHECK(lower_product(lower, right).entries == whole.entries);
      for (size_t i = 0; i < size * width; ++i) {
        CHECK(whole.entries[i] ==
              doctest::Approx(dot(lower.row(i / width), right.column(i % width))));
        CHECK(back.entries[i] == doctest::Approx(right.entries[i]));
      }
    }
  }
}

}  // namespace scbd::test

// Vector kernels that turn uniforms into normal inputs.
//
// Arrays are aligned and padded as in base/aligned.hpp, and the padding holds valid input. A
// result depends on its own input alone, never on its place or its neighbours.
#pragma once

#include <cstddef>

namespace scbd {

// Replaces each u in (0, 1) with the standard normal quantile of u.
void normal_quantiles(double* values, size_t count);

// Replaces each v with z = s v, and multiplies its weight by s exp((v^2 - z^2) / 2).
void widen_normals(double* values, double* weights, size_t count, double s);

}  // namespace scbd

#pragma once

namespace scbd {

// Of one probability in (0, 1), however near 0. For many, see base/normal_kernels.hpp.
double normal_quantile(double probability);

}  // namespace scbd

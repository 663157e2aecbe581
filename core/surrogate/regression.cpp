#include "surrogate/regression.hpp"

#include <array>

namespace scbd {

RegressionKind gaussian_process();

std::span<const RegressionKind> regression_kinds() {
  static const std::array kKinds{gaussian_process()};
  return kKinds;
}

}  // namespace scbd

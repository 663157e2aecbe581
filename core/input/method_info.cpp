#include "input/method_info.hpp"

#include <algorithm>
#include <array>
#include "runtime/loss.hpp"

namespace scbd {

bool MethodInfo::uses_density() const {
  return needs == Extension::kDensity || needs == Extension::kLearner;
}

std::span<const MethodInfo> all_methods() {
  static constexpr std::array kMethods{
#define SCBD_METHOD(method, ...) MethodInfo{.name = #method, __VA_ARGS__},
#include "input/method_table.def"
#undef SCBD_METHOD
  };
  return kMethods;
}

const MethodInfo* find_method(std::string_view name) {
  const std::span<const MethodInfo> methods = all_methods();
  const auto found = std::ranges::find(methods, name, &MethodInfo::name);
  return found != methods.end() ? &*found : nullptr;
}

}  // namespace scbd

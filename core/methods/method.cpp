#include "methods/method.hpp"

#include <array>

namespace scbd {

#define SCBD_METHOD(method, ...) const Method& method##_method();
#include "input/method_table.def"
#undef SCBD_METHOD

const Method& implementation_of(const MethodInfo& info) {
  static constexpr std::array kImplementations{
#define SCBD_METHOD(method, ...) &method##_method,
#include "input/method_table.def"
#undef SCBD_METHOD
  };
  return kImplementations.at(find_method(info.name) - all_methods().data())();
}

}  // namespace scbd

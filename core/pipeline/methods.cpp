#include "pipeline/methods.hpp"

#include <array>

#include "base/errors.hpp"

namespace scbd {

const char* method_name(Method method) {
  constexpr std::array kNames{"scbd", "uncorrected", "roulette", "zigzag", "abc"};
  return kNames.at(static_cast<size_t>(method));
}

bool uses_blocks(Method method) {
  return method == Method::kScbd || method == Method::kUncorrected;
}

Tuning tune_method(const Problem& /*problem*/, const Target& /*target*/,
                   const Location& /*location*/, Work& /*work*/) {
  throw BadInput("sampler.method: this build has only scbd and uncorrected");
}

Dynamics method_dynamics(const Problem& /*problem*/, const Target& /*target*/,
                         const Tuning& /*tuning*/) {
  return {};
}

MethodReport report_method(const Problem& /*problem*/, const Tuning& /*tuning*/,
                           const std::vector<ChainState>& /*chains*/) {
  return {};
}

}  // namespace scbd

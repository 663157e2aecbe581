#pragma once

#include <functional>
#include <string>

#include "check/reporter.hpp"

namespace scbd::check {

inline constexpr size_t kRacers = 4;

// Calls `agrees(thread)` again and again on kRacers threads at once. Throws a Finding with `fix`
// as soon as one call returns false or throws.
std::string race(Reporter& reporter, const std::function<bool(size_t thread)>& agrees,
                 const std::string& fix);

}  // namespace scbd::check

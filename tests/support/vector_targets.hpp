#pragma once

#include <doctest/doctest.h>
#include <hwy/targets.h>

#include <string>

namespace scbd::test {

// Runs `body` once for each compiled Highway target that this machine supports. The choice is
// the shared Highway library's, so it holds in plugins too.
template <class Body>
void on_each_vector_target(Body body) {
  struct Restore {
    ~Restore() { hwy::SetSupportedTargetsForTest(0); }
  };
  for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
    const Restore restore;
    hwy::SetSupportedTargetsForTest(target);
    INFO("vector target ", std::string(hwy::TargetName(target)));
    body();
  }
}

}  // namespace scbd::test

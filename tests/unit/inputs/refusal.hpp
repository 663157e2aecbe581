#pragma once

#include <doctest/doctest.h>

#include <initializer_list>
#include <string>

#include "base/errors.hpp"

namespace scbd::test {

// Checks that `step` throws a `Kind` whose message holds each of `parts`.
template <class Kind = BadInput, class Step>
void check_refusal(const Step& step, std::initializer_list<const char*> parts) {
  try {
    static_cast<void>(step());
    FAIL_CHECK(
        "nothing was thrown, where a message with this was due: " << std::string(*parts.begin()));
  } catch (const Kind& failure) {
    const std::string message = failure.what();
    for (const std::string part : parts) {
      CHECK_MESSAGE(message.find(part) != std::string::npos, message, "\nlacks: ", part);
    }
  }
}

}  // namespace scbd::test

// Exceptions on the plugin's side of the ABI, statuses on the host's.
#pragma once

#include <array>
#include <stdexcept>
#include <string>

#include "../status.h"

namespace scbd::sdk {

// Any other exception ends the run with SCBD_FAILED and its what().
class Failure : public std::runtime_error {
 public:
  Failure(scbd_status status, const std::string& message)
      : std::runtime_error(message), status_(status) {}
  [[nodiscard]] scbd_status status() const { return status_; }

 private:
  scbd_status status_;
};

// The user's options or data are at fault.
struct BadInput : Failure {
  explicit BadInput(const std::string& message) : Failure(SCBD_BAD_INPUT, message) {}
};

// This theta has weight zero.
struct Impossible : Failure {
  Impossible() : Failure(SCBD_IMPOSSIBLE, "") {}
};

// Runs `body` and turns what it throws into a status.
template <class Body>
scbd_status guarded(scbd_error* error, Body&& body) noexcept {
  try {
    body();
    return SCBD_OK;
  } catch (const Failure& failure) {
    return scbd_fail(error, failure.status(), failure.what());
  } catch (const std::exception& failure) {
    return scbd_fail(error, SCBD_FAILED, failure.what());
  } catch (...) {
    return scbd_fail(error, SCBD_FAILED, "unknown exception");
  }
}

// Calls `function(arguments..., error)` and throws unless it succeeds.
template <class Function, class... Arguments>
void checked(Function function, Arguments... arguments) {
  std::array<char, 4096> text;  // NOLINT(*-member-init): this is on hot paths.
  text[0] = '\0';
  scbd_error error{sizeof(scbd_error), static_cast<uint32_t>(text.size()), text.data()};
  const scbd_status status = function(arguments..., &error);
  if (status != SCBD_OK) {
    text.back() = '\0';
    throw Failure(status, text.data());
  }
}

}  // namespace scbd::sdk

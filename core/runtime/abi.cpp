#include "runtime/abi.hpp"

#include <fmt/format.h>

#include "base/errors.hpp"

namespace scbd {

std::string ErrorBuffer::message(scbd_status status) const {
  const std::string text(text_.begin(), std::find(text_.begin(), text_.end(), '\0'));
  return text.empty() ? fmt::format("it returned status {} and no message", status) : text;
}

void ErrorBuffer::raise(scbd_status status, const std::string& culprit) const {
  if (status == SCBD_CANCELLED) {
    throw Cancelled();
  }
  const std::string text = fmt::format("{}: {}", culprit, message(status));
  if (status == SCBD_BAD_INPUT) {
    throw BadInput(text);
  }
  throw RunFailed(text);
}

}  // namespace scbd

// The host's side of a call into a plugin.
#pragma once

#include <scbd/status.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <string>

namespace scbd {

// A plugin's struct at the host's own size: what it lacks is zero, what it adds is left behind.
template <class Struct>
Struct at_host_size(const Struct* theirs) {
  Struct ours{};
  // Whole fields only, so that a wrong size cannot leave half a pointer.
  const size_t whole = theirs->size / alignof(Struct) * alignof(Struct);
  std::memcpy(&ours, theirs, std::min(whole, sizeof(Struct)));
  ours.size = sizeof(Struct);
  return ours;
}

// Room for the message of one call. It costs nothing to make, for it sits on hot paths.
class ErrorBuffer {
 public:
  ErrorBuffer() { text_[0] = '\0'; }  // NOLINT(*-member-init)
  ErrorBuffer(const ErrorBuffer&) = delete;
  ErrorBuffer& operator=(const ErrorBuffer&) = delete;

  scbd_error* get() { return &error_; }
  [[nodiscard]] std::string message(scbd_status status) const;

  // Throws what the status stands for: BadInput, Cancelled or RunFailed.
  [[noreturn]] void raise(scbd_status status, const std::string& culprit) const;

 private:
  static constexpr uint32_t kCapacity = 4096;
  std::array<char, kCapacity> text_;
  scbd_error error_{sizeof(scbd_error), kCapacity, text_.data()};
};

}  // namespace scbd

// What every function of the C API does at its edge.
#pragma once

#include <scbd/status.h>

#include <algorithm>
#include <cstring>
#include <new>
#include <string>

#include "base/errors.hpp"

namespace scbd::api {

// Runs `body` and turns what it throws into a status.
template <class Body>
scbd_status answer(scbd_error* error, Body&& body) noexcept {
  try {
    body();
    return SCBD_OK;
  } catch (const Error& failure) {
    return scbd_fail(error, static_cast<scbd_status>(failure.status()), failure.what());
  } catch (const std::bad_alloc&) {
    return scbd_fail(error, SCBD_FAILED, "out of memory");
  } catch (const std::exception& failure) {
    return scbd_fail(error, SCBD_FAILED, failure.what());
  } catch (...) {
    return scbd_fail(error, SCBD_FAILED, "a callback threw an exception through the C API");
  }
}

template <class T>
T* not_null(T* pointer, const std::string& name) {
  if (pointer == nullptr) throw BadInput("`" + name + "` is null.");
  return pointer;
}

// The bytes of a caller's struct that both sides know.
template <class Struct>
size_t shared_size(const Struct* given, const std::string& name) {
  if (not_null(given, name)->size <= sizeof(uint64_t)) {
    throw BadInput("the `size` of `" + name + "` is " + std::to_string(given->size) +
                   ": set it to the struct's sizeof.");
  }
  // Rounded down, so that no pointer is taken by half.
  return std::min<size_t>(given->size / sizeof(void*) * sizeof(void*), sizeof(Struct));
}

// A caller's struct at the library's own size: fields that the caller lacks are zero.
template <class Struct>
Struct received(const Struct* given, const std::string& name) {
  Struct own{};
  std::memcpy(&own, given, shared_size(given, name));
  return own;
}

}  // namespace scbd::api

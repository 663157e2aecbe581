// Errors that end a run. An impossible theta is no error: it is a weight of zero.
#pragma once

#include <stdexcept>
#include <string>

namespace scbd {

// Each value is an exit status of the program and a status of the C API.
enum class Status { kFailed = 1, kBadInput = 2, kNoConfiguration = 3, kCancelled = 130 };

class Error : public std::runtime_error {
 public:
  Error(Status status, const std::string& message) : std::runtime_error(message), status_(status) {}
  [[nodiscard]] Status status() const { return status_; }

 private:
  Status status_;
};

struct RunFailed : Error {
  explicit RunFailed(const std::string& message) : Error(Status::kFailed, message) {}
};

// The loss gave NaN or an infinity.
struct NotFinite : RunFailed {
  NotFinite(double given, const std::string& message) : RunFailed(message), value(given) {}
  double value;
};

struct BadInput : Error {
  explicit BadInput(const std::string& message) : Error(Status::kBadInput, message) {}
};

struct NoConfiguration : Error {
  explicit NoConfiguration(const std::string& message) : Error(Status::kNoConfiguration, message) {}
};

struct Cancelled : Error {
  Cancelled() : Error(Status::kCancelled, "interrupted") {}
};

}  // namespace scbd

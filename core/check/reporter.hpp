// How checks, which run in a child process, tell the parent what they found.
#pragma once

#include <chrono>
#include <ctime>
#include <functional>
#include <stdexcept>
#include <string>

namespace scbd::check {

enum class Verdict { kPassed, kSkipped, kFault, kNeedsRunFile };

struct Outcome {
  Verdict verdict = Verdict::kPassed;
  std::string check;
  std::string detail;
  std::string fix;  // For a fault, or a model that could not be made.
};

// Ends the checks of one loss, rule or simulator: later findings would only echo this one.
struct Finding : std::runtime_error {
  Finding(std::string check_name, const std::string& problem, std::string remedy,
          Verdict kind = Verdict::kFault)
      : std::runtime_error(problem),
        check(std::move(check_name)),
        fix(std::move(remedy)),
        verdict(kind) {}

  std::string check;
  std::string fix;
  Verdict verdict;
};

class Reporter {
 public:
  explicit Reporter(int descriptor) : descriptor_(descriptor) {}

  // Passes, with what `body` returns as its detail, unless that throws or changes the
  // floating-point mode.
  void check(const std::string& name, const std::function<std::string()>& body);
  void skip(const std::string& name, const std::string& reason);

  // A call has returned, so the time limit starts again.
  void alive();

  // Hands a text to the parent.
  void note(const std::string& text);

 private:
  friend class Child;
  void send(char kind, const std::string& first = "", const std::string& second = "",
            const std::string& third = "") const;

  int descriptor_;
  std::chrono::steady_clock::time_point next_sign_of_life_;
};

// Ends a loop after so much processor time, so that a busy machine does not weaken a check. The
// clock on the wall is for plugins that work in another process.
class Budget {
 public:
  explicit Budget(double seconds)
      : processor_end_(std::clock() + static_cast<std::clock_t>(seconds * CLOCKS_PER_SEC)),
        wall_end_(std::chrono::steady_clock::now() +
                  std::chrono::milliseconds(static_cast<long>(10'000 * seconds))) {}

  [[nodiscard]] bool spent() const {
    return std::clock() > processor_end_ || std::chrono::steady_clock::now() > wall_end_;
  }

 private:
  std::clock_t processor_end_;
  std::chrono::steady_clock::time_point wall_end_;
};

}  // namespace scbd::check

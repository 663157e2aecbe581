// Lets code that runs inside a task, such as a plugin's, see that its run was interrupted.
#pragma once

#include <atomic>

namespace scbd {

// While it lives, this thread works for the run that `flag` interrupts. `flag` may be null.
class InterruptScope {
 public:
  explicit InterruptScope(const std::atomic<bool>* flag);
  InterruptScope(const InterruptScope&) = delete;
  InterruptScope& operator=(const InterruptScope&) = delete;
  ~InterruptScope();

 private:
  const std::atomic<bool>* outer_;
};

// False outside any scope.
bool task_interrupted();

}  // namespace scbd

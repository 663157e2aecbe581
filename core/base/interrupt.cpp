#include "base/interrupt.hpp"

#include <utility>

namespace scbd {
namespace {

thread_local const std::atomic<bool>* interrupt_flag = nullptr;

}  // namespace

InterruptScope::InterruptScope(const std::atomic<bool>* flag)
    : outer_(std::exchange(interrupt_flag, flag)) {}

InterruptScope::~InterruptScope() { interrupt_flag = outer_; }

bool task_interrupted() { return interrupt_flag != nullptr && *interrupt_flag; }

}  // namespace scbd

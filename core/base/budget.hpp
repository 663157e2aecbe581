// The simulator calls that a whole run may make. Every stage draws on this one object.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <optional>

namespace scbd {

// `Work` charges it when a map of tasks ends, replayed tasks included. So between maps it reads the
// same on every process and after a resume, and a stage may base decisions on it. It stops nothing
// by itself: a stage asks before it spends.
class Budget {
 public:
  void set_limit(std::optional<uint64_t> calls) { limit_ = calls; }
  // Holds calls back from `remaining`, for a later stage.
  void keep_back(uint64_t calls) { kept_back_ = calls; }
  void spend(uint64_t calls) { spent_ += calls; }

  [[nodiscard]] std::optional<uint64_t> limit() const { return limit_; }
  [[nodiscard]] uint64_t spent() const { return spent_; }

  // Infinite without a limit.
  [[nodiscard]] double remaining() const {
    return limit_ ? static_cast<double>(*limit_ - std::min(*limit_, spent_ + kept_back_))
                  : std::numeric_limits<double>::infinity();
  }

  // How many of the calls that a stage would like it may make.
  [[nodiscard]] double allowance(double wanted) const { return std::min(wanted, remaining()); }

 private:
  std::optional<uint64_t> limit_;
  uint64_t spent_ = 0;
  uint64_t kept_back_ = 0;
};

}  // namespace scbd

// Limits on input, far above real use. docs/run-file.md lists them.
#pragma once

#include <cstdint>

namespace scbd::limits {

inline constexpr uint64_t kRunFileBytes = uint64_t{16} << 20;
inline constexpr uint64_t kTableBytes = uint64_t{512} << 20;
inline constexpr uint64_t kJsonDepth = 64;
inline constexpr uint64_t kParameters = 200;
inline constexpr uint64_t kInputs = 100'000;
inline constexpr uint64_t kBlockCount = 10'000;               // K
inline constexpr uint64_t kBlockSize = uint64_t{1} << 22;     // B
inline constexpr uint64_t kBlockNumbers = uint64_t{1} << 25;  // B x inputs
inline constexpr uint64_t kStates = 100'000;
inline constexpr uint64_t kRepeats = 10'000'000;
inline constexpr uint64_t kChains = 1'024;
inline constexpr uint64_t kThreads = 1'024;
inline constexpr uint64_t kDrawNumbers = 200'000'000;  // chains x draws x (parameters + 2)

}  // namespace scbd::limits

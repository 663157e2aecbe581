// Limits on input, far above real use. docs/run-file.md lists them.
#pragma once

#include <cstdint>

namespace scbd::limits {

inline constexpr uint64_t kRunFileBytes = uint64_t{16} << 20;
inline constexpr uint64_t kTableBytes = uint64_t{512} << 20;
inline constexpr uint64_t kTableColumns = 100'000;
inline constexpr uint64_t kTableCells = 50'000'000;
inline constexpr uint64_t kTableLevels = 10'000'000;  // Distinct cells of text.
inline constexpr uint64_t kJsonDepth = 64;
inline constexpr uint64_t kJsonKeys = 1'000;    // In one object.
inline constexpr uint64_t kCandidates = 1'000;  // In one list of `blocks`.
inline constexpr uint64_t kFiles = 100'000;     // Of simulations.
inline constexpr uint64_t kGroups = 100'000;
inline constexpr uint64_t kParameters = 200;
inline constexpr uint64_t kInputs = 100'000;
inline constexpr uint64_t kBlockCount = 10'000;               // K
inline constexpr uint64_t kBlockSize = uint64_t{1} << 22;     // B
inline constexpr uint64_t kBlockNumbers = uint64_t{1} << 25;  // B x inputs
inline constexpr uint64_t kStates = 100'000;
inline constexpr uint64_t kRepeats = 10'000'000;
inline constexpr uint64_t kTrials = 100'000'000;  // states x repeats
inline constexpr uint64_t kWarmup = 10'000'000;
inline constexpr uint64_t kThin = 1'000'000;
inline constexpr double kWidening =
    4.5;  // Keeps widened inputs within the 40 that the ABI promises.
inline constexpr uint64_t kChains = 1'024;
inline constexpr uint64_t kThreads = 1'024;
inline constexpr uint64_t kDrawNumbers = 200'000'000;  // chains x draws x (parameters + 2)

}  // namespace scbd::limits

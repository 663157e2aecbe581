// Counter-based random numbers: each word has an address, so no result depends on who asks first.
#pragma once

#include <cstdint>
#include <span>

namespace scbd {

// Part of every address. Stored runs depend on these values: only append.
enum class Purpose : uint32_t {
  kSearch,
  kPilot,
  kBlockSizes,
  kRace,
  kScreen,
  kAudit,
  kHoldout,
  kChains,
  kStates,
  kEval,
  kComparator,
  kStudy,
  kCheck,
  kSurrogate,
  kCalibration,
  kExtensions,
  kReplay,
  kLikelihood,
  kSimulate,
};

// An endless array of independent random words (Philox 4x64).
class Stream {
 public:
  Stream() = default;
  Stream(uint64_t seed, Purpose purpose) : seed_(seed), path_(static_cast<uint64_t>(purpose)) {}

  // An independent stream for one chain, state, attempt or role.
  [[nodiscard]] Stream child(uint64_t index) const;

  void fill(uint64_t first, std::span<uint64_t> words) const;
  [[nodiscard]] uint64_t word(uint64_t position) const;

  // Identifies the stream in a fingerprint.
  [[nodiscard]] uint64_t id() const { return word(UINT64_MAX); }
  bool operator==(const Stream&) const = default;

 private:
  uint64_t seed_ = 0;
  uint64_t path_ = 0;
};

// Strictly inside (0, 1).
inline double to_uniform(uint64_t word) {
  return (static_cast<double>(static_cast<int64_t>(word >> 12)) + 0.5) * 0x1p-52;
}

// Reads a stream from its start, for code that is not hot.
class Random {
 public:
  explicit Random(const Stream& stream) : stream_(stream) {}
  uint64_t word();
  double uniform() { return to_uniform(word()); }
  double normal();
  uint64_t below(uint64_t count);

 private:
  static constexpr uint64_t kBuffered = 16;
  Stream stream_;
  uint64_t position_ = 0;
  uint64_t buffer_[kBuffered] = {};
};

}  // namespace scbd

// Checksums and fingerprints (XXH3). They detect accidents, not tampering.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

namespace scbd {

uint64_t hash_bytes(std::string_view bytes, uint64_t seed = 0);

// Sixteen hexadecimal digits.
std::string to_hex(uint64_t hash);

// Identifies a computation by all that it depends on.
class Fingerprint {
 public:
  explicit Fingerprint(std::string_view text) : value_(hash_bytes(text)) {}
  Fingerprint& text(std::string_view text);
  Fingerprint& integer(uint64_t value);
  Fingerprint& numbers(std::span<const double> values);
  Fingerprint& number(double value) { return numbers({&value, 1}); }
  [[nodiscard]] uint64_t value() const { return value_; }

 private:
  uint64_t value_;
};

}  // namespace scbd

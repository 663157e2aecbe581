#include "base/hash.hpp"

#define XXH_INLINE_ALL
#include <fmt/format.h>
#include <xxhash.h>

namespace scbd {

uint64_t hash_bytes(std::string_view bytes, uint64_t seed) {
  return XXH3_64bits_withSeed(bytes.data(), bytes.size(), seed);
}

std::string to_hex(uint64_t hash) { return fmt::format("{:016x}", hash); }

Fingerprint& Fingerprint::text(std::string_view text) {
  value_ = hash_bytes(text, value_);
  return *this;
}

Fingerprint& Fingerprint::integer(uint64_t value) {
  return text({reinterpret_cast<const char*>(&value), sizeof(value)});
}

Fingerprint& Fingerprint::numbers(std::span<const double> values) {
  return text({reinterpret_cast<const char*>(values.data()), values.size_bytes()});
}

}  // namespace scbd

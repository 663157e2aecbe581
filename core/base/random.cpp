#include "base/random.hpp"

#include <Random123/philox.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace scbd {
namespace {

constexpr uint64_t kWordsPerCall = 4;

// `domain` keeps the words of a stream apart from the names of its children.
r123::Philox4x64::ctr_type philox(uint64_t seed, uint64_t path, uint64_t domain, uint64_t counter) {
  return r123::Philox4x64()({{counter, domain, 0, 0}}, {{seed, path}});
}

}  // namespace

Stream Stream::child(uint64_t index) const {
  Stream child = *this;
  child.path_ = philox(seed_, path_, 1, index)[0];
  return child;
}

void Stream::fill(uint64_t first, std::span<uint64_t> words) const {
  uint64_t counter = first / kWordsPerCall;
  size_t skip = first % kWordsPerCall;
  for (size_t done = 0; done < words.size(); skip = 0) {
    const auto drawn = philox(seed_, path_, 0, counter++);
    if (skip == 0 && words.size() - done >= kWordsPerCall) {
      for (const uint64_t value : drawn) {
        words[done++] = value;
      }
    } else {
      for (size_t i = skip; i < kWordsPerCall && done < words.size(); ++i) {
        words[done++] = drawn[i];
      }
    }
  }
}

uint64_t Stream::word(uint64_t position) const {
  return philox(seed_, path_, 0, position / kWordsPerCall)[position % kWordsPerCall];
}

uint64_t Random::word() {
  if (position_ % kBuffered == 0) {
    stream_.fill(position_, buffer_);
  }
  return buffer_[position_++ % kBuffered];
}

double Random::normal() {
  const double radius = std::sqrt(-2 * std::log(uniform()));
  return radius * std::cos(2 * std::numbers::pi * uniform());
}

uint64_t Random::below(uint64_t count) {
  return std::min(count - 1, static_cast<uint64_t>(uniform() * static_cast<double>(count)));
}

}  // namespace scbd

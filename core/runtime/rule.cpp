#include "runtime/rule.hpp"

#include <fmt/format.h>

#include "base/errors.hpp"
#include "base/limits.hpp"
#include "runtime/abi.hpp"

namespace scbd {
namespace {

constexpr uint64_t kWordsPerBlock = 4 * limits::kBlockNumbers;

std::string culprit(const Offer<scbd_rule>& offer) {
  return fmt::format("rule \"{}\"", offer.name);
}

// Searches over sizes end only because each answer is at least the question.
uint64_t ask_size(const Offer<scbd_rule>& offer, decltype(scbd_rule::served_size) function,
                  size_t dimension, uint64_t at_least) {
  at_least = std::max<uint64_t>(at_least, 1);
  const uint64_t size = function(offer.self, static_cast<uint32_t>(dimension), at_least);
  if (size != 0 && size < at_least) {
    throw RunFailed(fmt::format("{} gave the size {} when asked for at least {}", culprit(offer),
                                size, at_least));
  }
  return size;
}

}  // namespace

RulePlan::RulePlan(const Offer<scbd_rule>& offer, size_t dimension, uint64_t block_size)
    : offer_(&offer) {
  ErrorBuffer error;
  void* plan = nullptr;
  const scbd_status status = offer.table.create(offer.self, static_cast<uint32_t>(dimension),
                                                block_size, &plan, &words_per_block_, error.get());
  if (status != SCBD_OK) {
    error.raise(status, culprit(offer));
  }
  plan_ = std::shared_ptr<void>(plan, offer.table.destroy);
  if (words_per_block_ > kWordsPerBlock) {
    throw RunFailed(fmt::format("{} asks for {} random words a block; the limit is {}",
                                culprit(offer), words_per_block_, kWordsPerBlock));
  }
}

void RulePlan::fill(const uint64_t* words, size_t block_count, double* points, size_t stride,
                    double* weights) const {
  const bool weighted = (offer_->table.flags & SCBD_RULE_WEIGHTED) != 0;
  const scbd_blocks blocks{sizeof(scbd_blocks),         block_count, words, stride, points,
                           weighted ? weights : nullptr};
  ErrorBuffer error;
  const scbd_status status = offer_->table.fill(plan_.get(), &blocks, error.get());
  if (status != SCBD_OK) [[unlikely]] {
    error.raise(status == SCBD_CANCELLED ? status : SCBD_FAILED, culprit(*offer_));
  }
}

uint64_t Rule::served_size(size_t dimension, uint64_t at_least) const {
  return ask_size(*offer_, offer_->table.served_size, dimension, at_least);
}

uint64_t Rule::preferred_size(size_t dimension, uint64_t at_least) const {
  const auto preferred = offer_->table.preferred_size;
  return preferred != nullptr ? ask_size(*offer_, preferred, dimension, at_least)
                              : served_size(dimension, at_least);
}

void Rule::require_served(size_t dimension, uint64_t block_size) const {
  const uint64_t next = served_size(dimension, block_size);
  if (next == block_size && next != 0) {
    return;
  }
  if (next != 0) {
    throw BadInput(fmt::format("{} does not serve B = {}; the next size that it serves is {}",
                               culprit(*offer_), block_size, next));
  }
  const uint64_t smallest = served_size(dimension, 1);
  if (smallest == 0) {
    throw BadInput(fmt::format("{} does not serve a loss with {} random inputs; name another rule",
                               culprit(*offer_), dimension));
  }
  throw BadInput(fmt::format("{} serves no B as large as {} for {} random inputs; it serves B = {}",
                             culprit(*offer_), block_size, dimension, smallest));
}

RulePlan Rule::plan(size_t dimension, uint64_t block_size) const {
  require_served(dimension, block_size);
  return {*offer_, dimension, block_size};
}

}  // namespace scbd

// A block rule of a plugin, as a C++ object.
#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "runtime/registry.hpp"

namespace scbd {

// A rule made ready for one dimension and block size. Thread-safe.
class RulePlan {
 public:
  RulePlan(const Offer<scbd_rule>& offer, size_t dimension, uint64_t block_size);

  [[nodiscard]] uint64_t words_per_block() const { return words_per_block_; }

  // The layout is that of scbd_blocks. `weights` is written by a weighted rule only.
  void fill(const uint64_t* words, size_t block_count, double* points, size_t stride,
            double* weights) const;

 private:
  const Offer<scbd_rule>* offer_;
  std::shared_ptr<void> plan_;
  uint64_t words_per_block_ = 0;
};

// Cheap to copy, and valid as long as the registry.
class Rule {
 public:
  explicit Rule(const Offer<scbd_rule>& offer) : offer_(&offer) {}

  [[nodiscard]] const std::string& name() const { return offer_->name; }
  [[nodiscard]] bool iid() const { return (offer_->table.flags & SCBD_RULE_IID) != 0; }
  [[nodiscard]] bool periodic() const { return (offer_->table.flags & SCBD_RULE_PERIODIC) != 0; }
  [[nodiscard]] bool weighted() const { return (offer_->table.flags & SCBD_RULE_WEIGHTED) != 0; }

  // The smallest such size of at least `at_least`, or 0 when there is none.
  [[nodiscard]] uint64_t served_size(size_t dimension, uint64_t at_least) const;
  [[nodiscard]] uint64_t preferred_size(size_t dimension, uint64_t at_least) const;

  // Each throws BadInput, naming a size that it does serve, when the rule does not serve this one.
  void require_served(size_t dimension, uint64_t block_size) const;
  [[nodiscard]] RulePlan plan(size_t dimension, uint64_t block_size) const;

 private:
  const Offer<scbd_rule>* offer_;
};

}  // namespace scbd

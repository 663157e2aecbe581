// Makes the ABI's table of a rule from a C++ class.
//
//   struct MyRule {
//     static constexpr const char* kName = "my-rule";
//     static constexpr const char* kSummary = "...";
//     static constexpr uint32_t kFlags = 0;  // SCBD_RULE_*
//     static uint64_t served_size(uint32_t dimension, uint64_t at_least);
//     static uint64_t preferred_size(uint32_t dimension, uint64_t at_least);  // Optional.
//     MyRule(uint32_t dimension, uint64_t block_size);
//     uint64_t words_per_block() const;
//     void fill(const scbd_blocks&) const;
//   };
#pragma once

#include <memory>

#include "../rule.h"
#include "errors.hpp"

namespace scbd::sdk {

template <class Rule>
const scbd_rule* rule_table() {
  static const scbd_rule kTable = [] {
    scbd_rule table{};
    table.size = sizeof(table);
    table.flags = Rule::kFlags;
    table.name = Rule::kName;
    table.summary = Rule::kSummary;
    table.served_size = [](const scbd_rule*, uint32_t dimension, uint64_t at_least) noexcept {
      return uint64_t{Rule::served_size(dimension, at_least)};
    };
    if constexpr (requires { &Rule::preferred_size; }) {
      table.preferred_size = [](const scbd_rule*, uint32_t dimension, uint64_t at_least) noexcept {
        return uint64_t{Rule::preferred_size(dimension, at_least)};
      };
    }
    table.create = [](const scbd_rule*, uint32_t dimension, uint64_t block_size, void** plan,
                      uint64_t* words_per_block, scbd_error* error) {
      return guarded(error, [&] {
        auto rule = std::make_unique<Rule>(dimension, block_size);
        *words_per_block = rule->words_per_block();
        *plan = rule.release();
      });
    };
    table.fill = [](const void* plan, const scbd_blocks* blocks, scbd_error* error) {
      return guarded(error, [&] { static_cast<const Rule*>(plan)->fill(*blocks); });
    };
    table.destroy = [](void* plan) { delete static_cast<Rule*>(plan); };
    return table;
  }();
  return &kTable;
}

}  // namespace scbd::sdk

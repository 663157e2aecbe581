// What the rest of the program knows of a method. The table is method_table.def.
#pragma once

#include <optional>
#include <span>
#include <string_view>

namespace scbd {

enum class Extension;

// How the error that comes from estimating the loss is accounted for.
enum class Accuracy {
  kNeedsAudit,  // It is unknown, unless an audit measured it.
  kExact,       // There is none.
  kInMcse,      // The method measures it, and includes it in each MCSE.
};

struct MethodInfo {
  const char* name = "";
  Accuracy accuracy = Accuracy::kNeedsAudit;
  bool uses_blocks = false;        // Its blocks go through the screen and the audit.
  bool corrected = true;           // Its weights have the Bessel factor.
  std::optional<Extension> needs;  // Of the loss.
  bool needs_prior_gradient = false;
  bool other_target = false;  // Its chains do not sample the posterior that the pilot saw.
  const char* caveat = "";    // Why its results always need care.

  [[nodiscard]] bool uses_density() const;
  bool operator==(const MethodInfo& other) const { return std::string_view(name) == other.name; }
};

std::span<const MethodInfo> all_methods();

// Null for an unknown name, such as one that a later release wrote.
const MethodInfo* find_method(std::string_view name);

}  // namespace scbd

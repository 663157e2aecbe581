#include "tuning/selection_warnings.hpp"

#include <fmt/format.h>
#include "tuning/far_screen.hpp"

namespace scbd {

std::vector<Warning> selection_warnings(const Selection& selection) {
  std::vector<Warning> warnings;
  const std::string blocks = describe(selection.selected);
  if (selection.order == CandidateOrder::kFixed && !selection.screened.empty() &&
      !selection.screened.back().feasible) {
    warnings.push_back(
        {"screen-failed", fmt::format("The blocks ({}) fail the screen: {}. {}", blocks,
                                      selection.screened.back().reason, kLargerBlocks)});
  }
  const ScreenReport* screen = final_screen(selection);
  if (screen != nullptr && screen->far &&
      (holds_chains(*screen->far) || inflates_variance(*screen->far))) {
    warnings.push_back(
        {"far-screen-failed",
         fmt::format("The blocks ({}) are noisy in the tails of the proposal: {}. An sd or an "
                     "outer quantile may be off by more than the ESS suggests. Compare with a run "
                     "on larger blocks, or narrow the prior.",
                     blocks, describe(*screen->far))});
  }
  for (const BiasedRule& biased : selection.biased_rules) {
    const bool used = biased.rule == selection.selected.blocks.rule;
    warnings.push_back(
        {"biased-rule",
         fmt::format("The points of the rule \"{}\" are not uniform: {}. {} Test it with `scbd "
                     "plugin check`.",
                     biased.rule, biased.evidence,
                     used ? "Every estimate of the loss is biased; choose another blocks.rule."
                          : "It was left out, so the result does not depend on it."),
         used ? Finding{Severity::kUnsound, "the block rule is biased"}
              : Finding{Severity::kNote}});
  }
  const AuditReport* audit = final_audit(selection);
  if (audit != nullptr && audit->decision == Decision::kFail) {
    warnings.push_back({"audit-failed", fmt::format("The blocks ({}) fail the audit: {}. {}",
                                                    blocks, audit->reason, kLargerBlocks)});
  } else if (audit != nullptr && audit->decision == Decision::kUnresolved) {
    warnings.push_back(
        {"audit-unresolved",
         fmt::format("The audit of the blocks ({}) is unresolved: {}. Use larger blocks, raise "
                     "audit.max_evaluations or audit.repeats, or accept a larger audit.epsilon.",
                     blocks, audit->reason)});
  }
  if (selection.holdout && selection.holdout->decision == Decision::kFail) {
    warnings.push_back(
        {"holdout-failed",
         fmt::format("The blocks ({}) fail the holdout audit: {}. Audit on more states, or use "
                     "larger blocks.",
                     blocks, selection.holdout->reason),
         {Severity::kUnsound, "the blocks failed the audit on fresh states"}});
  }
  return warnings;
}

std::string no_configuration_message(const BlockSettings& blocks, const Selection& selection) {
  std::string last = "no candidate could be made";
  if (selection.screened.empty() && !selection.biased_rules.empty()) {
    const BiasedRule& biased = selection.biased_rules.back();
    return fmt::format(
        "no blocks passed: the points of the rule \"{}\" are not uniform: {}. Choose another "
        "blocks.rule, and test this one with `scbd plugin check`.",
        biased.rule, biased.evidence);
  }
  if (!selection.audited.empty()) {
    last =
        fmt::format("the last audited ({}) failed because {}",
                    describe(selection.audited.back().candidate), selection.audited.back().reason);
  } else if (!selection.screened.empty()) {
    last = fmt::format("the last screened ({}) failed because {}",
                       describe(selection.screened.back().candidate),
                       selection.screened.back().reason);
  }
  const bool restricted =
      !blocks.rules.empty() || !blocks.block_counts.empty() || !blocks.block_sizes.empty();
  return fmt::format(
      "no blocks passed: {}. Try {}, a smaller beta, a loss with less noise, or a larger "
      "audit.epsilon or screen.q0.",
      last,
      restricted ? "larger values in blocks.B or blocks.K, leaving `blocks` to the program"
                 : "fixing larger blocks yourself with blocks.rule, blocks.K and blocks.B");
}

}  // namespace scbd

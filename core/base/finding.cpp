#include "base/finding.hpp"

#include <map>

namespace scbd {

std::string Troubles::shared_by(const std::string& code) {
  static const std::map<std::string, std::set<std::string>> kCodes{
      {"noisy-blocks",
       {"screen-failed", "audit-failed", "audit-unresolved", "holdout-failed", "far-screen-failed",
        "pilot-skipped", "low-sign", "noisy-tail"}},
      {"poor-mixing", {"pilots-disagree", "stuck-chain", "high-rhat", "modes-not-mixed"}},
      {"few-calls", {"low-ess", "likelihood-unsettled", "surrogate-unsettled", "surrogate-error"}}};
  for (const auto& [trouble, codes] : kCodes) {
    if (codes.contains(code)) return trouble;
  }
  return "";
}

std::string Troubles::of(const Warning& warning) {
  const std::string shared = shared_by(warning.code);
  return shared.empty() ? warning.message : shared;
}

}  // namespace scbd

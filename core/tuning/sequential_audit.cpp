#include "tuning/sequential_audit.hpp"

#include <algorithm>
#include <cmath>
#include "base/policy.hpp"

namespace scbd {
namespace {

// The repeats at each state double from this many. The bootstrap understates the error of fewer, so
// until then the limits are this many standard errors wider.
constexpr size_t kFirstRepeats = 512;
constexpr double kEarlyLookErrors = 2;

// Independent batches of weights, which the bootstrap resamples. With 32, a standard error is
// good to 13%. A fixed number of repeats is split evenly when at least so many batches allow
// that.
constexpr size_t kAuditBatches = 32;
constexpr size_t kFewestEvenBatches = 10;
constexpr size_t kFewestBatches = 4;

// Even, and a divisor of `repeats` where a large enough one exists.
size_t batch_count(size_t repeats) {
  for (size_t batches = kAuditBatches; batches >= kFewestEvenBatches; batches -= 2) {
    if (repeats % batches == 0) return batches;
  }
  return std::clamp<size_t>(repeats / 2 * 2, kFewestBatches, kAuditBatches);
}

// Extrapolates the upper limit to `most_repeats`. One part of it lasts: the error itself, for which
// the cross-fitted estimate stands, and the margin for having few states. That margin is in
// proportion to the error, and is taken as half of the present relative margin. The rest is noise,
// which shrinks as 1 / sqrt(repeats).
bool pass_is_in_reach(const AuditReport& report, size_t most_repeats, double epsilon) {
  // From this many repeats on, an audit gives up on a candidate that cannot pass even if the noise
  // in its limit shrinks as it should, but for this factor.
  constexpr size_t kRepeatsBeforeGivingUp = 1024;
  constexpr double kGivingUpMargin = 1.5;
  if (report.repeats < kRepeatsBeforeGivingUp) return true;
  const double lasting = std::max(0.0, report.tv_cross_fit) * (1 + report.tv_upper / report.tv) / 2;
  const double shrink =
      std::sqrt(static_cast<double>(report.repeats) / static_cast<double>(most_repeats));
  return std::lerp(lasting, report.tv_upper, kGivingUpMargin * shrink) <= epsilon;
}

bool passed_narrowly(const AuditReport& report, double epsilon) {
  // Each look is another chance to pass by luck, so on fewer repeats a pass needs a further
  // standard error to spare.
  constexpr size_t kRepeatsForNarrowPass = 4096;
  return report.decision == Decision::kPass && report.repeats >= kFirstRepeats &&
         report.repeats < kRepeatsForNarrowPass && report.tv_upper + report.tv_mcse > epsilon;
}

}  // namespace

uint64_t evaluations_per_repeat(const Target& target, const Candidate& candidate,
                                const StateSet& states) {
  return block_cost(target.loss.info(), candidate.blocks).evaluations * candidate.block_count *
         states.states.size();
}

AuditReport audit_candidate(const Target& target, const Candidate& candidate,
                            const AuditDesign& design, const AuditSettings& settings,
                            const AuditEffort& effort, const Stream& stream, Work& work) {
  // Fewer repeats would miss a rare large weight too easily for a pass to mean much.
  constexpr size_t kFewestRepeats = 128;
  const size_t batches = settings.repeats ? batch_count(*settings.repeats) : kAuditBatches;
  const size_t wanted = settings.repeats.value_or(SelectionPolicy::kMostRepeats);
  const size_t affordable =
      effort.evaluations / evaluations_per_repeat(target, candidate, design.states);
  const size_t most = std::min((wanted + batches - 1) / batches, affordable / batches) * batches;

  AuditReport report = unmeasured_audit(target.space->dimension());
  report.reason = "audit.max_evaluations leaves too few repeats";
  if (most >= std::min(wanted, kFewestRepeats)) {
    Trials trials(target, {candidate.blocks,
                           {candidate.block_count},
                           design.states.states,
                           stream.child(0),
                           settings.common_streams.value_or(true),
                           batches});
    // More repeats cannot make up for too few states.
    const bool may_pass = spreads_mass(design.states);
    const size_t first =
        design.reference.empty() ? kFirstRepeats : SelectionPolicy::kFirstRepeatsWithReference;
    size_t done = 0;
    do {
      const size_t next = std::min(settings.repeats ? most : std::max(first, 2 * done), most);
      trials.extend((next - done) / batches * candidate.block_count, work);
      done = next;
      const bool early = !settings.repeats && done < std::min(most, kFirstRepeats);
      report = assess(trials.batches(), design, target.beta, settings.epsilon, stream.child(1),
                      early ? kEarlyLookErrors : 0);
      work.progress(std::log2(static_cast<double>(done) / kFewestRepeats) /
                    std::log2(2.0 * SelectionPolicy::kMostRepeats / kFewestRepeats));
    } while (may_pass && done < most && report.repeats > 0 &&
             (report.decision == Decision::kUnresolved
                  ? effort.patient || pass_is_in_reach(report, most, settings.epsilon)
                  : passed_narrowly(report, settings.epsilon)));
  }
  report.candidate = candidate;
  return report;
}

}  // namespace scbd

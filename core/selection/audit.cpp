#include "selection/audit.hpp"

#include <algorithm>
#include <cmath>

namespace scbd {
namespace {

constexpr size_t kBatches = 32;
constexpr size_t kFirstRepeats = 512;
constexpr size_t kMostRepeats = 32'768;
// Fewer repeats would miss a rare large weight too easily for a pass to mean much.
constexpr size_t kFewestRepeats = 128;

// Even, and a divisor of `repeats` where a large enough one exists.
size_t batch_count(size_t repeats) {
  for (size_t batches = kBatches; batches >= 10; batches -= 2) {
    if (repeats % batches == 0) return batches;
  }
  return std::clamp<size_t>(repeats / 2 * 2, 4, kBatches);
}

// What noise adds to the upper limit shrinks as 1 / sqrt(repeats). The error itself stays, and so
// does the part of the limit that comes from having few states.
bool pass_is_in_reach(const AuditReport& report, size_t most_repeats, double epsilon) {
  if (report.repeats < 2 * kFirstRepeats) return true;
  const double lasting = std::max(0.0, report.tv_cross_fit) * (1 + report.tv_upper / report.tv) / 2;
  const double shrink =
      std::sqrt(static_cast<double>(report.repeats) / static_cast<double>(most_repeats));
  return std::lerp(lasting, report.tv_upper, 1.5 * shrink) <= epsilon;
}

// Each look is another chance to pass by luck, so an early pass must be a clear one.
bool passed_narrowly(const AuditReport& report, double epsilon) {
  return report.decision == Decision::kPass && report.repeats < 8 * kFirstRepeats &&
         report.tv_upper + report.tv_mcse > epsilon;
}

}  // namespace

bool uses_exact_reference(const Target& target, const AuditSettings& settings) {
  return settings.reference != ReferenceKind::kPooled && target.loss.offers(Extension::kReference);
}

AuditDesign audit_design(const Target& target, const AuditSettings& settings, StateSet states,
                         Work& work) {
  AuditDesign design{std::move(states)};
  if (uses_exact_reference(target, settings)) {
    design.reference = reference_losses(target, design.states.states, work);
  }
  return design;
}

uint64_t evaluations_per_repeat(const Target& target, const Candidate& candidate,
                                const StateSet& states) {
  return block_cost(target.loss.info(), candidate.blocks).evaluations * candidate.block_count *
         states.states.size();
}

AuditReport audit_candidate(const Target& target, const Candidate& candidate,
                            const AuditDesign& design, const AuditSettings& settings,
                            const AuditEffort& effort, const Stream& stream, Work& work) {
  const size_t batches = settings.repeats ? batch_count(*settings.repeats) : kBatches;
  const size_t wanted = settings.repeats.value_or(kMostRepeats);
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
                           settings.common_streams,
                           batches});
    size_t done = 0;
    do {
      const size_t next =
          std::min(settings.repeats ? most : std::max(kFirstRepeats, 2 * done), most);
      trials.extend((next - done) / batches * candidate.block_count, work);
      done = next;
      report = assess(trials.batches(), design, target.beta, settings.epsilon, stream.child(1));
      work.progress(std::log2(static_cast<double>(done) / kFewestRepeats) /
                    std::log2(2.0 * kMostRepeats / kFewestRepeats));
    } while (done < most && report.repeats > 0 &&
             (report.decision == Decision::kUnresolved
                  ? effort.patient || pass_is_in_reach(report, most, settings.epsilon)
                  : passed_narrowly(report, settings.epsilon)));
  }
  report.candidate = candidate;
  return report;
}

}  // namespace scbd

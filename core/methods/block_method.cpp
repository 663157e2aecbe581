// The methods scbd and uncorrected: choose blocks, run Algorithm 1, and start again with larger
// blocks if the chains show more noise than the checks did. They differ only in Target::corrected.
#include <fmt/format.h>
#include "base/errors.hpp"
#include "base/packing.hpp"
#include "base/policy.hpp"
#include "locate/families.hpp"
#include "locate/surrogate_rounds.hpp"
#include "methods/chain_sampling.hpp"
#include "sampler/all_pairs_weight.hpp"
#include "sampler/block_weight.hpp"
#include "surrogate/weight_noise.hpp"
#include "tuning/far_screen.hpp"
#include "tuning/pool_race.hpp"
#include "tuning/select.hpp"
#include "tuning/selection_warnings.hpp"
#include "tuning/watch.hpp"
#include "weight/feature_blocks.hpp"

namespace scbd {
namespace {

// Each restart makes a weight dearer by another half, so four make it 22 times dearer.
constexpr size_t kWatchMostRestarts = 4;
constexpr double kRestartPriceGrowth = 0.5;

Warning replaced_draws_warning(const std::string& cause) {
  return {"draws-replaced",
          fmt::format("The longer run showed that the blocks were too noisy: {}. The draws of the "
                      "earlier, shorter run were replaced with draws from larger blocks. Discard "
                      "any figures taken from them.",
                      cause)};
}

Warning skipped_pilot_warning() {
  return {"pilot-skipped",
          "The loss was too noisy for pilot chains, so the proposal and the states of the screen "
          "and the audit rest on a normal approximation at the mode. Raise blocks.B, lower beta, "
          "or use a loss with less noise."};
}

class BlockRun {
 public:
  explicit BlockRun(MethodRun& run)
      : run_(run), problem_(run.problem), settings_(run.problem.settings), state_(run.state) {}

  // Chains that were stored with other blocks keep them.
  void group_simulations() {
    if (run_.rounds == nullptr || (state_.set_size == 0 && (state_.selection || !run_.all_pairs)))
      return;
    const Surrogate& surrogate = run_.rounds->surrogate();
    if (state_.set_size == 0) {
      state_.set_size =
          predicted_set_size(surrogate, run_.location.pilot.positions, run_.target.beta);
      run_.commit();
    }
    FeatureGroups groups{surrogate.basis(), state_.set_size};
    if (run_.location.outcome == PilotOutcome::kConverged) {
      groups.size_factor =
          noise_following_sizes(surrogate, run_.rounds->progress().posterior, run_.target.beta);
      groups.largest_factor = SurrogatePolicy::kLargestSizeFactor;
    }
    run_.target.groups = std::make_shared<FeatureGroups>(std::move(groups));
  }

  void choose_blocks() {
    if (state_.selection) return;
    SelectionTask task = selection_task(problem_, run_.target, run_.location.pilot);
    task.audit_comes_later = task.audit.enabled && run_.last_stage == LastStage::kScreen;
    task.audit.enabled = task.audit.enabled && !task.audit_comes_later;
    Selection selection;
    const bool found = select_blocks(task, selection, run_.work);
    // After the screen alone the choice is not final. Its work stays in the journal.
    if (!found || run_.last_stage == LastStage::kScreen) {
      state_.provisional_selection = selection;
      if (!found) throw NoConfiguration(no_configuration_message(settings_.blocks, selection));
      return;
    }
    state_.selection = std::move(selection);
    run_.commit();
    run_.announce(selection_warnings(*state_.selection));
  }

  std::vector<ParameterSummary> sample_until_sound() {
    while (true) {
      if (state_.restart_reason) restart();
      SamplingEnd end = sample_chains(
          run_, dynamics(),
          {may_restart(), [this](const Proposal& proposal) { return screen_proposal(proposal); }});
      state_.restart_reason = end.restart_reason;
      if (!state_.restart_reason) check_coverage();
      if (!state_.restart_reason) {
        state_.delivered = true;
        return std::move(end.posterior);
      }
    }
  }

 private:
  [[nodiscard]] Dynamics dynamics() const {
    // Draws that set the level about which those bounds lie.
    constexpr size_t kTypicalDraws = 15;
    // Proposals lie further out than draws, so a budget plans for blocks this much larger.
    constexpr double kProposalSizeFactor = 1.15;
    const Candidate& blocks = state_.selection->selected;
    if (!run_.target.groups) return block_dynamics(run_.target, blocks, settings_.sampler.refresh);
    std::optional<ProposalGuide> guide;
    if (settings_.sampler.proposal != ProposalKind::kRandomWalk &&
        run_.location.outcome == PilotOutcome::kConverged) {
      guide = ProposalGuide{run_.rounds->surrogate(), run_.target.beta,
                            run_.rounds->progress().posterior};
      guide->typical.resize(std::min(guide->typical.size(), kTypicalDraws));
    }
    Dynamics all_pairs = all_pairs_dynamics(run_.target, blocks, std::move(guide));
    all_pairs.calls_per_step *=
        kProposalSizeFactor * calls_per_row(run_.rounds->progress().fit.states);
    return all_pairs;
  }

  [[nodiscard]] bool may_restart() const {
    return !settings_.blocks.fixed() && !state_.out_of_candidates &&
           state_.attempt < kWatchMostRestarts;
  }

  // The far screen saw the pilot's proposal. One that was fitted later may reach noisier states.
  std::optional<std::string> screen_proposal(const Proposal& proposal) {
    const ScreenReport* earlier = final_screen(*state_.selection);
    PilotEstimate pilot = run_.location.pilot;
    if (earlier == nullptr || !earlier->far || proposal.independence_share == 0 ||
        pack(proposal.mixture) == pack(pilot.proposal.mixture)) {
      return std::nullopt;
    }
    // Where the race had to tolerate added variance, larger blocks are known not to cure it.
    const bool tolerated = inflates_variance(*earlier->far);
    pilot.proposal = proposal;
    SelectionTask task = selection_task(problem_, run_.target, pilot);
    task.attempt = state_.attempt;
    Selection selection = *state_.selection;
    screen_far_again(task, selection, run_.work);
    const FarNoise noise = *selection.screened.back().far;
    state_.selection = std::move(selection);
    if (!may_restart() || !(holds_chains(noise) || (inflates_variance(noise) && !tolerated)))
      return std::nullopt;
    run_.location.pilot = std::move(pilot);  // So that the next candidates meet this proposal.
    return "the final proposal went beyond the pilot's, and " + describe(noise);
  }

  // Draws made under different blocks have different targets, so the earlier ones are dropped.
  void restart() {
    const std::string cause = *state_.restart_reason;
    Selection selection = *state_.selection;
    const std::string earlier = describe(selection.selected);
    SelectionTask task = selection_task(problem_, run_.target, run_.location.pilot);
    task.attempt = state_.attempt + 1;
    if (state_.draws_at_last_audit > 0) task.audit.states = {.count = AuditSettings{}.states.count};
    task.least_price = weight_price(run_.target, selection.selected) *
                       (1 + kRestartPriceGrowth * static_cast<double>(task.attempt));
    if (select_blocks(task, selection, run_.work)) {
      run_.events.push_back(
          fmt::format("With the blocks ({}), {}; {}sampling began again with ({}).", earlier, cause,
                      state_.draws.size() > 0 ? "those draws were dropped, and " : "",
                      describe(selection.selected)));
      if (state_.delivered) {
        state_.replaced_draws = cause;
        run_.announce({replaced_draws_warning(cause)});
      }
      state_.delivered = state_.proposal_checked = false;
      state_.attempt = task.attempt;
      state_.ensemble.reset();
      state_.draws.chains.clear();
      state_.next_review = state_.draws_at_last_audit = 0;
    } else {
      run_.events.push_back(fmt::format(
          "With the blocks ({}), {}, but no larger blocks passed the checks.", earlier, cause));
      state_.out_of_candidates = true;
    }
    state_.selection = std::move(selection);
    state_.restart_reason.reset();
    run_.commit();
  }

  // Audits again where the draws went beyond the audited states.
  void check_coverage() {
    // Enough to choose the states of a second audit from.
    constexpr size_t kDrawsForStates = 4000;
    const AuditReport* audit = final_audit(*state_.selection);
    if (audit == nullptr || state_.draws_at_last_audit == state_.draws.size()) return;
    const std::optional<size_t> parameter =
        uncovered_parameter(state_.selection->audit_states[audit->state_set], state_.draws);
    if (!parameter || audit->decision == Decision::kFail || !can_afford_restart(run_.work.budget()))
      return;

    PilotEstimate pilot = run_.location.pilot;
    pilot.positions =
        positions_of(state_.draws, problem_.space, 1 + state_.draws.size() / kDrawsForStates);
    SelectionTask task = selection_task(problem_, run_.target, pilot);
    task.attempt = state_.attempt;
    Selection selection = *state_.selection;
    audit_again(task, selection, run_.work);
    const Decision before = audit->decision;
    const Decision decision = selection.audited.back().decision;
    run_.events.push_back(fmt::format(
        "Many draws of {} lay beyond the audited states, so the blocks were audited again on "
        "states from the draws ({}).",
        problem_.space.names()[*parameter], decision_name(decision)));
    state_.selection = std::move(selection);
    state_.draws_at_last_audit = state_.draws.size();
    const bool worse = decision != Decision::kPass && decision != before;
    if (worse && may_restart() && can_afford_restart(run_.work.budget())) {
      run_.location.pilot = pilot;
      state_.restart_reason = "the new audit did not pass";
    }
    run_.commit();
  }

  MethodRun& run_;
  const Problem& problem_;
  const Settings& settings_;
  MethodState& state_;
};

class BlockMethod final : public Method {
  std::vector<ParameterSummary> sample(MethodRun& run) const override {
    if (run.location.outcome == PilotOutcome::kTooNoisy) run.announce({skipped_pilot_warning()});
    BlockRun blocks(run);
    blocks.group_simulations();
    blocks.choose_blocks();
    if (run.last_stage != LastStage::kSampling) return {};
    return blocks.sample_until_sound();
  }

  void report(const Problem& problem, const Location& location, const MethodState& state,
              MethodReport& report) const override {
    report_chains(problem, location, state, report);
    const std::optional<Selection>& selection =
        state.selection ? state.selection : state.provisional_selection;
    if (selection && !selection->selected.blocks.rule.empty()) {
      report.warnings = selection_warnings(*selection);
    }
    if (location.outcome == PilotOutcome::kTooNoisy)
      report.warnings.push_back(skipped_pilot_warning());
    if (state.replaced_draws)
      report.warnings.push_back(replaced_draws_warning(*state.replaced_draws));
  }
};

}  // namespace

const Method& scbd_method() {
  static const BlockMethod kMethod;
  return kMethod;
}

const Method& uncorrected_method() { return scbd_method(); }

}  // namespace scbd

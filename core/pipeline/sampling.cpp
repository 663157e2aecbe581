#include "pipeline/sampling.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "diagnostics/diagnosis.hpp"

namespace scbd {
namespace {

constexpr double kSegmentSeconds = 0.25;
constexpr size_t kFirstReview = 500;
constexpr size_t kShortestRun = 200;
// A chain that has spent this long, and half its run, in one state will not come back.
constexpr uint64_t kHopelessHold = 5000;
constexpr size_t kMostRefits = 2;
constexpr size_t kDrawsForRefit = 6000;

class Sampling {
 public:
  Sampling(Ledger& ledger, ChainRunner& runner)
      : ledger_(ledger),
        runner_(runner),
        state_(ledger.state()),
        settings_(ledger.problem().settings.sampler),
        executor_(ledger.work().executor()),
        limit_(settings_.draws.value_or(settings_.max_draws)),
        expected_(limit_) {}

  SamplingEnd run(bool watch) {
    ledger_.work().enter("sampling");
    if (state_.next_review == 0) state_.next_review = first_review();
    if (!settings_.draws) expected_ = std::min(limit_, 2 * state_.next_review);
    while (true) {
      advance_to(std::min(state_.next_review, limit_));
      const std::vector<ChainReport> chains = chain_reports(state_.ensemble->chains, state_.draws);
      SamplingEnd end;
      if (watch) {
        end.trouble =
            noise_trouble(chains, length() * settings_.thin, ledger_.problem().settings.screen.q0);
      }
      if (end.trouble) return end;
      if (review(end.posterior)) {
        // A run of fixed length only warns, so that it stays the start of any longer one.
        if (watch && !settings_.draws) end.trouble = tail_trouble(state_.draws);
        return end;
      }
    }
  }

 private:
  [[nodiscard]] size_t length() const {
    return state_.draws.chains.empty() ? 0 : state_.draws.chains.front().size();
  }

  [[nodiscard]] size_t first_review() const {
    const double each = std::ceil(settings_.target_ess / static_cast<double>(settings_.chains));
    return settings_.draws ? kFirstReview : std::max(kShortestRun, static_cast<size_t>(each));
  }

  // Segments are sized by the clock. The draws do not depend on where they end.
  [[nodiscard]] size_t segment_length() const {
    const double seconds = std::min(
        kSegmentSeconds, ledger_.problem().settings.checkpoint_seconds.value_or(kSegmentSeconds));
    const size_t turns = (settings_.chains + executor_.workers() - 1) / executor_.workers();
    const double each =
        runner_.seconds_per_iteration() * static_cast<double>(turns * settings_.thin);
    return each > 0 ? static_cast<size_t>(std::clamp(seconds / each, 1.0, 1e5)) : 1;
  }

  void advance_to(size_t goal) {
    while (length() < goal) {
      runner_.advance(
          state_.ensemble->proposal,
          {.draws = std::min(segment_length(), goal - length()), .thin = settings_.thin},
          state_.ensemble->chains, state_.draws.chains);
      ledger_.commit();
      const auto done = static_cast<double>(length());
      ledger_.work().progress(
          done / static_cast<double>(expected_),
          ess_per_draw_ > 0 ? std::optional(ess_per_draw_ * done) : std::nullopt);
    }
  }

  // Zero when a parameter has none.
  [[nodiscard]] double smallest_ess() const {
    Vector sizes(state_.draws.names.size());
    executor_.for_each(sizes.size(), [&](size_t j) {
      const double ess = precision(state_.draws, j).ess;
      sizes[j] = ess > 0 ? ess : 0;
    });
    return std::ranges::min(sizes);
  }

  [[nodiscard]] std::vector<ParameterSummary> summaries() const {
    std::vector<ParameterSummary> posterior(state_.draws.names.size());
    executor_.for_each(posterior.size(),
                       [&](size_t j) { posterior[j] = summarise(state_.draws, j); });
    return posterior;
  }

  [[nodiscard]] bool hopeless() const {
    return !settings_.draws && std::ranges::any_of(state_.ensemble->chains, [&](const auto& chain) {
      return chain.hold >= std::max<uint64_t>(kHopelessHold, length() * settings_.thin / 2);
    });
  }

  // Jumps that are accepted at a rate a need about 2 / a iterations for an effective draw. Far
  // more, with most of the run still to come, means that chains linger where the proposal is thin.
  [[nodiscard]] bool proposal_is_thin(double ess) const {
    MoveCount jumps;
    for (const ChainState& chain : state_.ensemble->chains) jumps += chain.counts.jumps;
    const auto iterations = static_cast<double>(state_.draws.size() * settings_.thin);
    return state_.refits < kMostRefits && jumps.accepted > 0 && 3 * ess < settings_.target_ess &&
           iterations / ess > 10 / jumps.rate();
  }

  // The draws so far become warm-up: kept draws come from one frozen proposal.
  void refit() {
    const ParameterSpace& space = ledger_.problem().space;
    const size_t gap = 1 + state_.draws.size() / kDrawsForRefit;
    Vector log_densities;
    for (const ChainDraws& chain : state_.draws.chains) {
      for (size_t i = 0; i < chain.size(); i += gap) log_densities.push_back(chain.log_density[i]);
    }
    Proposal& proposal = state_.ensemble->proposal;
    proposal.mixture = thicken_tails(
        proposal.mixture, positions_of(state_.draws, space, gap), log_densities, proposal.spread,
        Stream(ledger_.problem().settings.seed, Purpose::kStates).child(++state_.refits));
    state_.events.push_back(fmt::format(
        "The first {} draws a chain mixed slowly, so they were used to refit the proposal, and "
        "dropped.",
        length()));
    for (ChainState& chain : state_.ensemble->chains) {
      chain.counts = {};
      chain.hold = 0;
    }
    state_.draws.chains.clear();
    state_.covered = 0;
    state_.next_review = first_review();
    ess_per_draw_ = 0;
  }

  // True, with the posterior, when there are enough draws. Otherwise sets the next review.
  bool review(std::vector<ParameterSummary>& posterior) {
    if (length() >= limit_ || hopeless()) {
      posterior = summaries();
      return true;
    }
    const auto done = static_cast<double>(length());
    const double ess = smallest_ess();
    ess_per_draw_ = ess / done;
    double growth = 2;
    if (!settings_.draws) {
      if (proposal_is_thin(ess)) {
        refit();
        return false;
      }
      growth = 1.03 * settings_.target_ess / ess;
      if (ess >= settings_.target_ess) {
        posterior = summaries();
        const auto mixed = [](const ParameterSummary& one) { return one.rhat < kGoodRhat; };
        if (std::ranges::all_of(posterior, mixed)) return true;
        growth = 1.5;
      }
      expected_ = static_cast<size_t>(std::min(static_cast<double>(limit_), done * growth));
    }
    state_.next_review = static_cast<size_t>(std::ceil(done * std::clamp(growth, 1.05, 4.0)));
    return false;
  }

  Ledger& ledger_;
  ChainRunner& runner_;
  RunState& state_;
  const SamplerSettings& settings_;
  Executor& executor_;
  size_t limit_;
  size_t expected_;  // The final length, for progress.
  double ess_per_draw_ = 0;
};

}  // namespace

Positions positions_of(const Draws& draws, const ParameterSpace& space, size_t gap) {
  const size_t dimension = space.dimension();
  Positions positions;
  for (const ChainDraws& chain : draws.chains) {
    for (size_t i = 0; i < chain.size(); i += gap) {
      positions.push_back(
          space.position(std::span(chain.values).subspan(i * dimension, dimension)));
    }
  }
  return positions;
}

SamplingEnd sample(Ledger& ledger, ChainRunner& runner, bool watch) {
  return Sampling(ledger, runner).run(watch);
}

}  // namespace scbd

#include "locate/locate.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/policy.hpp"
#include "locate/block_size_search.hpp"
#include "locate/defensive_mixture.hpp"
#include "locate/pilot.hpp"
#include "locate/search.hpp"
#include "sampler/adaptation.hpp"
#include "selection/states.hpp"

namespace scbd {
namespace {

// Locating should not cost far more than the blocks that the user allows.
double most_price(const Problem& problem) {
  // With sizes listed in the run file, a block of the search may cost this many of the user's
  // largest weights, or this many calls if that is more: locating should not cost far more than
  // sampling.
  constexpr double kPriceOverListed = 16;
  constexpr double kLeastPriceLimit = 1024;
  const BlockSettings& blocks = problem.settings.blocks;
  if (blocks.block_sizes.empty()) return SelectionPolicy::kMostBlockPrice;
  const size_t count = blocks.block_counts.empty() ? SelectionPolicy::kBlockCounts.back()
                                                   : std::ranges::max(blocks.block_counts);
  const auto price = static_cast<double>(count * std::ranges::max(blocks.block_sizes) *
                                         problem.loss.info().calls_per_point);
  return std::max(price, std::clamp(kPriceOverListed * price, kLeastPriceLimit,
                                    SelectionPolicy::kMostBlockPrice));
}

// Bundled rules and named ones, so that a library that merely lies on the plugin path changes
// nothing. Empty means all.
std::vector<std::string> trusted_rules(const Problem& problem) {
  const std::vector<std::string>& named = problem.settings.blocks.rules;
  std::vector<std::string> rules;
  for (const auto& offer : problem.registry->rules()) {
    if (offer.origin.bundled() || std::ranges::count(named, offer.name) > 0) {
      rules.push_back(offer.name);
    }
  }
  std::ranges::sort(rules);
  return rules;
}

Positions approximate_draws(const std::vector<Component>& modes, const Stream& stream) {
  // Draws from the modes' normal approximations, which serve until the chains give better.
  constexpr size_t kApproximateDraws = 512;
  Random random(stream);
  const Mixture mixture(modes);
  const size_t dimension = modes.front().centre.size();
  Positions positions(kApproximateDraws, Vector(dimension));
  Vector normals(dimension);
  for (Vector& position : positions) {
    std::ranges::generate(normals, [&] { return random.normal(); });
    mixture.draw({random.uniform(), static_cast<double>(degrees_of_freedom(dimension)), normals},
                 position);
  }
  return positions;
}

// A pilot runs on half its blocks where they are very quiet, so those may cost up to twice as much.
BlockNoise size_pilot_blocks(const Target& target, const PilotEstimate& pilot,
                             const SearchLimits& limits, const Stream& stream, Work& work) {
  constexpr size_t kSizingStates = 8;
  const StateSet states = draw_states(*target.space, pilot, kSizingStates, stream.child(0));
  BlockSizeSearch sizes(target, {limits.rules}, states.states, stream.child(1), limits.most_price);
  BlockNoise first =
      cheapest_quiet_blocks(sizes, PilotPolicy::kTargetTau2 * PilotPolicy::kBlockCount, work);
  const double quiet = PilotPolicy::kQuietTau2 * PilotPolicy::kBlockCount / 2;
  if (first.typical_noise() <= quiet) return first;
  const std::optional<BlockNoise> later = sizes.grow_until(quiet, 2 * first.price, work);
  return later && later->typical_noise() <= quiet ? *later : first;
}

}  // namespace

std::vector<Vector> suggested_states(const Problem& problem) {
  const ParameterSpace& space = problem.space;
  std::vector<Vector> hints;
  for (const NamedState& initial : problem.settings.sampler.initial) {
    hints.push_back(space.named_state(initial, "sampler.initial"));
  }
  for (const Vector& theta : problem.loss.suggested_starts()) {
    Vector state;
    for (size_t j = 0; j < space.dimension(); ++j) state.push_back(theta[space.theta_index(j)]);
    if (std::isfinite(space.log_prior(state))) hints.push_back(state);
  }
  return hints;
}

Target plain_target(const Problem& problem) {
  return {problem.loss, &problem.space, problem.registry.get(), problem.beta};
}

Target located_target(const Problem& problem, const Location& location) {
  Target target = prepared_at(plain_target(problem), location.pilot.centre);
  target.offset = location.offset;
  target.corrected = problem.settings.sampler.method.corrected;
  return target;
}

SelectionTask selection_task(const Problem& problem, const Target& target,
                             const PilotEstimate& pilot) {
  const Settings& settings = problem.settings;
  return {target,          pilot,          settings.blocks,
          settings.screen, settings.audit, settings.sampler.refresh,
          settings.seed};
}

Location locate(const Problem& problem, Work& work, const EarlyBeta* early_beta,
                const Vector& hint) {
  // Above this, a chain accepts a few percent of its moves at best, so no pilot is run.
  constexpr double kUselessTau2 = 8;
  work.enter("locate");
  const uint64_t seed = problem.settings.seed;
  const Stream search(seed, Purpose::kSearch);
  const SearchLimits limits{
      trusted_rules(problem), most_price(problem),
      problem.settings.blocks.block_sizes.empty() && !problem.loss.offers(Extension::kFeatures) &&
          problem.settings.sampler.method.uses_blocks && problem.beta_source != BetaSource::kData};
  BetaFromPeaks choose_beta;
  if (early_beta != nullptr) {
    choose_beta = [&](const std::vector<Component>& first) {
      const double beta = early_beta->choose(approximate_draws(first, search.child(1)), first);
      work.enter("locate");
      return beta;
    };
  }
  std::vector<Vector> hints = suggested_states(problem);
  if (!hint.empty()) hints.push_back(problem.space.state(hint));
  const Modes modes =
      find_modes(plain_target(problem), hints, limits, choose_beta, search.child(0), work);
  if (early_beta != nullptr) early_beta->adopt(modes.beta);
  const std::vector<Component>& peaks = modes.record.peaks;
  Location location{.pilot = {.centre = problem.space.state(peaks.front().centre),
                              .positions = approximate_draws(peaks, search.child(1)),
                              .proposal = initial_proposal(with_least_weights(peaks))},
                    .offset = modes.loss,
                    .warnings = modes.warnings,
                    .search = modes.record};

  PilotEstimate& pilot = location.pilot;
  Target target = located_target(problem, location);
  target.beta = modes.beta;
  const BlockNoise measured =
      size_pilot_blocks(target, pilot, limits, Stream(seed, Purpose::kBlockSizes), work);
  pilot.quiet_blocks = {measured.design, PilotPolicy::kBlockCount};
  if (!(measured.typical_noise() <= kUselessTau2 * PilotPolicy::kBlockCount)) {
    location.outcome = PilotOutcome::kTooNoisy;
    return location;
  }

  const double rhat =
      run_pilot(target, peaks, limits.most_price, pilot, Stream(seed, Purpose::kPilot), work);
  location.outcome =
      rhat < PilotPolicy::kConvergedRhat ? PilotOutcome::kConverged : PilotOutcome::kUnconverged;
  if (rhat > PilotPolicy::kDisagreeingRhat) {
    location.warnings.push_back(
        {"pilots-disagree",
         fmt::format("The pilot chains settled in different places (R-hat {:.2f}), so the "
                     "posterior may have several modes, or be improper. Tighten the prior, and "
                     "compare runs with other seeds.",
                     rhat)});
  }
  return location;
}

}  // namespace scbd

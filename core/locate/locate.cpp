#include "locate/locate.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "locate/ladder.hpp"
#include "locate/pilot.hpp"
#include "locate/propriety.hpp"
#include "sampler/adaptation.hpp"
#include "selection/states.hpp"

namespace scbd {
namespace {

constexpr size_t kPilotBlocks = 4;
constexpr double kPilotTau2 = 0.3;
constexpr double kUselessTau2 = 8;
constexpr size_t kLadderStates = 8;
constexpr size_t kApproximateDraws = 512;
constexpr double kDisagreement = 1.2;

// Locating should not cost far more than the blocks that the user allows.
double most_price(const Problem& problem) {
  const BlockSettings& blocks = problem.settings.blocks;
  if (blocks.block_sizes.empty()) return kMostBlockPrice;
  const size_t count = blocks.block_counts.empty() ? 12 : std::ranges::max(blocks.block_counts);
  const auto price = static_cast<double>(count * std::ranges::max(blocks.block_sizes) *
                                         problem.loss.info().calls_per_point);
  return std::max(price, std::clamp(16 * price, 1024.0, kMostBlockPrice));
}

// Bundled rules and named ones, so that a library that merely lies on the plugin path changes
// nothing. Empty means all.
std::vector<std::string> trusted_rules(const Problem& problem) {
  const std::string bundled = bundled_plugin_folder();
  const std::vector<std::string>& named = problem.settings.blocks.rules;
  std::vector<std::string> rules;
  for (const auto& offer : problem.registry->rules()) {
    if (offer.origin.path.starts_with(bundled) || std::ranges::count(named, offer.name) > 0) {
      rules.push_back(offer.name);
    }
  }
  std::ranges::sort(rules);
  return rules;
}

std::vector<Vector> hints_of(const Problem& problem) {
  const ParameterSpace& space = problem.space;
  std::vector<Vector> hints;
  for (const NamedState& initial : problem.settings.sampler.initial) {
    hints.push_back(space.named_state(initial, "sampler.initial"));
  }
  if (const std::optional<Vector> theta = problem.loss.suggested_start()) {
    Vector state;
    for (size_t j = 0; j < space.dimension(); ++j) state.push_back((*theta)[space.theta_index(j)]);
    if (std::isfinite(space.log_prior(state))) hints.push_back(state);
  }
  return hints;
}

Positions approximate_draws(const std::vector<Component>& modes, const Stream& stream) {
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

Warning several_modes(const ParameterSpace& space, const std::vector<Component>& modes) {
  const auto rounded = [&](const Component& mode) {
    Vector state = space.state(mode.centre);
    std::string text;
    for (size_t j = 0; j < state.size(); ++j) {
      text += fmt::format("{}{}={:.4g}", j > 0 ? ", " : "", space.names()[j], state[j]);
    }
    return text;
  };
  return {"several-modes",
          fmt::format("The posterior has at least {} separate modes, such as ({}) and ({}). There "
                      "may be more, and a mean may lie between them. Look at the densities in the "
                      "report, and use the prior to exclude modes that make no sense.",
                      modes.size(), rounded(modes[0]), rounded(modes[1]))};
}

}  // namespace

Target plain_target(const Problem& problem) {
  return {problem.loss, &problem.space, problem.registry.get(), problem.beta};
}

Target located_target(const Problem& problem, const Location& location) {
  Target target = prepared_at(plain_target(problem), location.sketch.centre);
  target.offset = location.offset;
  target.corrected = problem.settings.sampler.method != Method::kUncorrected;
  return target;
}

SelectionTask selection_task(const Problem& problem, const Target& target, const Sketch& sketch) {
  const Settings& settings = problem.settings;
  return {target,          sketch,         settings.blocks,
          settings.screen, settings.audit, settings.sampler.refresh,
          settings.seed};
}

Location locate(const Problem& problem, Work& work) {
  work.enter("locate");
  const uint64_t seed = problem.settings.seed;
  const Stream search(seed, Purpose::kSearch);
  const Means means{trusted_rules(problem), most_price(problem)};
  const Modes modes =
      find_modes(plain_target(problem), hints_of(problem), means, search.child(0), work);
  Location location{.sketch = {.centre = problem.space.state(modes.shapes.front().centre),
                               .positions = approximate_draws(modes.shapes, search.child(1)),
                               .proposal = initial_proposal(modes.shapes)},
                    .offset = modes.loss,
                    .warnings = modes.warnings};
  for (Warning& warning : check_propriety(plain_target(problem), modes, search.child(2), work)) {
    location.warnings.push_back(std::move(warning));
  }
  if (modes.shapes.size() > 1)
    location.warnings.push_back(several_modes(problem.space, modes.shapes));

  Sketch& sketch = location.sketch;
  const Target target = located_target(problem, location);
  const Stream ladder(seed, Purpose::kLadder);
  const StateSet states = draw_states(problem.space, sketch, kLadderStates, ladder.child(0));
  const Rung rung =
      quiet_rung(Ladder(target, {means.rules}, states.states, ladder.child(1), means.most_price),
                 kPilotTau2 * kPilotBlocks, work);
  sketch.quiet = {rung.design, kPilotBlocks};
  if (!(rung.typical_noise() <= kUselessTau2 * kPilotBlocks)) {
    location.pilot = Pilot::kTooNoisy;
    return location;
  }

  const double rhat =
      run_pilot(target, means.most_price, sketch, Stream(seed, Purpose::kPilot), work);
  location.pilot = rhat < kPilotRhat ? Pilot::kConverged : Pilot::kUnconverged;
  if (rhat > kDisagreement) {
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

// The method roulette: an unbiased weight from a series that is cut at a random depth.
#include "sampler/roulette.hpp"
#include <fmt/format.h>
#include <algorithm>
#include <cmath>
#include "locate/block_size_search.hpp"
#include "methods/comparator.hpp"
#include "sampler/iid_points.hpp"
#include "selection/states.hpp"

namespace scbd {
namespace {

// Roulette. The paper accepts a weight with a CV of up to 1. Planning for less leaves room for
// blocks that are not Gaussian.
constexpr double kLargestCv = 1;
constexpr double kPlannedCv = 0.8;

struct RouletteTuning {
  BlockDesign blocks;
  RouletteSchedule schedule;
  bool validated = false;
  bool passed = false;
  RouletteCheck check;

  static void named(auto& self, auto field) {
    field("rule", self.blocks.rule);
    field("B", self.blocks.size);
    field("centre_blocks", self.schedule.centre_blocks);
    field("factor_blocks", self.schedule.factor_blocks);
    field("shift", self.schedule.shift);
    field("continuations", self.schedule.continuations);
    field("validated", self.validated);
    field("passed", self.passed);
    field("cv", self.check.cv);
    field("negative_frequency", self.check.negative_frequency);
    field("negative_upper", self.check.negative_upper);
  }
};

double worst_noise(const BlockNoise& measured) {
  return measured.noises.empty() ? 0 : measured.noises.back();
}

// The block from which centres and factors are averaged. Independent points gain nothing from a
// large one; another rule's do, so its block grows until one is about quiet enough by itself.
BlockNoise roulette_block(const TuningInput& input, const std::vector<Vector>& states) {
  // These many blocks give a variance to about 10%.
  constexpr size_t kRouletteProbeBlocks = 256;
  // A block grows until beta^2 times its variance is this small, or it is this large. Independent
  // points gain nothing from a large block; other rules do.
  constexpr double kIidRouletteNoise = 8;
  constexpr size_t kLargestIidRouletteBlock = 64;
  constexpr double kRouletteNoise = 1;
  constexpr size_t kLargestRouletteBlock = 4096;
  const Target& target = input.target;
  const std::vector<std::string>& rules = input.settings.blocks.rules;
  BlockDesign design = rules.empty() ? iid_design(target, 1) : BlockDesign{rules.front()};
  const bool iid = Rule(target.registry->rule(design.rule)).iid();
  design.size = std::max<size_t>(1, next_block_size(target, design, 1));
  while (true) {
    BlockNoise measured = measure_block_noise(target, design, states, kRouletteProbeBlocks,
                                              input.stream.child(1).child(design.size), input.work);
    design.size = next_block_size(target, design, 2 * design.size);
    if (worst_noise(measured) <= (iid ? kIidRouletteNoise : kRouletteNoise) || design.size == 0 ||
        design.size > (iid ? kLargestIidRouletteBlock : kLargestRouletteBlock)) {
      return measured;
    }
  }
}

// Plans on one split of the randomness and validates on others, spending more after a refusal.
RouletteTuning tune_roulette(const TuningInput& input) {
  // Each failed validation plans again for this much more noise.
  constexpr size_t kRouletteAttempts = 4;
  constexpr double kRouletteNoiseGrowth = 1.5;
  // Validation takes this many weights over q0, so that a frequency of 0 has an upper limit well
  // below q0, but no fewer than the screen does and at most ten times as many.
  constexpr double kRouletteNegativesAtQ0 = 10;
  constexpr size_t kFewestRouletteRepeats = 200;
  constexpr size_t kMostRouletteRepeats = 2000;
  // With more evaluations a weight, a run would take days.
  constexpr double kMostRoulettePoints = 1 << 22;
  const ScreenSettings& screen = input.settings.screen;
  const std::vector<Vector> states =
      design_states(input.target, screen.states, input.pilot, input.stream.child(0), input.work)
          .states;
  const BlockNoise measured = roulette_block(input, states);
  double noise = worst_noise(measured);
  if (!(noise * static_cast<double>(measured.design.size) <= kMostRoulettePoints)) {
    throw NoConfiguration(fmt::format(
        "a Russian-roulette weight would need more than {:.0f} evaluations. Try another "
        "blocks.rule, a smaller beta, or the method scbd.",
        kMostRoulettePoints));
  }
  const size_t repeats =
      screen.repeats.value_or(std::clamp<size_t>(std::lround(kRouletteNegativesAtQ0 / screen.q0),
                                                 kFewestRouletteRepeats, kMostRouletteRepeats));
  RouletteTuning tuning{.blocks = measured.design, .validated = screen.enabled};
  for (size_t attempt = 0; attempt < kRouletteAttempts && !tuning.passed;
       ++attempt, noise *= kRouletteNoiseGrowth) {
    tuning.schedule = plan_roulette(noise, kPlannedCv);
    if (!screen.enabled) break;
    tuning.check = check_roulette(input.target, tuning.blocks, tuning.schedule, states, repeats,
                                  input.stream.child(2).child(attempt), input.work);
    tuning.passed = tuning.check.cv <= kLargestCv && tuning.check.negative_upper <= screen.q0;
  }
  return tuning;
}

class RouletteMethod final : public Comparator {
  [[nodiscard]] Tuning tune(const TuningInput& input) const override {
    return to_tuning(tune_roulette(input));
  }

  [[nodiscard]] Dynamics dynamics(const Problem& /*problem*/, const Target& target,
                                  const Tuning& stored) const override {
    const auto tuning = from_tuning<RouletteTuning>(stored);
    return roulette_dynamics(target, tuning.blocks, tuning.schedule);
  }

  void add_details(const Problem& problem, const Tuning& stored,
                   const std::vector<ChainState>& /*chains*/, MethodReport& report) const override {
    const auto tuning = from_tuning<RouletteTuning>(stored);
    const double q0 = problem.settings.screen.q0;
    const RouletteSchedule& schedule = tuning.schedule;
    const auto size = static_cast<double>(tuning.blocks.size);
    report.sampler.details = {{"centre_points", size * static_cast<double>(schedule.centre_blocks)},
                              {"factor_points", size * static_cast<double>(schedule.factor_blocks)},
                              {"shift", schedule.shift},
                              {"mean_depth", schedule.mean_depth()},
                              {"expected_points", size * schedule.mean_blocks()}};
    if (!tuning.validated) return;
    report.sampler.details["validation_cv"] = tuning.check.cv;
    report.sampler.details["validation_negative_frequency"] = tuning.check.negative_frequency;
    report.sampler.details["validation_negative_upper"] = tuning.check.negative_upper;
    if (!tuning.passed) {
      report.warnings.push_back(
          {"roulette-noisy",
           fmt::format(
               "The roulette weight failed its validation: its CV reaches {:.3g} (limit {}) "
               "and its negative probability may reach {:.3g} (limit {}). It is still "
               "unbiased, but chains may stick. Try another blocks.rule, or the method scbd.",
               tuning.check.cv, kLargestCv, tuning.check.negative_upper, q0)});
    }
  }
};

}  // namespace

const Method& roulette_method() {
  static const RouletteMethod kMethod;
  return kMethod;
}

}  // namespace scbd

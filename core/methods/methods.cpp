#include "methods/methods.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "base/limits.hpp"
#include "base/packing.hpp"
#include "locate/ladder.hpp"
#include "sampler/abc.hpp"
#include "sampler/iid_points.hpp"
#include "sampler/roulette.hpp"
#include "sampler/zigzag.hpp"
#include "selection/states.hpp"
#include "weight/weight.hpp"

namespace scbd {
namespace {

// What a tuner works with.
struct Bench {
  const Settings& settings;
  const Target& target;
  const Sketch& sketch;
  Stream stream;
  Work& work;
};

template <class T>
T stored(const Tuning& tuning, const char* name) {
  require_undamaged(tuning.contains(name));
  return unpack<T>(tuning.at(name));
}

// Of each free parameter, over the pilot's draws.
std::vector<BlockMoments> pilot_moments(const Bench& bench) {
  const ParameterSpace& space = *bench.target.space;
  std::vector<Vector> columns(space.dimension());
  for (const Vector& position : bench.sketch.positions) {
    const Vector state = space.state(position);
    for (size_t j = 0; j < state.size(); ++j) columns[j].push_back(state[j]);
  }
  std::vector<BlockMoments> moments;
  for (const Vector& column : columns) moments.push_back(block_moments(column));
  return moments;
}

MoveCount all_moves(const std::vector<ChainState>& chains) {
  MoveCount moves;
  for (const ChainState& chain : chains) (moves += chain.counts.walks) += chain.counts.jumps;
  return moves;
}

constexpr double kPlannedCv = 0.8;
constexpr double kLargestCv = 1;

struct RouletteTuning {
  BlockDesign blocks;
  RouletteSchedule schedule;
  bool validated = false;
  bool passed = false;
  RouletteCheck check;

  template <class Self, class Visit>
  static void fields(Self& self, Visit& visit) {
    visit(self.blocks.rule, self.blocks.size, self.schedule, self.validated, self.passed,
          self.check.cv, self.check.negative_frequency, self.check.negative_upper);
  }
};

double worst_noise(const Rung& rung) { return rung.noises.empty() ? 0 : rung.noises.back(); }

// The block from which centres and factors are averaged. Independent points gain nothing from a
// large one; another rule's do, so its block grows until one is about quiet enough by itself.
Rung roulette_block(const Bench& bench, const std::vector<Vector>& states) {
  constexpr size_t kProbeBlocks = 256;
  constexpr size_t kLargestIidBlock = 64;
  const Target& target = bench.target;
  const std::vector<std::string>& rules = bench.settings.blocks.rules;
  BlockDesign design = rules.empty() ? iid_design(target, 1) : BlockDesign{rules.front()};
  const bool iid = Rule(target.registry->rule(design.rule)).iid();
  design.size = std::max<size_t>(1, next_block_size(target, design, 1));
  while (true) {
    Rung rung = measure_rung(target, design, states, kProbeBlocks,
                             bench.stream.child(1).child(design.size), bench.work);
    design.size = next_block_size(target, design, 2 * design.size);
    if (worst_noise(rung) <= (iid ? 8 : 1) || design.size == 0 ||
        design.size > (iid ? kLargestIidBlock : 64 * kLargestIidBlock)) {
      return rung;
    }
  }
}

// Plans on one split of the randomness and validates on others, spending more after a refusal.
RouletteTuning tune_roulette(const Bench& bench) {
  constexpr size_t kAttempts = 4;
  constexpr size_t kRepeats = 200;
  constexpr double kMostPoints = 1 << 22;
  const ScreenSettings& screen = bench.settings.screen;
  const std::vector<Vector> states =
      design_states(bench.target, screen.states, bench.sketch, bench.stream.child(0), bench.work)
          .states;
  const Rung rung = roulette_block(bench, states);
  double noise = worst_noise(rung);
  if (!(noise * static_cast<double>(rung.design.size) <= kMostPoints)) {
    throw NoConfiguration(fmt::format(
        "a Russian-roulette weight would need more than {:.0f} evaluations. Try another "
        "blocks.rule, a smaller beta, or the method scbd.",
        kMostPoints));
  }
  // Enough that a frequency of 0 has an upper limit well below q0.
  const size_t repeats = screen.repeats.value_or(
      std::clamp<size_t>(std::lround(10 / screen.q0), kRepeats, 10 * kRepeats));
  RouletteTuning tuning{.blocks = rung.design, .validated = screen.enabled};
  for (size_t attempt = 0; attempt < kAttempts && !tuning.passed; ++attempt, noise *= 1.5) {
    tuning.schedule = plan_roulette(noise, kPlannedCv);
    if (!screen.enabled) break;
    tuning.check = check_roulette(bench.target, tuning.blocks, tuning.schedule, states, repeats,
                                  bench.stream.child(2).child(attempt), bench.work);
    tuning.passed = tuning.check.cv <= kLargestCv && tuning.check.negative_upper <= screen.q0;
  }
  return tuning;
}

MethodReport report_roulette(const RouletteTuning& tuning, double q0) {
  const RouletteSchedule& schedule = tuning.schedule;
  const auto size = static_cast<double>(tuning.blocks.size);
  MethodReport report{{{"centre_points", size * static_cast<double>(schedule.centre_blocks)},
                       {"factor_points", size * static_cast<double>(schedule.factor_blocks)},
                       {"shift", schedule.shift},
                       {"mean_depth", schedule.mean_depth()},
                       {"expected_points", size * schedule.mean_blocks()}}};
  if (!tuning.validated) return report;
  report.details["validation_cv"] = tuning.check.cv;
  report.details["validation_negative_frequency"] = tuning.check.negative_frequency;
  report.details["validation_negative_upper"] = tuning.check.negative_upper;
  if (!tuning.passed) {
    report.warnings.push_back(
        {"roulette-noisy",
         fmt::format("The roulette weight failed its validation: its CV reaches {:.3g} (limit {}) "
                     "and its negative probability may reach {:.3g} (limit {}). It is still "
                     "unbiased, but chains may stick. Try another blocks.rule, or the method scbd.",
                     tuning.check.cv, kLargestCv, tuning.check.negative_upper, q0)});
  }
  return report;
}

// Each parameter crosses one posterior sd in unit time. Switching at the rate r makes that a
// diffusion which forgets in a time of about 4 r, so draws r apart lose hardly any information.
ZigZagPace tune_zigzag(const Bench& bench) {
  constexpr size_t kStates = 32;
  constexpr size_t kPoints = 64;
  const StateSet states =
      draw_states(*bench.target.space, bench.sketch, kStates, bench.stream.child(0));
  const Vector sizes =
      gradient_sizes(bench.target, states.states, kPoints, bench.stream.child(1), bench.work)
          .pathwise;
  ZigZagPace pace{.interval = 0.8};
  for (const BlockMoments& moments : pilot_moments(bench)) {
    const double speed = moments.variance > 0 ? std::sqrt(moments.variance) : 1;
    pace.interval = std::max(pace.interval, speed * sizes[pace.speeds.size()] / 2);
    pace.speeds.push_back(speed);
  }
  return pace;
}

MethodReport report_zigzag(const ZigZagPace& pace, const std::vector<ChainState>& chains) {
  MethodReport report{{{"time_between_draws", pace.interval}}};
  if (const MoveCount moves = all_moves(chains); moves.proposed > 0) {
    report.details["thinning_acceptance"] = moves.rate();
    double& largest = report.details["largest_rate_to_bound"];
    for (const ChainState& chain : chains) largest = std::max(largest, largest_rate_ratio(chain));
  }
  return report;
}

struct AbcTuning {
  size_t points = 0;
  Vector discrepancies;         // Of the pilot, in ascending order.
  std::vector<Vector> closest;  // The states of the first few.

  [[nodiscard]] double tolerance(const AbcSettings& settings) const {
    const double rank = std::ceil(settings.quantile * static_cast<double>(discrepancies.size()));
    return settings.tolerance ? *settings.tolerance
                              : discrepancies.at(static_cast<size_t>(rank) - 1);
  }

  template <class Self, class Visit>
  static void fields(Self& self, Visit& visit) {
    visit(self.points, self.discrepancies, self.closest);
  }
};

// What fixed blocks would spend on a weight; without them, about as much as the data hold.
size_t abc_points(const Settings& settings, const ModelInfo& info) {
  const BlockSettings& blocks = settings.blocks;
  const size_t calls = settings.sampler.abc.simulations.value_or(
      blocks.fixed() ? blocks.block_counts[0] * blocks.block_sizes[0] * info.calls_per_point
                     : std::clamp<size_t>(info.observation_count, 64, 1000));
  const size_t points = (calls + info.calls_per_point - 1) / info.calls_per_point;
  if (points > limits::kBlockSize || points * info.input_count > limits::kBlockNumbers) {
    throw BadInput(fmt::format("sampler.abc.simulations: {} are too many for one data set", calls));
  }
  return points;
}

// The pilot's states have five times the posterior's covariance, as far as the prior allows.
AbcTuning tune_abc(const Bench& bench) {
  constexpr size_t kDataSets = 400;
  constexpr size_t kStarts = 4;
  const ParameterSpace& space = *bench.target.space;
  AbcTuning tuning{abc_points(bench.settings, bench.target.loss.info())};
  const std::vector<BlockMoments> moments = pilot_moments(bench);
  std::vector<Vector> states =
      draw_states(space, bench.sketch, kDataSets, bench.stream.child(0)).states;
  for (Vector& state : states) {
    for (size_t j = 0; j < state.size(); ++j) {
      const double widened = std::lerp(moments[j].mean, state[j], std::sqrt(5.0));
      if (widened > space.prior(j).lower() && widened < space.prior(j).upper()) state[j] = widened;
    }
  }
  const Vector found =
      pilot_discrepancies(bench.target, tuning.points, states, bench.stream.child(1), bench.work);
  std::multimap<double, size_t> ranked;
  for (size_t i = 0; i < found.size(); ++i) {
    if (std::isfinite(found[i])) ranked.emplace(found[i], i);
  }
  for (const auto& [discrepancy, i] : ranked) {
    tuning.discrepancies.push_back(discrepancy);
    if (tuning.closest.size() < kStarts) tuning.closest.push_back(states[i]);
  }
  if (tuning.discrepancies.empty()) {
    throw RunFailed("the loss declared every state of ABC's pilot impossible");
  }
  return tuning;
}

MethodReport report_abc(const Problem& problem, const AbcTuning& tuning,
                        const std::vector<ChainState>& chains) {
  const AbcSettings& settings = problem.settings.sampler.abc;
  MethodReport report{
      {{"tolerance", tuning.tolerance(settings)},
       {"simulations", static_cast<double>(tuning.points * problem.loss.info().calls_per_point)}}};
  if (!settings.tolerance) report.details["quantile"] = settings.quantile;
  const MoveCount moves = all_moves(chains);
  if (moves.proposed >= 1000 && moves.rate() < 0.01) {
    report.warnings.push_back({"abc-tolerance",
                               "Under 1% of the proposals came within ABC's tolerance. Raise "
                               "sampler.abc.quantile or sampler.abc.tolerance."});
  }
  return report;
}

}  // namespace

const char* method_name(Method method) {
  constexpr std::array kNames{"scbd", "uncorrected", "roulette", "zigzag", "abc"};
  return kNames.at(static_cast<size_t>(method));
}

bool uses_blocks(Method method) {
  return method == Method::kScbd || method == Method::kUncorrected;
}

Tuning tune_method(const Problem& problem, const Target& target, const Location& location,
                   Work& work) {
  const Method method = problem.settings.sampler.method;
  const Bench bench{problem.settings, target, location.sketch,
                    Stream(problem.settings.seed, Purpose::kComparator), work};
  return {{method_name(method), method == Method::kRoulette ? pack(tune_roulette(bench))
                                : method == Method::kZigZag ? pack(tune_zigzag(bench))
                                                            : pack(tune_abc(bench))}};
}

Dynamics method_dynamics(const Problem& problem, const Target& target, const Tuning& tuning) {
  const SamplerSettings& sampler = problem.settings.sampler;
  if (sampler.method == Method::kRoulette) {
    const auto roulette = stored<RouletteTuning>(tuning, "roulette");
    return roulette_dynamics(target, roulette.blocks, roulette.schedule);
  }
  if (sampler.method == Method::kZigZag) {
    const auto pace = stored<ZigZagPace>(tuning, "zigzag");
    require_undamaged(pace.speeds.size() == problem.space.dimension());
    return zigzag_dynamics(target, prior_forces(problem.space, problem.settings.prior), pace);
  }
  const auto abc = stored<AbcTuning>(tuning, "abc");
  require_undamaged(std::ranges::all_of(
      abc.closest, [&](const Vector& state) { return state.size() == problem.space.dimension(); }));
  Dynamics dynamics = abc_dynamics(target, abc.points, abc.tolerance(sampler.abc));
  dynamics.starts = abc.closest;
  return dynamics;
}

MethodReport report_method(const Problem& problem, const Tuning& tuning,
                           const std::vector<ChainState>& chains) {
  const Method method = problem.settings.sampler.method;
  if (method == Method::kRoulette) {
    return report_roulette(stored<RouletteTuning>(tuning, "roulette"), problem.settings.screen.q0);
  }
  if (method == Method::kZigZag) return report_zigzag(stored<ZigZagPace>(tuning, "zigzag"), chains);
  return report_abc(problem, stored<AbcTuning>(tuning, "abc"), chains);
}

}  // namespace scbd

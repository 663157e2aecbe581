// The TV between the posterior and the finite-block target against B, corrected and uncorrected.
#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "base/bad_setting.hpp"
#include "locate/block_size_search.hpp"
#include "selection/states.hpp"
#include "studies/common.hpp"
#include "studies/tilt.hpp"
#include "weight/trials.hpp"

namespace scbd {
namespace {

constexpr double kCallsPerSize = 2e7;
constexpr double kDearestSimulatedBlock = 2048;  // Among the sizes that the study picks itself.
constexpr double kAsymptoticTau2 = 1;
constexpr double kAsymptoticTv = 0.1;
constexpr double kClearOfNoise = 2.5;

// One rule under one kind of weight.
struct TargetCurve {
  std::string rule;
  std::string weight;
  std::vector<Measured> fitted;
  std::vector<Measured> left_out;
  bool lost = false;  // Past the first size that is lost in noise, a clear one is a fluke.
};

class TargetStudy {
 public:
  TargetStudy(Study& study, const Location& location)
      : study_(study),
        blocks_(study.problem.settings.blocks),
        target_(located_target(study.problem, location)),
        states_(make_states(location.pilot)),
        probes_(draw_states(*target_.space, location.pilot, 8, study.stream(1)).states),
        block_count_(blocks_.block_counts.size() == 1 ? blocks_.block_counts.front() : 5) {}

  void simulate(BlockDesign design, const Stream& stream) {
    const bool iid = Rule(target_.registry->rule(design.rule)).iid() &&
                     design.estimator == Estimator::kPointwise;
    const std::vector<size_t> sizes = sizes_of(design, iid, stream.child(0));
    std::optional<IidFactors> series;
    if (iid) {
      design.size = 1;
      series.emplace(target_, design, states_.states, affordable(1, 1024, 131'072), stream.child(1),
                     study_.work);
    }
    TargetCurve uncorrected{design.rule, "uncorrected"};
    TargetCurve corrected{design.rule, "corrected"};
    for (const size_t size : sizes) {
      design.size = size;
      const Candidate candidate{design, block_count_};
      std::optional<FactorPair> pair = series ? series->at(block_count_, size) : std::nullopt;
      if (!pair && !worth_simulating(design)) continue;
      if (!pair) {
        const size_t repeats =
            study_.settings.repeats.value_or(affordable(candidate.budget(), 256, 16'384));
        pair = simulate_factors(target_, candidate, states_.states, repeats,
                                stream.child(2).child(size), study_.work);
      }
      const double tau2 =
          std::inner_product(pair->tau2.begin(), pair->tau2.end(), states_.masses.begin(), 0.0);
      record(uncorrected, size, tau2, pair->uncorrected);
      if (block_count_ > 1) record(corrected, size, tau2, pair->corrected);
    }
    close(uncorrected);
    if (block_count_ > 1) close(corrected);
  }

  void add_exact_iid() {
    std::vector<size_t> sizes = listed_sizes(study_);
    if (sizes.empty()) sizes = {64, 128, 256, 512, 1024, 2048};
    std::vector<size_t> budgets;
    for (const size_t size : sizes) budgets.push_back(block_count_ * size);
    const std::vector<Factors> factors =
        exact_iid_factors(target_, budgets, states_.states, study_.work);
    TargetCurve curve{"exact-iid", "uncorrected"};
    for (size_t i = 0; i < sizes.size(); ++i) record(curve, sizes[i], kNoFigure, factors[i]);
    close(curve);
  }

  void finish() {
    StudyTable intended{"intended"};
    for (size_t j = 0; j < target_.space->dimension(); ++j) {
      const BlockMoments moments = weighted_moments(states_.states, states_.masses, j);
      intended.rows.push_back({{"parameter", target_.space->names()[j]},
                               {"mean", moments.mean},
                               {"sd", std::sqrt(moments.variance)}});
    }
    study_.report.tables = {distances_, slopes_, shifts_, intended};
    study_.report.plots = {{"distances", plot_}};
    study_.report.notes.push_back(
        fmt::format("On {} states ({}). Mass far from them is not seen; a grid in study.states "
                    "reaches further.",
                    states_.states.size(), design_name(states_.design)));
  }

 private:
  [[nodiscard]] StateSet make_states(const PilotEstimate& pilot) const {
    const StateSettings usual = target_.space->dimension() == 1
                                    ? StateSettings{StateSettings::Design::kQuantiles, 24}
                                    : StateSettings{.count = 96};
    StateSet set = design_states(target_, study_.settings.states.value_or(usual), pilot,
                                 study_.stream(0), study_.work);
    if (set.design == StateDesign::kList) {  // No other design gives mass to an impossible state.
      const std::vector<Tally> tallies =
          tally_states(target_, pilot.quiet_blocks, set.states, 1, study_.stream(3), study_.work);
      if (!std::ranges::all_of(tallies, &Tally::possible)) {
        throw BadInput("study.states: the loss declares one of these states impossible");
      }
    }
    if (set.states.size() < 2) throw BadInput("study.states: a TV needs at least two states");
    return set;
  }

  // How many draws of `points` points each state can have.
  [[nodiscard]] size_t affordable(size_t points, double least, double most) const {
    const size_t calls = points * states_.states.size() * target_.loss.info().calls_per_point;
    return static_cast<size_t>(std::clamp(kCallsPerSize / static_cast<double>(calls), least, most));
  }

  [[nodiscard]] bool worth_simulating(const BlockDesign& design) const {
    return !listed_sizes(study_).empty() || blocks_.block_sizes == std::vector{design.size} ||
           block_price(target_.loss.info(), design) <= kDearestSimulatedBlock;
  }

  // Unless they are listed, sizes start where tau2 is about 8, and include the run file's own.
  std::vector<size_t> sizes_of(BlockDesign design, bool iid, const Stream& stream) {
    constexpr size_t kSizes = 7;
    constexpr size_t kProbeBlocks = 32;
    if (const std::vector<size_t> listed = listed_sizes(study_); !listed.empty()) {
      return sizes_from(target_, design, listed, false);
    }
    std::vector<size_t> sizes;
    design.size = next_block_size(target_, design, 2);
    while (design.size > 0 && sizes.size() < kSizes) {
      if (!sizes.empty() || block_price(target_.loss.info(), design) > (iid ? 1 << 16 : 1 << 9) ||
          measure_block_noise(target_, design, probes_, kProbeBlocks, stream.child(design.size),
                              study_.work)
                  .mean_noise() <= 8 * static_cast<double>(block_count_)) {
        sizes.push_back(design.size);
      }
      design.size =
          next_block_size(target_, design, iid ? 2 * design.size : (3 * design.size + 1) / 2);
    }
    if (blocks_.block_sizes.size() == 1) sizes.push_back(blocks_.block_sizes.front());
    std::ranges::sort(sizes);
    return sizes_from(target_, design, sizes, false);
  }

  void record(TargetCurve& curve, size_t size, double tau2, const Factors& factors) {
    const Tilt tilt = measure_tilt(states_, factors);
    const bool early = tau2 > kAsymptoticTau2 || !(tilt.tv <= kAsymptoticTv);
    const bool noisy = !(tilt.tv > std::max(kClearOfNoise * tilt.noise, 1e-10));
    const bool fitted = !early && !noisy && !curve.lost;
    curve.lost = curve.lost || (noisy && !early && !curve.fitted.empty());
    (fitted ? curve.fitted : curve.left_out)
        .push_back({static_cast<double>(size), tilt.tv, tilt.tv_mcse});

    const StudyRow name{{"rule", curve.rule},
                        {"weight", curve.weight},
                        {"K", block_count_},
                        {"B", size},
                        {"M", block_count_ * size}};
    double largest = 0;
    for (size_t j = 0; j < tilt.means.size(); ++j) {
      const BlockMoments intended = weighted_moments(states_.states, states_.masses, j);
      const double sd = std::sqrt(intended.variance);
      const double shift = (tilt.means[j] - intended.mean) / sd;
      if (!(std::abs(shift) <= std::abs(largest))) largest = shift;
      StudyRow& row = shifts_.rows.emplace_back(name);
      row.insert(row.end(), {{"parameter", target_.space->names()[j]},
                             {"mean", tilt.means[j]},
                             {"shift", shift},
                             {"shift_mcse", tilt.mean_errors[j] / sd}});
    }
    StudyRow& row = distances_.rows.emplace_back(name);
    row.insert(row.end(), {{"tau2", tau2},
                           {"tv", tilt.tv},
                           {"tv_mcse", tilt.tv_mcse},
                           {"noise", tilt.noise},
                           {"largest_shift", largest},
                           {"status", fitted  ? "fitted"
                                      : early ? "pre-asymptotic"
                                              : "noise"}});
  }

  void close(const TargetCurve& curve) {
    add_fit(plot_, curve.rule + ", " + curve.weight, slopes_.rows.size(), curve.fitted,
            curve.left_out);
    slopes_.rows.push_back(
        with_fit({{"rule", curve.rule}, {"weight", curve.weight}}, curve.fitted));
  }

  Study& study_;
  const BlockSettings& blocks_;
  Target target_;
  StateSet states_;
  std::vector<Vector> probes_;
  size_t block_count_;
  StudyTable distances_{
      "distances",
      "The distance of the finite-block target from the posterior",
      {"rule", "weight", "K", "B", "tau2", "tv", "tv_mcse", "largest_shift", "status"}};
  StudyTable slopes_{"slopes", "The slope of log TV against log B, with 95% limits"};
  StudyTable shifts_{"shifts"};
  Plot plot_ = log_log_plot("Distance from the posterior", "B", "TV");
};

}  // namespace

void target_study(Study& study) {
  const Loss& loss = study.problem.loss;
  const bool exact_only = study.settings.repeats == 0;
  if (exact_only) {
    blame("study.repeats",
          [&] { loss.require(Extension::kPopulation, "a study with no repeats"); });
  }
  TargetStudy target(study, study.find_posterior(study.problem));
  const std::vector<BlockDesign> families = studied_families(study, plain_target(study.problem));
  for (size_t i = 0; !exact_only && i < families.size(); ++i) {
    target.simulate(families[i], study.stream(2).child(i));
    study.work.progress(static_cast<double>(i + 1) / static_cast<double>(families.size()));
  }
  if (loss.offers(Extension::kPopulation)) target.add_exact_iid();
  target.finish();
}

}  // namespace scbd

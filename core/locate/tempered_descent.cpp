#include "locate/tempered_descent.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/errors.hpp"
#include "base/format.hpp"
#include "base/packing.hpp"
#include "base/policy.hpp"
#include "locate/families.hpp"
#include "locate/loss_evaluator.hpp"

namespace scbd {
namespace {

// Growing a block fourfold at least halves its noise.
constexpr double kPriceGrowth = 4;
// A descent is dropped for good only when it lies this many standard errors above another.
constexpr double kDroppingErrors = 4;

// One descent, and where it has got to.
struct Searcher {
  LocalQuadratic frame;
  Target target;  // Prepared where its round began.
  double temperature = 1;
  LossEstimate estimate;
  bool finished = false;
  size_t starts = 1;  // With those of the descents that have joined it.

  [[nodiscard]] double potential() const { return estimate.potential(target.beta); }
  [[nodiscard]] double error() const { return target.beta * estimate.standard_error; }
  [[nodiscard]] Component shape() const { return {1, frame.centre, triangular_factor(frame.axes)}; }
  [[nodiscard]] double distance_to(const Vector& position) const {
    Vector scratch(position.size());
    return std::sqrt(shape().squared_distance(position, scratch));
  }
  void scale_axes(double factor) {
    for (Vector& axis : frame.axes) axis = plus(Vector(axis.size()), factor, axis);
  }
  [[nodiscard]] Peak peak() const {
    Searcher cooled = *this;
    cooled.scale_axes(1 / std::sqrt(temperature));
    return {cooled.shape(), target.offset + estimate.loss, potential(), error(), temperature,
            starts};
  }
};

class TemperedDescents {
 public:
  TemperedDescents(Target target, Settled settled, SearchLimits limits, const Stream& stream,
                   Work& work)
      : target_(std::move(target)),
        settled_(std::move(settled)),
        limits_(std::move(limits)),
        stream_(stream),
        work_(work) {}

  DescentsEnd run(std::vector<LocalQuadratic> starts, bool near) {
    // Six growths reach the largest block; the rest are for descents that noise misled.
    constexpr size_t kMostRounds = 24;
    for (LocalQuadratic& frame : starts) searchers_.push_back({std::move(frame), target_});
    for (size_t round = 0; round < kMostRounds; ++round) {
      run_round(round, near);
      if (std::ranges::all_of(searchers_, &Searcher::finished)) break;
    }
    DescentsEnd end{.design = design_, .escapes = escapes_, .nan_message = nan_message_};
    for (const Searcher& searcher : searchers_) end.peaks.push_back(searcher.peak());
    end.out_of_steps =
        !searchers_.empty() && searchers_.front().frame.steps >= DescentPolicy::kMostSteps;
    return end;
  }

 private:
  Stream fresh() { return stream_.child(streams_used_++); }

  // With control variates the centre itself is free of noise, so look one sd away.
  static Searcher stepped_aside(Searcher searcher) {
    const double share = 1 / std::sqrt(static_cast<double>(searcher.frame.axes.size()));
    for (const Vector& axis : searcher.frame.axes) {
      searcher.frame.centre = plus(searcher.frame.centre, share, axis);
    }
    return searcher;
  }

  void choose_design(bool prepared) {
    const Searcher site = prepared ? stepped_aside(searchers_.front()) : searchers_.front();
    const std::vector<BlockDesign> designs = designs_at_price(target_, limits_, price_);
    BlockDesign best = designs.front();
    double least = HUGE_VAL;
    for (const BlockDesign& design : designs) {
      design_ = design;
      if (const LossEstimate estimate = estimate_at({site}).front();
          estimate.possible() && estimate.block_sd < least) {
        least = estimate.block_sd;
        best = design;
      }
    }
    design_ = best;
    // By now the blocks show each rule's rate, and trying them all again would be dear.
    constexpr double kDecidingPrice = 1024;
    if (price_ >= kDecidingPrice) limits_.rules = {best.rule};
  }

  std::vector<LossEstimate> estimate_at(const std::vector<Searcher>& sites) {
    const Stream stream = fresh();
    const BlockPlan plan(target_, design_);
    Fingerprint key = target_.fingerprint("loss-estimates").integer(stream.id());
    for (const Searcher& site : sites) key.numbers(site.frame.centre);
    std::vector<LossEstimate> estimates;
    for (const Vector& packed : work_.map(key, sites.size(), [&](size_t i, Cost&cost) {
           LossEvaluator evaluator(sites[i].target, plan, SearchPolicy::kFreshBlocks, stream, cost,
                                   work_.executor());
           return pack(evaluator.at(sites[i].frame.centre));
         })) {
      note_nan(estimates.emplace_back(unpack<LossEstimate>(packed)).nan_message);
    }
    return estimates;
  }

  void note_nan(const std::string& nan_message) {
    if (nan_message_.empty()) nan_message_ = nan_message;
  }

  // Gives each searcher the temperature at which its noise is hidden, and returns the highest.
  double set_temperatures(bool prepared) {
    // A temperature of this many noise sds leaves too little roughness to mislead the descent.
    constexpr double kNoiseMargin = 3;
    choose_design(prepared);
    std::vector<Searcher> sites = searchers_;
    for (size_t i = 0; prepared && i < searchers_.size(); ++i) {
      sites.push_back(stepped_aside(searchers_[i]));
    }
    const std::vector<LossEstimate> estimates = estimate_at(sites);
    double highest = 1;
    for (size_t i = 0; i < searchers_.size(); ++i) {
      Searcher& searcher = searchers_[i];
      searcher.estimate = estimates[i];
      const double sd = std::max(estimates[i].block_sd,
                                 prepared ? estimates[i + searchers_.size()].block_sd : 0.0);
      const double temperature = std::max(1.0, kNoiseMargin * target_.beta * sd);
      if (searcher.frame.settled)
        searcher.scale_axes(std::sqrt(temperature / searcher.temperature));
      searcher.temperature = temperature;
      highest = std::max(highest, temperature);
    }
    return highest;
  }

  // Noise away from the mode may be far above the noise there, so the largest blocks are tried only
  // where the present ones suggest that they will fail, and must fail alike in two rounds.
  void refuse_hopeless_noise() {
    constexpr double kLeastPrice = 1024;
    // Above this tau^2 under the most blocks, signs cancel too often for any screen.
    constexpr double kHopelessTau2 = 1.5;
    constexpr auto kBlocks = static_cast<double>(SelectionPolicy::kBlockCounts.back());
    const auto tau2_of = [&](double block_sd) {
      return std::pow(target_.beta * block_sd, 2) / kBlocks;
    };
    const double forecast =
        tau2_of(searchers_.front().estimate.block_sd) * price_ / limits_.most_price;
    const double earlier = std::exchange(hopeless_tau2_, 0);
    if (price_ < kLeastPrice || forecast < kHopelessTau2) return;
    const double price = std::exchange(price_, limits_.most_price);
    const BlockDesign design = design_;
    choose_design(false);
    const double tau2 = tau2_of(estimate_at({searchers_.front()}).front().block_sd);
    const BlockDesign largest = std::exchange(design_, design);
    price_ = price;
    if (tau2 < kHopelessTau2) return;
    hopeless_tau2_ = tau2;
    if (earlier == 0 || 4 * tau2 < earlier) return;
    throw NoConfiguration(fmt::format(
        "the loss is too noisy for any blocks. Near the mode, beta times one block of {} points "
        "(rule {}) has an sd of {} nats, where about 3 is the most that a weight can bear. Lower "
        "beta, or give the loss control variates through the extension `prepare`; the manual's "
        "page on plugins has an example. To try larger blocks, list them in blocks.B.",
        format_count(static_cast<double>(largest.size)), largest.rule,
        format_figure(std::sqrt(tau2 * kBlocks), 2)));
  }

  void descend_all() {
    const Stream stream = fresh();
    const BlockPlan plan(target_, design_);
    for (Searcher& searcher : searchers_) {
      searcher.frame = {searcher.frame.centre, searcher.frame.axes};
    }
    const auto settled = [](const Searcher& searcher) { return searcher.frame.settled; };
    while (!std::ranges::all_of(searchers_, settled)) {
      Fingerprint key = target_.fingerprint("descent").integer(stream.id());
      for (const Searcher& searcher : searchers_) key.numbers(pack(searcher.frame));
      const auto results = work_.map(key, searchers_.size(), [&](size_t i, Cost& cost) {
        const Searcher& searcher = searchers_[i];
        LossEvaluator evaluator(searcher.target, plan, 1, stream, cost, work_.executor());
        Step step{searcher.frame};
        const auto potential = [&](const Vector& position) {
          const LossEstimate estimate = evaluator.at(position);
          if (step.nan_message.empty()) step.nan_message = estimate.nan_message;
          return estimate.potential(target_.beta, searcher.temperature);
        };
        if (!step.frame.settled) step.frame = descend(step.frame, potential);
        return pack(step);
      });
      for (size_t i = 0; i < results.size(); ++i) {
        Step step = unpack<Step>(results[i]);
        searchers_[i].frame = std::move(step.frame);
        note_nan(step.nan_message);
      }
    }
  }

  [[nodiscard]] bool ran_away(const LocalQuadratic& frame) const {
    // A descent that passes this has found no minimum. Squares of such states still fit a double.
    constexpr double kLargestState = 1e100;
    return frame.unbounded || std::ranges::any_of(target_.space->state(frame.centre), [](double x) {
             return std::abs(x) > kLargestState;
           });
  }

  void run_round(size_t round, bool near) {
    // At this temperature the posterior is only twice too wide, which the pilot soon corrects.
    constexpr double kCoolEnough = 4;
    // Control variates serve within about this many sds of where they were prepared.
    constexpr double kPreparedRange = 3;
    // Such a descent is given up only from this round on: at first, noise alone may have led it.
    constexpr size_t kRoundsBeforeRunaway = 2;
    const bool offers_prepare = target_.loss.offers(Extension::kPrepare);
    const bool prepared = offers_prepare && (near || round > 0);
    for (Searcher& searcher : searchers_) {
      searcher.target =
          prepared ? prepared_at(target_, target_.space->state(searcher.frame.centre)) : target_;
    }
    const bool may_grow = round > 0 && kPriceGrowth * price_ <= limits_.most_price;
    if (const double hottest = set_temperatures(prepared);
        may_grow && (hottest > kCoolEnough || misled_)) {
      price_ *= kPriceGrowth;
      set_temperatures(prepared);
    }
    const bool at_most = kPriceGrowth * price_ > limits_.most_price;
    if (limits_.chooses_blocks && !offers_prepare) refuse_hopeless_noise();

    const std::vector<Searcher> before = searchers_;
    descend_all();
    std::vector<Searcher> sites = searchers_;
    for (size_t i = 0; i < sites.size(); ++i) {
      if (ran_away(sites[i].frame)) sites[i] = before[i];
    }
    const std::vector<LossEstimate> estimates = estimate_at(sites);

    misled_ = false;
    std::vector<Searcher> kept;
    for (size_t i = 0; i < searchers_.size(); ++i) {
      Searcher now = searchers_[i];
      now.estimate = estimates[i];
      const bool cool = now.temperature <= kCoolEnough || at_most;
      const bool escaped = ran_away(now.frame);
      if (escaped) {
        escapes_ = now.frame.axes;
        escapes_.push_back(plus(now.frame.centre, -1, before[i].frame.centre));
      }
      if (escaped && ((cool && round >= kRoundsBeforeRunaway) || at_most)) continue;
      // A descent can follow its own noise; fresh blocks show that.
      const auto bound = [](const Searcher& searcher) {
        return searcher.estimate.potential(searcher.target.beta, searcher.temperature) +
               SearchPolicy::kComparisonErrors * searcher.error() / searcher.temperature;
      };
      if (escaped || !(bound(now) <= bound(before[i]) + SearchPolicy::kBarrier)) {
        kept.push_back(before[i]);
        kept.back().finished = at_most;
        misled_ = true;
        continue;
      }
      now.finished =
          cool && (!offers_prepare ||
                   (prepared && now.distance_to(before[i].frame.centre) < kPreparedRange));
      now.finished = now.finished || (now.estimate.possible() && settled_(now.peak()));
      kept.push_back(std::move(now));
    }
    keep_distinct(std::move(kept));
  }

  // Drops those that lie within another's mode, or hopelessly above the best.
  void keep_distinct(std::vector<Searcher> searchers) {
    std::erase_if(searchers, [](const Searcher& one) { return !one.estimate.possible(); });
    searchers_.clear();
    if (searchers.empty()) return;
    std::ranges::stable_sort(searchers, {}, [](const Searcher& one) {
      return one.potential() + SearchPolicy::kComparisonErrors * one.error();
    });
    const Searcher& best = searchers.front();
    for (const Searcher& one : searchers) {
      // A descent at temperature T stops about T d / 2 above its mode, and a wider mode has
      // more mass at the same height, so the margin grows with both.
      const double slack = kDroppingErrors * (one.error() + best.error()) +
                           (one.temperature + 2) * static_cast<double>(one.frame.axes.size() + 2);
      const auto holds = [&](const Searcher& other) {
        return other.frame.settled &&
               other.distance_to(one.frame.centre) < SearchPolicy::kSameModeDistance;
      };
      if (const auto holder = std::ranges::find_if(searchers_, holds); holder != searchers_.end()) {
        holder->starts += one.starts;
      } else if (one.potential() - best.potential() < SearchPolicy::kNegligibleLogMass + slack) {
        searchers_.push_back(one);
      }
    }
  }

  struct Step {
    LocalQuadratic frame;
    std::string nan_message;

    template <class Self, class Visit>
    static void fields(Self& self, Visit& visit) {
      visit(self.frame, self.nan_message);
    }
  };

  Target target_;
  Settled settled_;
  SearchLimits limits_;
  Stream stream_;
  Work& work_;
  uint64_t streams_used_ = 0;
  double price_ = SearchPolicy::kFirstPrice;
  BlockDesign design_;
  std::vector<Searcher> searchers_;
  std::vector<Vector> escapes_;
  double hopeless_tau2_ = 0;  // As the last round measured it, if it was that.
  bool misled_ = false;       // A descent of the last round followed its own noise.
  std::string nan_message_;   // Of the first NaN that it met.
};

}  // namespace

DescentsEnd descend_to_peaks(const Target& target, std::vector<LocalQuadratic> starts, bool near,
                             const Settled& settled, const SearchLimits& limits,
                             const Stream& stream, Work& work) {
  return TemperedDescents(target, settled, limits, stream, work).run(std::move(starts), near);
}

BlockDesign design_at_price(const Target& target, BlockDesign family, double price) {
  // Rules serve only some sizes, so a block may pass the price by this factor.
  constexpr double kPriceSlack = 1.3;
  family.size = 0;
  BlockDesign larger = family;
  for (larger.size = next_block_size(target, family, 1);
       larger.size > 0 &&
       (family.size == 0 || block_price(target.loss.info(), larger) <= kPriceSlack * price);
       larger.size = next_block_size(target, family, larger.size + 1 + larger.size / 4)) {
    family = larger;
  }
  return family;
}

std::vector<BlockDesign> designs_at_price(const Target& target, const SearchLimits& limits,
                                          double price) {
  std::vector<BlockDesign> designs;
  for (const BlockDesign& family :
       block_families(target, {.rules = limits.rules, .widenings = {1}})) {
    if (BlockDesign design = design_at_price(target, family, price); design.size > 0) {
      designs.push_back(std::move(design));
    }
  }
  if (designs.empty()) {
    throw BadInput("no block rule serves this loss's random inputs; see `scbd plugin list`");
  }
  return designs;
}

}  // namespace scbd

#include "locate/search.hpp"

#include <algorithm>

#include "base/errors.hpp"
#include "base/packing.hpp"
#include "locate/families.hpp"
#include "locate/loss_evaluator.hpp"
#include "locate/starts.hpp"
#include "tuning/policy/search.hpp"

namespace scbd {
namespace {

// One descent, and where it has got to.
struct Searcher {
  LocalQuadratic frame;
  Target target;  // Prepared where its round began.
  double temperature = 1;
  LossEstimate estimate;
  bool finished = false;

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
};

class Search {
 public:
  Search(Target target, SearchLimits limits, const Stream& stream, Work& work)
      : target_(std::move(target)), limits_(std::move(limits)), stream_(stream), work_(work) {}

  Modes run(const std::vector<Vector>& hints) {
    design_ = designs_at_price().front();
    Starts starts = choose_starts(target_, design_, hints, fresh(), work_);
    note_nan(starts.nan_message);
    for (LocalQuadratic& frame : starts.frames) {
      searchers_.push_back({std::move(frame), target_});
    }
    if (const LossEstimate best = estimate_at({searchers_.front()}).front(); best.possible()) {
      target_.offset += best.loss;
    }
    for (size_t round = 0; round < SearchPolicy::kMostRounds; ++round) {
      run_round(round);
      work_.progress(0.5 - 0.5 / static_cast<double>(round + 2));
      if (std::ranges::all_of(searchers_, &Searcher::finished)) break;
    }
    return modes();
  }

 private:
  Stream fresh() { return stream_.child(streams_used_++); }

  // Plain inputs only: widening needs a known offset. The largest size within the price.
  [[nodiscard]] std::vector<BlockDesign> designs_at_price() const {
    std::vector<BlockDesign> designs;
    for (BlockDesign design : block_families(target_, {.rules = limits_.rules, .widenings = {1}})) {
      BlockDesign larger = design;
      for (larger.size = next_block_size(target_, design, 1);
           larger.size > 0 && (design.size == 0 || block_price(target_.loss.info(), larger) <=
                                                       SearchPolicy::kPriceSlack * price_);
           larger.size = next_block_size(target_, design, larger.size + 1 + larger.size / 4)) {
        design = larger;
      }
      if (design.size > 0) designs.push_back(design);
    }
    if (designs.empty()) {
      throw BadInput("no block rule serves this loss's random inputs; see `scbd plugin list`");
    }
    return designs;
  }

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
    BlockDesign best = designs_at_price().front();
    double least = HUGE_VAL;
    for (const BlockDesign& design : designs_at_price()) {
      design_ = design;
      if (const LossEstimate estimate = estimate_at({site}).front();
          estimate.possible() && estimate.block_sd < least) {
        least = estimate.block_sd;
        best = design;
      }
    }
    design_ = best;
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
      const double temperature = std::max(1.0, SearchPolicy::kNoiseMargin * target_.beta * sd);
      if (searcher.frame.settled)
        searcher.scale_axes(std::sqrt(temperature / searcher.temperature));
      searcher.temperature = temperature;
      highest = std::max(highest, temperature);
    }
    return highest;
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
    return frame.unbounded || std::ranges::any_of(target_.space->state(frame.centre), [](double x) {
             return std::abs(x) > SearchPolicy::kLargestState;
           });
  }

  void run_round(size_t round) {
    const bool offers_prepare = target_.loss.offers(Extension::kPrepare);
    const bool prepared = offers_prepare && round > 0;
    for (Searcher& searcher : searchers_) {
      searcher.target =
          prepared ? prepared_at(target_, target_.space->state(searcher.frame.centre)) : target_;
    }
    const bool may_grow = round > 0 && SearchPolicy::kPriceGrowth * price_ <= limits_.most_price;
    if (const double hottest = set_temperatures(prepared);
        may_grow && (hottest > SearchPolicy::kCoolEnough || misled_)) {
      price_ *= SearchPolicy::kPriceGrowth;
      set_temperatures(prepared);
    }
    const bool at_most = SearchPolicy::kPriceGrowth * price_ > limits_.most_price;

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
      const bool cool = now.temperature <= SearchPolicy::kCoolEnough || at_most;
      const bool escaped = ran_away(now.frame);
      if (escaped && ((cool && round >= SearchPolicy::kRoundsBeforeRunaway) || at_most)) continue;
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
          cool && (!offers_prepare || (prepared && now.distance_to(before[i].frame.centre) <
                                                       SearchPolicy::kPreparedRange));
      kept.push_back(std::move(now));
    }
    keep_distinct(std::move(kept));
  }

  // Drops those that lie within another's mode, or hopelessly above the best.
  void keep_distinct(std::vector<Searcher> searchers) {
    std::erase_if(searchers, [](const Searcher& one) { return !one.estimate.possible(); });
    if (searchers.empty()) {
      throw RunFailed(!nan_message_.empty()
                          ? nan_message_
                          : "the posterior looks improper: its density does not fall "
                            "off in some direction. Give each parameter a proper prior, "
                            "or fix those that the loss does not determine.");
    }
    std::ranges::stable_sort(searchers, {}, [](const Searcher& one) {
      return one.potential() + SearchPolicy::kComparisonErrors * one.error();
    });
    const Searcher& best = searchers.front();
    searchers_.clear();
    for (const Searcher& one : searchers) {
      // A descent at temperature T stops about T d / 2 above its mode, and a wider mode has
      // more mass at the same height, so the margin grows with both.
      const double slack = SearchPolicy::kDroppingErrors * (one.error() + best.error()) +
                           (one.temperature + 2) * static_cast<double>(one.frame.axes.size() + 2);
      const auto holds = [&](const Searcher& other) {
        return other.frame.settled &&
               other.distance_to(one.frame.centre) < SearchPolicy::kSameModeDistance;
      };
      if (one.potential() - best.potential() < SearchPolicy::kNegligibleLogMass + slack &&
          std::ranges::none_of(searchers_, holds)) {
        searchers_.push_back(one);
      }
    }
  }

  // Rough losses stop searchers apart within one mode. Between two modes there is a barrier.
  bool separated(const Searcher& lower, const Searcher& higher) {
    std::vector<Searcher> sites(SearchPolicy::kBarrierParts, Searcher{higher.frame, target_});
    for (size_t i = 1; i < sites.size(); ++i) {
      for (size_t j = 0; j < higher.frame.centre.size(); ++j) {
        sites[i].frame.centre[j] = std::lerp(higher.frame.centre[j], lower.frame.centre[j],
                                             static_cast<double>(i) / SearchPolicy::kBarrierParts);
      }
    }
    const std::vector<LossEstimate> estimates = estimate_at(sites);
    const double floor = estimates[0].potential(target_.beta) + SearchPolicy::kBarrier;
    return std::ranges::any_of(estimates, [&](const LossEstimate& between) {
      return between.potential(target_.beta) >
             floor + SearchPolicy::kComparisonErrors * target_.beta *
                         (between.standard_error + estimates[0].standard_error);
    });
  }

  Modes modes() {
    std::vector<Searcher> distinct;
    for (Searcher& one : searchers_) {
      one.scale_axes(1 / std::sqrt(one.temperature));
      if (std::ranges::all_of(distinct,
                              [&](const Searcher& other) { return separated(other, one); })) {
        distinct.push_back(one);
      }
    }
    // Laplace's approximation, up to a constant.
    const auto log_mass = [](const Searcher& one) {
      return log_diagonal_product(one.shape().scale) - one.potential();
    };
    std::ranges::stable_sort(distinct, std::greater{}, log_mass);

    Modes modes{.loss = target_.offset + distinct.front().estimate.loss, .design = design_};
    double total = 0;
    for (const Searcher& one : distinct) {
      const double gap = log_mass(distinct.front()) - log_mass(one);
      if (modes.shapes.empty() || gap < SearchPolicy::kNegligibleLogMass) {
        modes.shapes.push_back(one.shape());
        total += modes.shapes.back().weight =
            std::max(std::exp(-gap), SearchPolicy::kLeastModeWeight);
      }
    }
    for (Component& shape : modes.shapes) shape.weight /= total;
    if (!nan_message_.empty()) {
      modes.warnings.push_back(
          {"nan-in-search", "While the posterior was being located, " + nan_message_});
    }
    return modes;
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
  SearchLimits limits_;
  Stream stream_;
  Work& work_;
  uint64_t streams_used_ = 0;
  double price_ = SearchPolicy::kFirstPrice;
  BlockDesign design_;
  std::vector<Searcher> searchers_;
  bool misled_ = false;      // A descent of the last round followed its own noise.
  std::string nan_message_;  // Of the first NaN that it met.
};

}  // namespace

Target prepared_at(Target target, const Vector& state) {
  target.loss = target.loss.prepared(target.space->theta(state));
  return target;
}

Modes find_modes(Target target, const std::vector<Vector>& hints, const SearchLimits& limits,
                 const Stream& stream, Work& work) {
  return Search(std::move(target), limits, stream, work).run(hints);
}

}  // namespace scbd

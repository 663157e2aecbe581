#include "locate/search.hpp"

#include <algorithm>

#include "base/errors.hpp"
#include "base/packing.hpp"
#include "locate/families.hpp"
#include "locate/starts.hpp"
#include "locate/surveyor.hpp"

namespace scbd {
namespace {

constexpr double kFirstPrice = 64;
constexpr size_t kMostRounds = 24;
constexpr size_t kFreshBlocks = 6;
// A temperature of this many noise sds leaves too little roughness to mislead the descent.
constexpr double kNoiseMargin = 3;
constexpr double kCoolEnough = 4;
constexpr double kNegligibleLogMass = 7;
constexpr double kBarrier = 3;
constexpr double kLargestState = 1e100;

struct Searcher {
  Frame frame;
  Target target;  // Prepared where its round began.
  double temperature = 1;
  Reading reading;
  bool finished = false;

  [[nodiscard]] double height() const { return reading.height(target.beta); }
  [[nodiscard]] double error() const { return target.beta * reading.standard_error; }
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
  Search(Target target, Means means, const Stream& stream, Work& work)
      : target_(std::move(target)), means_(std::move(means)), stream_(stream), work_(work) {}

  Modes run(const std::vector<Vector>& hints) {
    design_ = designs_at_price().front();
    Starts starts = choose_starts(target_, design_, hints, fresh(), work_);
    note(starts.fault);
    for (Frame& frame : starts.frames) {
      searchers_.push_back({std::move(frame), target_});
    }
    if (const Reading best = read({searchers_.front()}).front(); best.possible()) {
      target_.offset += best.loss;
    }
    for (size_t round = 0; round < kMostRounds; ++round) {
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
    for (BlockDesign design : block_families(target_, {.rules = means_.rules, .widenings = {1}})) {
      BlockDesign larger = design;
      for (larger.size = next_block_size(target_, design, 1);
           larger.size > 0 &&
           (design.size == 0 || block_price(target_.loss.info(), larger) <= 1.3 * price_);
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
      if (const Reading reading = read({site}).front();
          reading.possible() && reading.block_sd < least) {
        least = reading.block_sd;
        best = design;
      }
    }
    design_ = best;
  }

  std::vector<Reading> read(const std::vector<Searcher>& sites) {
    const Stream stream = fresh();
    const BlockPlan plan(target_, design_);
    Fingerprint key = target_.fingerprint("readings").integer(stream.id());
    for (const Searcher& site : sites) key.numbers(site.frame.centre);
    std::vector<Reading> readings;
    for (const Vector& packed : work_.map(key, sites.size(), [&](size_t i, Cost&cost) {
           Surveyor surveyor(sites[i].target, plan, kFreshBlocks, stream, cost, work_.executor());
           return pack(surveyor.read(sites[i].frame.centre));
         })) {
      note(readings.emplace_back(unpack<Reading>(packed)).fault);
    }
    return readings;
  }

  void note(const std::string& fault) {
    if (fault_.empty()) fault_ = fault;
  }

  // Returns the highest.
  double set_temperatures(bool prepared) {
    choose_design(prepared);
    std::vector<Searcher> sites = searchers_;
    for (size_t i = 0; prepared && i < searchers_.size(); ++i) {
      sites.push_back(stepped_aside(searchers_[i]));
    }
    const std::vector<Reading> readings = read(sites);
    double highest = 1;
    for (size_t i = 0; i < searchers_.size(); ++i) {
      Searcher& searcher = searchers_[i];
      searcher.reading = readings[i];
      const double sd =
          std::max(readings[i].block_sd, prepared ? readings[i + searchers_.size()].block_sd : 0.0);
      const double temperature = std::max(1.0, kNoiseMargin * target_.beta * sd);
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
        Surveyor surveyor(searcher.target, plan, 1, stream, cost, work_.executor());
        Step step{searcher.frame};
        const auto height = [&](const Vector& position) {
          const Reading reading = surveyor.read(position);
          if (step.fault.empty()) step.fault = reading.fault;
          return reading.height(target_.beta, searcher.temperature);
        };
        if (!step.frame.settled) step.frame = descend(step.frame, height);
        return pack(step);
      });
      for (size_t i = 0; i < results.size(); ++i) {
        Step step = unpack<Step>(results[i]);
        searchers_[i].frame = std::move(step.frame);
        note(step.fault);
      }
    }
  }

  [[nodiscard]] bool ran_away(const Frame& frame) const {
    return frame.unbounded || std::ranges::any_of(target_.space->state(frame.centre), [](double x) {
             return std::abs(x) > kLargestState;
           });
  }

  void run_round(size_t round) {
    const bool offers_prepare = target_.loss.offers(Extension::kPrepare);
    const bool prepared = offers_prepare && round > 0;
    for (Searcher& searcher : searchers_) {
      searcher.target =
          prepared ? prepared_at(target_, target_.space->state(searcher.frame.centre)) : target_;
    }
    const bool may_grow = round > 0 && 4 * price_ <= means_.most_price;
    if (const double hottest = set_temperatures(prepared);
        may_grow && (hottest > kCoolEnough || misled_)) {
      price_ *= 4;
      set_temperatures(prepared);
    }
    const bool at_most = 4 * price_ > means_.most_price;

    const std::vector<Searcher> before = searchers_;
    descend_all();
    std::vector<Searcher> sites = searchers_;
    for (size_t i = 0; i < sites.size(); ++i) {
      if (ran_away(sites[i].frame)) sites[i] = before[i];
    }
    const std::vector<Reading> readings = read(sites);

    misled_ = false;
    std::vector<Searcher> kept;
    for (size_t i = 0; i < searchers_.size(); ++i) {
      Searcher now = searchers_[i];
      now.reading = readings[i];
      const bool cool = now.temperature <= kCoolEnough || at_most;
      const bool escaped = ran_away(now.frame);
      if (escaped && ((cool && round >= 2) || at_most)) continue;
      // A descent can follow its own noise; fresh blocks show that.
      const auto bound = [](const Searcher& searcher) {
        return searcher.reading.height(searcher.target.beta, searcher.temperature) +
               2 * searcher.error() / searcher.temperature;
      };
      if (escaped || !(bound(now) <= bound(before[i]) + kBarrier)) {
        kept.push_back(before[i]);
        kept.back().finished = at_most;
        misled_ = true;
        continue;
      }
      now.finished =
          cool && (!offers_prepare || (prepared && now.distance_to(before[i].frame.centre) < 3));
      kept.push_back(std::move(now));
    }
    keep_distinct(std::move(kept));
  }

  // Drops those that lie within another's mode, or hopelessly above the best.
  void keep_distinct(std::vector<Searcher> searchers) {
    std::erase_if(searchers, [](const Searcher& one) { return !one.reading.possible(); });
    if (searchers.empty()) {
      throw RunFailed(!fault_.empty()
                          ? fault_
                          : "the posterior looks improper: its density does not fall "
                            "off in some direction. Give each parameter a proper prior, "
                            "or fix those that the loss does not determine.");
    }
    std::ranges::stable_sort(searchers, {},
                             [](const Searcher& one) { return one.height() + 2 * one.error(); });
    const Searcher& best = searchers.front();
    searchers_.clear();
    for (const Searcher& one : searchers) {
      const double slack = 4 * (one.error() + best.error()) +
                           (one.temperature + 2) * static_cast<double>(one.frame.axes.size() + 2);
      const auto holds = [&](const Searcher& other) {
        return other.frame.settled && other.distance_to(one.frame.centre) < 2;
      };
      if (one.height() - best.height() < kNegligibleLogMass + slack &&
          std::ranges::none_of(searchers_, holds)) {
        searchers_.push_back(one);
      }
    }
  }

  // Rough losses stop searchers apart within one mode. Between two modes there is a barrier.
  bool separated(const Searcher& lower, const Searcher& higher) {
    std::vector<Searcher> sites(4, Searcher{higher.frame, target_});
    for (size_t i = 1; i < sites.size(); ++i) {
      for (size_t j = 0; j < higher.frame.centre.size(); ++j) {
        sites[i].frame.centre[j] =
            std::lerp(higher.frame.centre[j], lower.frame.centre[j], static_cast<double>(i) / 4);
      }
    }
    const std::vector<Reading> readings = read(sites);
    const double floor = readings[0].height(target_.beta) + kBarrier;
    return std::ranges::any_of(readings, [&](const Reading& between) {
      return between.height(target_.beta) >
             floor + 2 * target_.beta * (between.standard_error + readings[0].standard_error);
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
    const auto log_mass = [](const Searcher& one) {
      return log_diagonal_product(one.shape().scale) - one.height();
    };
    std::ranges::stable_sort(distinct, std::greater{}, log_mass);

    Modes modes{.loss = target_.offset + distinct.front().reading.loss, .design = design_};
    double total = 0;
    for (const Searcher& one : distinct) {
      const double gap = log_mass(distinct.front()) - log_mass(one);
      if (modes.shapes.empty() || gap < kNegligibleLogMass) {
        modes.shapes.push_back(one.shape());
        total += modes.shapes.back().weight = std::max(std::exp(-gap), 0.05);
      }
    }
    for (Component& shape : modes.shapes) shape.weight /= total;
    if (!fault_.empty()) {
      modes.warnings.push_back(
          {"nan-in-search", "While the posterior was being located, " + fault_});
    }
    return modes;
  }

  struct Step {
    Frame frame;
    std::string fault;

    template <class Self, class Visit>
    static void fields(Self& self, Visit& visit) {
      visit(self.frame, self.fault);
    }
  };

  Target target_;
  Means means_;
  Stream stream_;
  Work& work_;
  uint64_t streams_used_ = 0;
  double price_ = kFirstPrice;
  BlockDesign design_;
  std::vector<Searcher> searchers_;
  bool misled_ = false;  // In the last round.
  std::string fault_;    // The first NaN that it met.
};

}  // namespace

Target prepared_at(Target target, const Vector& state) {
  target.loss = target.loss.prepared(target.space->theta(state));
  return target;
}

Modes find_modes(Target target, const std::vector<Vector>& hints, const Means& means,
                 const Stream& stream, Work& work) {
  return Search(std::move(target), means, stream, work).run(hints);
}

}  // namespace scbd

#include "locate/search.hpp"

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>

#include "base/errors.hpp"
#include "base/packing.hpp"
#include "base/policy.hpp"
#include "locate/global_search.hpp"
#include "locate/loss_evaluator.hpp"
#include "locate/multistart.hpp"
#include "locate/propriety.hpp"
#include "locate/starts.hpp"
#include "locate/tempered_descent.hpp"

namespace scbd {
namespace {

// Beyond this difference, a nat is within a few hundred rounding errors.
constexpr double kUnresolvablePotential = 1e13;

// More peaks than this would make the proposal slow.
constexpr size_t kMostPeaks = 48;
// Restarts, which are cheap descents. A peak that draws 1% of the prior escapes 300 of them one
// time in 20, and 600 one time in 400.
constexpr size_t kFewestRestarts = 300;
constexpr size_t kFewestRestartsAmongPeaks = 600;
constexpr size_t kSearchMostRestarts = 1500;
constexpr size_t kRestartsInBatch = 50;
// Each batch has these further restarts, at distances from a peak that are uniform in their log.
constexpr size_t kNearRestartsInBatch = 6;
constexpr double kNearestRestart = 3;
constexpr double kFarthestRestart = 100;

// A restart that ended at no known peak.
struct Stray {
  RestartEnd end;
  bool from_prior = false;
};

class Search {
 public:
  Search(const Target& target, const SearchLimits& limits, const Stream& stream, Work& work)
      : target_(target),
        space_(*target.space),
        limits_(limits),
        stream_(stream),
        work_(work),
        dimension_(static_cast<double>(space_.dimension())),
        proper_(space_.proper()) {}

  Modes run(const std::vector<Vector>& hints, const BetaFromPeaks& choose_beta) {
    design_ = designs_at_price(target_, limits_, SearchPolicy::kFirstPrice).front();
    const Starts starts = choose_starts(target_, design_, hints, fresh(), work_);
    nan_message_ = starts.nan_message;
    first_start_ = starts.frames.front().centre;
    const bool steep = starts.potential_range > kUnresolvablePotential;
    const auto below = [&](const Vector& position) {
      return search_globally(target_, position, false, design_, fresh(), work_);
    };
    const std::vector<LocalQuadratic> frames = steep ? below(first_start_) : starts.frames;
    const DescentsEnd first = follow(frames.empty() ? starts.frames : frames, true);
    for (const Vector& hint : hints) follow_hint(space_.position(hint));
    if (first.out_of_steps && !peaks_.empty()) follow(below(peaks_.front().shape.centre), false);
    if (peaks_.empty()) {
      if (!nan_message_.empty()) throw RunFailed(nan_message_);
      throw RunFailed(
          improper_message(target_, design_, first_start_, first.escapes, fresh(), work_));
    }
    while (choose_beta && move_to_beta(choose_beta(modes().record.peaks))) {
    }
    work_.progress(0.2);
    warnings_ =
        check_propriety(target_, design_, first_start_, peaks_.front().shape, fresh(), work_);
    if (target_.beta > 0) {
      if (const size_t flat = uninformed_parameters(space_, peaks_.front()); flat > 0) {
        follow(search_globally(target_, peaks_.front().shape.centre, flat == space_.dimension(),
                               design_, fresh(), work_),
               false);
      }
      explore();
      add_plateau();
    }
    return modes();
  }

 private:
  Stream fresh() { return stream_.child(streams_used_++); }

  // How far above a peak's centre its potential may have been taken. A descent at temperature T
  // stops up to about T d / 2 above it.
  [[nodiscard]] double doubt(const Peak& peak) const {
    return SearchPolicy::kComparisonErrors * peak.error + peak.temperature * dimension_ / 2;
  }

  // Low enough to be near a peak that matters, though that be much wider than the best.
  [[nodiscard]] bool is_low(double potential) const {
    const Peak& best = peaks_.front();
    return potential - best.potential <
           SearchPolicy::kNegligibleLogMass + doubt(best) + 3 * (dimension_ + 2);
  }

  // Under an improper prior a plateau has any mass that one likes, so height must count too.
  [[nodiscard]] bool matters(const Peak& peak) const {
    const Peak& best = peaks_.front();
    return best.log_mass() - peak.log_mass() < SearchPolicy::kNegligibleLogMass + doubt(peak) +
                                                   SearchPolicy::kComparisonErrors * best.error &&
           (proper_ || is_low(peak.potential));
  }

  [[nodiscard]] static bool holds(const Peak& known, const Peak& found) {
    const double reach = SearchPolicy::kSameModeDistance * std::sqrt(found.temperature);
    return known.distance_to(found.shape.centre) < reach &&
           found.potential + sure_margin(known, found) > known.potential;
  }

  // By this much, one peak must lie below another to be surely the lower.
  static double sure_margin(const Peak& a, const Peak& b) {
    return SearchPolicy::kBarrier + SearchPolicy::kComparisonErrors * (a.error + b.error);
  }

  // Rough losses stop descents apart on one peak. Between two peaks there is a barrier.
  bool separated(const Peak& a, const Peak& b) {
    // The line between two peaks is cut into this many parts in search of one.
    constexpr size_t kBarrierParts = 4;
    const Stream stream = fresh();
    const BlockPlan plan(target_, design_);
    const Vector way = plus(b.shape.centre, -1, a.shape.centre);
    Vector lows;
    Vector highs;
    for (const Vector& packed :
         work_.map(target_.fingerprint("barrier").integer(stream.id()).numbers(way),
                   kBarrierParts + 1, [&](size_t i, Cost&cost) {
                     const double share = static_cast<double>(i) / kBarrierParts;
                     const Vector position = plus(a.shape.centre, share, way);
                     const Target target = prepared_at(target_, space_.state(position));
                     return pack(LossEvaluator(target, plan, SearchPolicy::kFreshBlocks, stream,
                                               cost, work_.executor())
                                     .at(position));
                   })) {
      const auto estimate = unpack<LossEstimate>(packed);
      const double error = SearchPolicy::kComparisonErrors * target_.beta * estimate.standard_error;
      lows.push_back(estimate.potential(target_.beta) - error);
      highs.push_back(estimate.potential(target_.beta) + error);
    }
    return std::ranges::max(lows) > std::max(highs.front(), highs.back()) + SearchPolicy::kBarrier;
  }

  // The known peak that `found` is part of, if any.
  Peak* same_peak(const Peak& found) {
    std::vector<Peak*> nearest;
    for (Peak& peak : peaks_) nearest.push_back(&peak);
    std::ranges::stable_sort(
        nearest, {}, [&](const Peak* peak) { return peak->distance_to(found.shape.centre); });
    nearest.resize(std::min(nearest.size(), SearchPolicy::kComparedPeaks));
    const auto same = std::ranges::find_if(
        nearest, [&](const Peak* peak) { return holds(*peak, found) || !separated(*peak, found); });
    return same == nearest.end() ? nullptr : *same;
  }

  // Keeps those that matter first, and the heaviest of all at the front.
  void order_peaks() {
    std::ranges::stable_sort(peaks_, {}, &Peak::potential);
    const auto doubtful =
        std::stable_partition(peaks_.begin() + 1, peaks_.end(),
                              [&](const Peak& peak) { return proper_ || is_low(peak.potential); });
    std::stable_sort(peaks_.begin(), doubtful, [](const Peak& a, const Peak& b) {
      return a.log_mass() - a.error > b.log_mass() - b.error;
    });
    const auto rest = std::stable_partition(peaks_.begin() + 1, peaks_.end(),
                                            [&](const Peak& peak) { return matters(peak); });
    mattering_ = std::min(static_cast<size_t>(rest - peaks_.begin()), kMostPeaks);
  }

  // Descends with care, and takes in what is found. Counts the follow-ups that find nothing.
  DescentsEnd follow(std::vector<LocalQuadratic> starts, bool from_prior, bool near = false) {
    if (starts.empty()) return {};
    const auto settled = [&](const Peak& rough) {
      return !peaks_.empty() &&
             (!matters(rough) ||
              std::ranges::any_of(peaks_, [&](const Peak& known) { return holds(known, rough); }));
    };
    DescentsEnd end =
        descend_to_peaks(target_, std::move(starts), near, settled, limits_, fresh(), work_);
    if (nan_message_.empty()) nan_message_ = end.nan_message;
    ++fruitless_;
    for (Peak found : end.peaks) {
      if (!from_prior) found.starts = 0;
      if (!std::isfinite(found.log_mass())) {
        // Far along a flat direction, rounding can stop a descent and collapse its axes.
        end.escapes.push_back(plus(found.shape.centre, -1, first_start_));
        continue;
      }
      if (peaks_.empty() ||
          found.potential + sure_margin(peaks_.front(), found) < peaks_.front().potential) {
        design_ = end.design;
      }
      Peak* same = same_peak(found);
      const bool lower =
          same != nullptr && found.potential + sure_margin(*same, found) < same->potential;
      if (same == nullptr) {
        peaks_.push_back(found);
      } else {
        found.starts = same->starts += found.starts;
        if (lower) *same = found;
      }
      order_peaks();
      if ((same == nullptr || lower) && matters(found)) fruitless_ = 0;
    }
    return end;
  }

  // The first descents are hot, and melt a narrow mode that only some of the points show.
  void follow_hint(const Vector& position) {
    const auto is_near = [&](const Peak& peak) {
      return peak.distance_to(position) < SearchPolicy::kSameModeDistance * std::sqrt(dimension_);
    };
    if (peaks_.empty() || std::ranges::any_of(peaks_, is_near)) return;
    follow({{position, axes_near(position)}}, false, true);
  }

  // Descends again from the peaks. False when beta stays, as it does if they are all lost.
  bool move_to_beta(double beta) {
    if (beta == target_.beta) return false;
    std::vector<LocalQuadratic> starts;
    for (const Peak& peak : peaks_) starts.push_back({peak.shape.centre, axes_of(peak.shape)});
    const double earlier_beta = std::exchange(target_.beta, beta);
    std::vector<Peak> earlier = std::exchange(peaks_, {});
    follow(std::move(starts), true, true);
    if (!peaks_.empty()) return true;
    target_.beta = earlier_beta;
    peaks_ = std::move(earlier);
    return false;
  }

  [[nodiscard]] Vector start_near_a_peak(Random& random) const {
    const Component& shape = peaks_[random.below(mattering_)].shape;
    const double distance =
        kNearestRestart * std::pow(kFarthestRestart / kNearestRestart, random.uniform());
    Vector normals(shape.centre.size());
    std::ranges::generate(normals, [&] { return random.normal(); });
    Vector position = shape.centre;
    add_lower_product(shape.scale, normals, distance, position);
    return position;
  }

  void take_in(RestartEnd end, bool from_prior) {
    if (end.peak) {
      peaks_[*end.peak].starts += from_prior ? 1 : 0;
    } else if (std::isfinite(end.potential)) {
      strays_.push_back({std::move(end), from_prior});
    }
  }

  void send_batch(Multistart& multistart, Random& random) {
    std::vector<Vector> starts;
    while (starts.size() < kRestartsInBatch) {
      starts.push_back(random_position(space_, peaks_.front().shape.centre, true, random));
    }
    for (size_t i = 0; i < kNearRestartsInBatch; ++i) {
      starts.push_back(start_near_a_peak(random));
    }
    std::vector<RestartEnd> ends = multistart.descend(starts, peaks_, mattering_);
    for (size_t i = 0; i < ends.size(); ++i) {
      const bool from_prior = i < kRestartsInBatch;
      if (from_prior) prior_losses_.push_back(ends[i].start_loss);
      if (from_prior && proper_ && nan_message_.empty()) nan_message_ = ends[i].nan_message;
      take_in(std::move(ends[i]), from_prior);
    }
  }

  [[nodiscard]] bool worth_following(const Stray& stray) const {
    // A long valley or a rugged loss strands them without end. So after this many follow-ups in a
    // row that find nothing of weight, only those that ended low are followed, and after this many,
    // none.
    constexpr size_t kFruitlessFollowUps = 3;
    constexpr size_t kMostFruitlessFollowUps = 10;
    return mattering_ < kMostPeaks &&
           stray.end.potential - peaks_.front().potential < kUnresolvablePotential &&
           fruitless_ <
               (is_low(stray.end.potential) ? kMostFruitlessFollowUps : kFruitlessFollowUps);
  }

  void follow_strays(Multistart& multistart) {
    // Restarts that end apart are followed up, the lowest first, and at most this many wait their
    // turn.
    constexpr size_t kMostWaitingRestarts = 16;
    const auto potential_of = [](const Stray& stray) { return stray.end.potential; };
    while (true) {
      std::ranges::stable_sort(strays_, {}, potential_of);
      const bool going = !strays_.empty() && worth_following(strays_.front()) && within_budget();
      if (!going) break;
      // The rest are dropped uncounted: if they lead anywhere new, later restarts will too.
      strays_.resize(std::min(strays_.size(), kMostWaitingRestarts));
      const Stray lowest = strays_.front();
      strays_.erase(strays_.begin());
      follow({{lowest.end.position, axes_near(lowest.end.position)}}, lowest.from_prior);
      if (fruitless_ > 0 && !strays_.empty() && !worth_following(strays_.front())) break;

      const std::vector<Stray> waiting = std::exchange(strays_, {});
      std::vector<Vector> starts;
      for (const Stray& stray : waiting) starts.push_back(stray.end.position);
      std::vector<RestartEnd> ends = multistart.descend(starts, peaks_, mattering_);
      for (size_t i = 0; i < ends.size(); ++i) take_in(std::move(ends[i]), waiting[i].from_prior);
    }
    for (const Stray& stray : std::exchange(strays_, {})) {
      unresolved_ += stray.from_prior && is_low(stray.end.potential) ? 1 : 0;
    }
  }

  [[nodiscard]] std::vector<Vector> axes_near(const Vector& position) const {
    const auto guides = std::span(peaks_).first(mattering_);
    const auto distance = [&](const Peak& peak) { return peak.distance_to(position); };
    return axes_of(std::ranges::min_element(guides, {}, distance)->shape);
  }

  [[nodiscard]] bool within_budget() const { return work_.budget().remaining() >= calls_to_leave_; }

  [[nodiscard]] bool explored_enough() const {
    // Among several peaks they go on until each with this share of the mass has drawn this many.
    constexpr double kCountedMass = 1e-3;
    constexpr size_t kEnoughStartsAtPeak = 4;
    size_t counted = 0;
    size_t fewest_starts = SIZE_MAX;
    for (const Peak& peak : std::span(peaks_).first(mattering_)) {
      if (peak.log_mass() - peaks_.front().log_mass() < std::log(kCountedMass)) continue;
      ++counted;
      fewest_starts = std::min(fewest_starts, peak.starts);
    }
    const size_t sent = prior_losses_.size();
    if (counted == 1) return sent >= kFewestRestarts;
    return sent >= kSearchMostRestarts || mattering_ == kMostPeaks ||
           (sent >= kFewestRestartsAmongPeaks && fewest_starts >= kEnoughStartsAtPeak);
  }

  void explore() {
    calls_to_leave_ = (1 - SearchPolicy::kRestartShareOfBudget) * work_.budget().remaining();
    Multistart multistart(target_, peaks_.front(), design_, fresh(), work_);
    Random random(fresh());
    fruitless_ = 0;
    while (!explored_enough() && within_budget()) {
      send_batch(multistart, random);
      follow_strays(multistart);
      const auto sent = static_cast<double>(prior_losses_.size());
      work_.progress(0.5 - 0.3 / (1 + sent / kFewestRestarts));
    }
  }

  // Where a bounded loss is flat, the posterior is the prior times a constant. No barrier parts
  // that from a narrow peak, yet it may hold much of the mass.
  void add_plateau() {
    // The loss has a plateau when beta times its interquartile range over the prior is below this.
    // The plateau is a peak of its own when the others are this many times narrower, by volume.
    constexpr double kPlateauRange = 4;
    constexpr double kPlateauVolumeRatio = 30;
    if (!proper_ || prior_losses_.empty()) return;
    Vector losses = prior_losses_;
    std::ranges::sort(losses);
    const double range = losses[3 * losses.size() / 4] - losses[losses.size() / 4];
    if (!(target_.beta * range < kPlateauRange)) return;

    Peak plateau{.shape = {1, prior_centre(space_), Matrix::zero(space_.dimension())},
                 .loss = losses[losses.size() / 2]};
    const Vector sds = prior_sds(space_);
    for (size_t j = 0; j < sds.size(); ++j) plateau.shape.scale(j, j) = sds[j];
    Vector state(sds.size());
    plateau.potential = target_.beta * plateau.loss - space_.constrain(plateau.shape.centre, state);
    const auto narrower = [&](const Peak& peak) {
      return log_diagonal_product(plateau.shape.scale) - log_diagonal_product(peak.shape.scale) >
             std::log(kPlateauVolumeRatio);
    };
    if (std::ranges::all_of(peaks_, narrower)) {
      plateau.starts = losses.size() / 2;
      plateau_centre_ = plateau.shape.centre;
      peaks_.push_back(std::move(plateau));
      order_peaks();
    }
  }

  Modes modes() {
    Modes found{.record = {.starts = prior_losses_.size(), .unresolved = unresolved_},
                .beta = target_.beta,
                .loss = peaks_.front().loss,
                .design = design_,
                .warnings = warnings_};
    double total = 0;
    for (const Peak& peak : std::span(peaks_).first(mattering_)) {
      total += found.record.peaks.emplace_back(peak.shape).weight =
          std::exp(peak.log_mass() - peaks_.front().log_mass());
      found.record.starts_at_peak.push_back(peak.starts);
    }
    for (Component& shape : found.record.peaks) {
      shape.weight /= total;
      if (shape.centre == plateau_centre_) found.record.plateau_mass = shape.weight;
    }
    if (!nan_message_.empty()) {
      found.warnings.insert(
          found.warnings.begin(),
          {"nan-in-search", "While the posterior was being located, " + nan_message_});
    }
    return found;
  }

  Target target_;
  const ParameterSpace& space_;
  const SearchLimits& limits_;
  Stream stream_;
  Work& work_;
  double dimension_;
  bool proper_;
  uint64_t streams_used_ = 0;
  Vector first_start_;
  Vector plateau_centre_;
  BlockDesign design_;  // With which the lowest peak was found.

  // Those that do not matter stay, so that restarts which end there need no following.
  std::vector<Peak> peaks_;
  size_t mattering_ = 0;
  std::vector<Stray> strays_;
  Vector prior_losses_;  // At each restart's start from the prior.
  size_t fruitless_ = 0;
  size_t unresolved_ = 0;
  double calls_to_leave_ = 0;
  std::string nan_message_;  // Of the first NaN that it met.
  std::vector<Warning> warnings_;
};

}  // namespace

Target prepared_at(Target target, const Vector& state) {
  target.loss = target.loss.prepared(target.space->theta(state));
  return target;
}

Modes find_modes(const Target& target, const std::vector<Vector>& hints, const SearchLimits& limits,
                 const BetaFromPeaks& choose_beta, const Stream& stream, Work& work) {
  return Search(target, limits, stream, work).run(hints, choose_beta);
}

}  // namespace scbd

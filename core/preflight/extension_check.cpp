// Only differences between states move a posterior. Along an axis of one posterior sd, an error s
// in the slope of beta times the loss moves the mean by s sd, and an error c in its curvature
// divides the variance by 1 + c. So each way to the loss is reduced to these contrasts.
#include "preflight/extension_check.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/format.hpp"
#include "simulations/states.hpp"
#include "weight/block_estimator.hpp"

namespace scbd {
namespace {

constexpr double kProbeReach = 2;  // In sds.
constexpr size_t kReplicates = 16;

// Unbiased for the loss up to a constant, from about `points` points. NaN if theta is impossible.
// One stream drives the same random numbers at every theta.
using WayToLoss =
    std::function<double(const Vector& theta, const Stream& stream, size_t points, Cost& cost)>;

struct Way {
  std::string name;
  WayToLoss estimate;
  bool exact = false;
};

std::string rule_that_is(const Target& target, bool iid) {
  for (const auto& offer : target.registry->rules()) {
    const Rule rule(offer);
    if (offer.origin.bundled() && rule.iid() == iid && !rule.periodic()) return rule.name();
  }
  throw RunFailed("the bundled block rules are missing.");
}

WayToLoss by_blocks(const Target& target, const BlockDesign& design) {
  return [target, design](const Vector& theta, const Stream& stream, size_t points, Cost& cost) {
    constexpr size_t kMostInputs = size_t{1} << 18;
    constexpr size_t kLargestCrossBlock = 16;
    const Rule rule(target.registry->rule(design.rule));
    const size_t most = design.estimator == Estimator::kCross
                            ? kLargestCrossBlock
                            : kMostInputs / std::max<size_t>(1, target.loss.info().input_count);
    BlockDesign sized = design;
    sized.size = rule.preferred_size(point_dimension(target.loss.info(), design.estimator),
                                     std::min(points, most));
    if (sized.size == 0 || sized.size > 2 * points)
      sized = {rule_that_is(target, true), points, 1, false, design.estimator};
    const BlockPlan plan(target, sized);
    Vector estimates(std::max<size_t>(1, points / sized.size));
    LossSession session = target.loss.open(cost);
    if (!BlockEstimator(target, plan, 1).estimate(session, theta, stream, 0, estimates)) {
      return std::nan("");
    }
    return std::reduce(estimates.begin(), estimates.end()) / static_cast<double>(estimates.size());
  };
}

Way by_reference(const Loss& loss) {
  return {"reference",
          [loss](const Vector& theta, const Stream& /*stream*/, size_t /*points*/, Cost& cost) {
            return loss.open(cost).reference(theta).value_or(NAN);
          },
          true};
}

Way by_density(const Loss& loss) {
  return {"density",
          [loss](const Vector& theta, const Stream& /*stream*/, size_t /*points*/, Cost& cost) {
            return loss.open(cost).loss_by_density(theta).value_or(NAN);
          },
          true};
}

// Scores that are simulated are repeated, until they have cost as many calls as the points would.
WayToLoss by_scores(const Loss& loss) {
  return [loss](const Vector& theta, const Stream& stream, size_t points, Cost& cost) {
    const size_t repeats = std::max<size_t>(1, points / loss.row_count());
    const uint64_t most_calls = cost.simulator_calls + points * loss.info().calls_per_point;
    LossSession session = loss.open(cost);
    double sum = 0;
    size_t done = 0;
    for (; done < repeats && cost.simulator_calls < most_calls; ++done) {
      sum += session.mean_score(theta, stream.word(done)).value_or(NAN);
    }
    return sum / static_cast<double>(done);
  };
}

WayToLoss by_features(const Loss& loss, const FeatureBasis& basis) {
  return [loss, basis](const Vector& theta, const Stream& stream, size_t points, Cost& cost) {
    constexpr size_t kLargestSet = 16;
    const size_t set_size = std::clamp<size_t>(points / 4, 1, kLargestSet);
    SimulatedState state{.count = std::max<size_t>(1, points / (4 * set_size)) * 4 * set_size,
                         .set_size = set_size};
    state.rows.resize(state.count * loss.row_layout().width);
    LossSession session = loss.open(cost);
    Random random(stream);
    if (!session.simulate_rows(theta, random, state.count, set_size, state.rows.data())) {
      return std::nan("");
    }
    return loss_of_halves(part_means(session, basis, state, 2));
  };
}

// The contrast in which two ways differ most clearly, and the most that any could differ by.
struct Gap {
  double size = 0;
  double standard_error = 0;
  double excess = -HUGE_VAL;  // Beyond the tolerance, in standard errors.
  bool in_slope = true;
  double could_hide = 0;
};

class ExtensionCheck {
 public:
  ExtensionCheck(const Problem& problem, const Location& location, Work& work)
      : problem_(problem), location_(location), work_(work), plain_(plain_target(problem)) {
    plain_.offset = location.offset;
    const Component& spread = location.pilot.proposal.spread;
    thetas_.push_back(problem.space.theta(problem.space.state(spread.centre)));
    for (const Vector& axis : axes_of(spread)) {
      for (const double step : {kProbeReach, -kProbeReach}) {
        thetas_.push_back(
            problem.space.theta(problem.space.state(plus(spread.centre, step, axis))));
      }
    }
    const BlockDesign& quiet = location.pilot.quiet_blocks.blocks;
    design_ = quiet.estimator == Estimator::kPointwise && !quiet.rule.empty()
                  ? quiet
                  : BlockDesign{rule_that_is(plain_, false)};
    evaluate_ = {"evaluate", by_blocks(plain_, design_)};
  }

  std::vector<Warning> run(const FeatureBasis* basis) {
    const std::vector<Way> ways = ways_in_use(basis);
    const double allowance =
        points_allowed() / static_cast<double>(std::max<size_t>(1, ways.size()));
    std::vector<Warning> warnings;
    for (const Way& way : ways) {
      const Gap gap = compare(way, allowance);
      const double hidden = gap.could_hide;
      if (hidden <= kResolved || problem_.loss.record().origins.front().bundled()) continue;
      warnings.push_back(
          {"extension-unchecked",
           fmt::format("The loss is too noisy for its extension `{}` to be compared closely with "
                       "`evaluate`: an error that moves the posterior by {} could hide. Run `scbd "
                       "plugin check`{}.",
                       way.name,
                       std::isfinite(hidden) ? format_figure(hidden, 2) + " sd" : "any amount",
                       work_.budget().limit() ? ", or raise budget.calls" : ""),
           hidden < 1 || (work_.budget().limit() && gap.excess <= kSuspect)
               ? Finding{Severity::kNote}
               : Finding{Severity::kCare,
                         fmt::format("the loss's `{}` could not be checked", way.name)}});
    }
    return warnings;
  }

 private:
  static constexpr double kClear = 5;       // Standard errors.
  static constexpr double kSuspect = 3;     // Standard errors.
  static constexpr double kResolved = 0.5;  // In sds.

  std::vector<Way> ways_in_use(const FeatureBasis* basis) {
    const Loss& loss = problem_.loss;
    const Settings& settings = problem_.settings;
    constexpr size_t kRowsForBasis = 128;
    const bool calibrated = problem_.calibrates() || problem_.beta_source == BetaSource::kData;
    std::vector<Way> ways;
    if (settings.sampler.method.uses_density()) return {by_density(loss)};
    if (loss.offers(Extension::kPrepare)) {
      ways.push_back({"prepare", by_blocks(located_target(problem_, location_), design_)});
    }
    if (basis != nullptr) {
      ways.push_back({"features", by_features(loss, *basis)});
    } else if (calibrated && loss.offers(Extension::kFeatures)) {
      const SimulationRequest request{
          {location_.pilot.proposal.spread.centre}, kRowsForBasis, stream_};
      const std::vector<SimulatedState> made = simulate_states(plain_, request, work_);
      if (!made.empty() && made.front().possible()) {
        ways.push_back(
            {"features", by_features(loss, loss.feature_basis({.beta = problem_.beta,
                                                               .rows = made.front().rows}))});
      }
    }
    if (calibrated && loss.offers(Extension::kScores)) {
      ways.push_back({"scores", by_scores(loss)});
      ways.back().exact = is_exact(ways.back());
    }
    if (basis != nullptr || !settings.sampler.method.uses_blocks) return ways;
    if (loss.offers(Extension::kCross)) {
      ways.push_back({"cross", by_blocks(plain_, {rule_that_is(plain_, true), 1, 1, false,
                                                  Estimator::kCross})});
    }
    if (loss.offers(Extension::kReference) && settings.audit.enabled &&
        settings.audit.reference != ReferenceKind::kPooled) {
      ways.push_back(by_reference(loss));
    }
    return ways;
  }

  bool is_exact(const Way& way) {
    const auto values =
        work_.map(Fingerprint("exact way").text(way.name), 2, [&](size_t i, Cost& cost) {
          return Vector{way.estimate(thetas_.front(), stream_.child(i), 1, cost)};
        });
    return values[0] == values[1];
  }

  // The bundled plugins have tests of their own, so a run spends little on them. An iid estimate of
  // a mean over n rows needs about 100 n points a state to resolve a tenth of an sd.
  [[nodiscard]] double points_allowed() const {
    constexpr double kBundledShare = 0.02;
    constexpr double kShareOfBudget = 0.2;
    constexpr double kPointsPerRow = 1000;
    constexpr double kLeastPoints = 4e6;
    constexpr double kMostPoints = 4e8;
    const ModelInfo& info = problem_.loss.info();
    const auto calls = static_cast<double>(std::max<uint64_t>(1, info.calls_per_point));
    const double so_far = static_cast<double>(work_.budget().spent()) / calls;
    const double wanted =
        problem_.loss.record().origins.front().bundled()
            ? kBundledShare * so_far
            : std::clamp(
                  kPointsPerRow * static_cast<double>(info.observation_count * thetas_.size()),
                  std::max(so_far, kLeastPoints), std::max(so_far, kMostPoints));
    return std::min(wanted, kShareOfBudget * work_.budget().remaining() / calls);
  }

  // Looks grow until noise can hide little. Each is fresh, so a second clear gap confirms a first.
  Gap compare(const Way& way, double allowance) {
    constexpr size_t kGrowth = 4;
    constexpr double kOverrunForSuspects = 16;
    // Fewer points may all miss the rare rows that carry the mean, and then show no noise either.
    // Where a point picks a row, the replicates together must meet each about eight times.
    constexpr size_t kLeastPoints = 64;
    const size_t points_to_blame = std::max<size_t>(
        kLeastPoints,
        problem_.loss.simulator() == nullptr ? problem_.loss.info().observation_count / 2 : 0);
    const auto per_point = static_cast<double>((way.exact ? 1 : 2) * kReplicates * thetas_.size());
    const Vector exact = way.exact ? contrasts(way, 1, 1).front() : Vector();
    Gap last{.could_hide = HUGE_VAL};
    for (size_t points = 16;; points *= kGrowth) {
      const double cost = per_point * static_cast<double>(points);
      const bool suspect = last.excess > kSuspect;
      const double most =
          std::min(suspect ? kOverrunForSuspects * allowance : allowance,
                   work_.budget().remaining() /
                       static_cast<double>(2 * problem_.loss.info().calls_per_point));
      if (cost > most || (!suspect && last.could_hide <= kResolved && points > kLeastPoints)) {
        last.could_hide += suspect ? std::abs(last.size) : 0;
        return last;
      }
      const Gap gap = gap_between(
          contrasts(evaluate_, points, kReplicates),
          way.exact ? std::vector(kReplicates, exact) : contrasts(way, points, kReplicates));
      if (gap.excess > kClear && last.excess > kSuspect && gap.in_slope == last.in_slope &&
          gap.size * last.size > 0 && points >= points_to_blame) {
        refuse(way, gap);
      }
      last = gap;
    }
  }

  // For each replicate: the slope and the curvature along each axis, in nats.
  std::vector<Vector> contrasts(const Way& way, size_t points, size_t replicates) {
    const auto replicate = [&](size_t index, Cost& cost) {
      Vector nats;
      for (const Vector& theta : thetas_) {
        work_.executor().check_cancelled();
        nats.push_back(problem_.beta *
                       way.estimate(theta, stream_.child(points).child(index), points, cost));
      }
      Vector found;
      for (size_t k = 1; k < nats.size(); k += 2) {
        found.push_back((nats[k] - nats[k + 1]) / (2 * kProbeReach));
        found.push_back((nats[k] + nats[k + 1] - 2 * nats[0]) / (kProbeReach * kProbeReach));
      }
      return found;
    };
    return work_.map(Fingerprint("extension check").text(way.name).integer(points), replicates,
                     replicate);
  }

  static Gap gap_between(const std::vector<Vector>& own, const std::vector<Vector>& other) {
    constexpr double kTolerance = 0.1;
    constexpr double kRelativeTolerance = 0.05;
    constexpr auto kCount = static_cast<double>(kReplicates);
    Gap worst;
    // Around groups the axes are far longer than a posterior's sd, as the curvature shows.
    const auto squared_sds = [&](size_t k) {
      double curvature = 0;
      for (const Vector& replicate : own) curvature += replicate[k | 1] / kCount;
      return std::fmax(1.0, curvature);
    };
    for (size_t k = 0; k < own.front().size(); ++k) {
      double level = 0;
      double mean = 0;
      double squares = 0;
      for (size_t i = 0; i < kReplicates; ++i) {
        level += own[i][k] / kCount;
        mean += (other[i][k] - own[i][k]) / kCount;
      }
      if (std::isnan(mean)) continue;  // An impossible state.
      for (size_t i = 0; i < kReplicates; ++i)
        squares += std::pow(other[i][k] - own[i][k] - mean, 2);
      const double error = std::sqrt(squares / (kCount - 1) / kCount);
      const double excess =
          (std::abs(mean) - kTolerance - kRelativeTolerance * std::abs(level)) / error;
      const double unit = k % 2 == 0 ? std::sqrt(squared_sds(k)) : squared_sds(k);
      const double could_hide = std::max(worst.could_hide, kTolerance + kClear * error / unit);
      if (excess > worst.excess) worst = {mean, error, excess, k % 2 == 0};
      worst.could_hide = could_hide;
    }
    return worst;
  }

  [[noreturn]] void refuse(const Way& way, const Gap& gap) const {
    throw RunFailed(fmt::format(
        "the extension `{0}` of loss \"{1}\" disagrees with its `evaluate`. Over one sd of the "
        "posterior, at this run's beta, their {2} differ by {3} nats (standard error {4}), so the "
        "posterior would be wrong. Both must give the same loss, factors included, up to a "
        "constant. Mend one of them, or offer no `{0}`.",
        way.name, problem_.loss.record().name, gap.in_slope ? "slopes" : "curvatures",
        format_figure(std::abs(gap.size), 2), format_figure(gap.standard_error, 1)));
  }

  const Problem& problem_;
  const Location& location_;
  Work& work_;
  Target plain_;
  Stream stream_ = Stream(problem_.settings.seed, Purpose::kExtensions);
  std::vector<Vector> thetas_;  // The centre, and then both ends of each axis.
  BlockDesign design_;
  Way evaluate_;
};

}  // namespace

std::vector<Warning> check_extensions(const Problem& problem, const Location& location,
                                      const FeatureBasis* basis, Work& work) {
  if (problem.settings.sampler.method.needs == Extension::kLearner) return {};
  if (problem.beta == 0 || location.outcome == PilotOutcome::kTooNoisy) return {};
  work.enter("locate");
  return ExtensionCheck(problem, location, work).run(basis);
}

}  // namespace scbd

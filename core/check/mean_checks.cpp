#include <fmt/format.h>

#include <cmath>

#include "check/checks.hpp"
#include "check/moments.hpp"
#include "simulations/states.hpp"

namespace scbd::check {
namespace {

struct Estimate {
  double mean = 0;
  double standard_error = 0;
};

// Gives some independent values whose mean is the loss.
using Sampler = std::function<Numbers(const Numbers& theta, Random& random)>;

Estimate estimate(const Sampler& sample, const Numbers& theta, Random& random, Reporter& reporter,
                  double least = 500) {
  constexpr double kMost = 1e6;
  Moments moments;
  for (const Budget budget(0.1);
       moments.count() < least || (moments.count() < kMost && !budget.spent());) {
    for (const double value : sample(theta, random)) moments.add(value);
    reporter.alive();
  }
  return {moments.mean(), moments.standard_error()};
}

Sampler pointwise(Probe& probe) {
  return [&probe](const Numbers& theta, Random& random) {
    return probe.evaluate(theta, Inputs(probe.loss().info(), 256, random));
  };
}

[[noreturn]] void refuse_impossible(const std::string& check, const std::string& where) {
  throw Finding(check, where + " is impossible here, but not for `evaluate`",
                "Return SCBD_IMPOSSIBLE for the same thetas in every function.");
}

Sampler cross_pairs(Probe& probe) {
  return [&probe](const Numbers& theta, Random& random) {
    constexpr size_t kSetSize = 3;
    constexpr size_t kBlocks = 40;
    const Inputs halves(probe.loss().info(), 2 * kSetSize * kBlocks, random);
    AlignedDoubles estimates(padded(kBlocks));
    if (!probe.session().cross(theta, halves.batch(), kSetSize, nullptr, estimates.data())) {
      refuse_impossible("cross pairs", probe.at(theta));
    }
    return Numbers(estimates.begin(), estimates.begin() + kBlocks);
  };
}

Sampler squared_features(Probe& probe, const Numbers& first_theta, Random& first_random) {
  const auto simulate = [&probe](const Numbers& theta, Random& random) {
    SimulatedState state{.count = 32, .set_size = 4};
    state.rows.resize(state.count * probe.loss().row_layout().width);
    if (!probe.session().simulate_rows(theta, random, state.count, state.set_size,
                                       state.rows.data())) {
      refuse_impossible("rows", probe.at(theta));
    }
    return state;
  };
  const FeatureBasis basis = probe.loss().feature_basis(
      {.most_features = 32, .rows = simulate(first_theta, first_random).rows});
  return [&probe, simulate, basis](const Numbers& theta, Random& random) {
    return Numbers{loss_of_halves(part_means(probe.session(), basis, simulate(theta, random), 2))};
  };
}

// Scores may lack a constant, so this compares steps from the first theta, on shared inputs.
std::string compare_scores(Probe& probe, const std::vector<Numbers>& thetas, Random& random,
                           Reporter& reporter) {
  const Loss& loss = probe.loss();
  const auto mean_score = [&](const Numbers& theta, uint64_t seed) {
    const std::optional<double> mean = probe.session().mean_score(theta, seed);
    if (!mean) refuse_impossible("scores", probe.at(theta));
    return *mean;
  };
  const Sampler score_steps = [&](const Numbers& theta, Random& source) {
    const uint64_t seed = source.word();
    return Numbers{mean_score(theta, seed) - mean_score(thetas.front(), seed)};
  };
  const Sampler loss_steps = [&](const Numbers& theta, Random& source) {
    const Inputs inputs(loss.info(), 256, source);
    return plus(probe.evaluate(theta, inputs), -1, probe.evaluate(thetas.front(), inputs));
  };
  double widest = 0;
  for (size_t i = 1; i < thetas.size(); ++i) {
    const Estimate own = estimate(loss_steps, thetas[i], random, reporter);
    const Estimate other = estimate(score_steps, thetas[i], random, reporter, 30);
    const double error = std::hypot(own.standard_error, other.standard_error);
    const double slack = kStandardErrors * error + 1e-6 * std::abs(own.mean);
    if (std::abs(own.mean - other.mean) > slack) {
      throw Finding(
          "scores",
          fmt::format("from {} to {} their mean changes by {:.6g}, but that of `evaluate` "
                      "by {:.6g}; the gap's standard error is {:.2g}",
                      probe.at(thetas.front()), probe.at(thetas[i]), other.mean, own.mean, error),
          "The scores' mean over the observations must be the loss, every factor "
          "included. Only a constant may be left out.");
    }
    widest = std::max(widest, slack);
  }
  return fmt::format("they change as `evaluate` does; a gap above {:.1g} would show", widest);
}

}  // namespace

void check_means(Probe& probe, const std::vector<Numbers>& thetas, Reporter& reporter) {
  const Loss& loss = probe.loss();
  Random random(Stream(5, Purpose::kCheck));
  std::vector<Estimate> means;

  const auto compare = [&](const char* check, const char* fix, const auto& other_mean) {
    reporter.check(check, [&] {
      double widest = 0;
      for (size_t i = 0; i < thetas.size(); ++i) {
        if (means.size() == i)
          means.push_back(estimate(pointwise(probe), thetas[i], random, reporter));
        const Estimate own = means[i];
        const Estimate other = other_mean(thetas[i]);
        const double error = std::hypot(own.standard_error, other.standard_error);
        const double slack = kStandardErrors * error + 1e-9 * std::abs(own.mean);
        if (std::abs(own.mean - other.mean) > slack) {
          throw Finding(check,
                        fmt::format("it gives {:.8g} at {}, but the mean of `evaluate` is {:.8g}; "
                                    "the gap's standard error is {:.2g}",
                                    other.mean, probe.at(thetas[i]), own.mean, error),
                        fix);
        }
        widest = std::max(widest, slack);
      }
      return fmt::format("the means agree; a bias above {:.1g} would show", widest);
    });
  };

  if (loss.offers(Extension::kReference)) {
    compare("reference",
            "The reference must be the exact mean of L(theta, x), constant terms included. Mend "
            "whichever is biased, or offer no reference: the audit then pools its estimates.",
            [&](const Numbers& theta) {
              const std::optional<double> value = probe.session().reference(theta);
              if (!value) refuse_impossible("reference", probe.at(theta));
              return Estimate{*value};
            });
  }
  if (loss.offers(Extension::kDensity)) {
    compare("density",
            "Minus the mean log density of the observed rows must be the mean of L(theta, x), "
            "constants included.",
            [&](const Numbers& theta) {
              const std::optional<double> value = probe.session().loss_by_density(theta);
              if (!value) refuse_impossible("density", probe.at(theta));
              return Estimate{*value};
            });
  }
  if (loss.offers(Extension::kCross)) {
    compare("cross pairs",
            "A block's estimate must be the mean of L over all pairs of its two sets; "
            "scbd/ext/cross.h gives the layout.",
            [&](const Numbers& theta) {
              return estimate(cross_pairs(probe), theta, random, reporter);
            });
  }
  if (loss.offers(Extension::kFeatures)) {
    Sampler features;
    compare("features",
            "The squared mean features and the mean remainder must add up to the loss, constants "
            "included; scbd/ext/features.h has the formula.",
            [&](const Numbers& theta) {
              if (!features) features = squared_features(probe, theta, random);
              return estimate(features, theta, random, reporter, 100);
            });
  }
  if (loss.offers(Extension::kScores) && thetas.size() < 2) {
    reporter.skip("scores", "only one possible theta was found");
  } else if (loss.offers(Extension::kScores)) {
    reporter.check("scores", [&] { return compare_scores(probe, thetas, random, reporter); });
  }
  if (loss.offers(Extension::kPrepare)) {
    compare("prepared model",
            "A prepared model must keep the mean at every theta: add back the exact mean of each "
            "control variate that it subtracts.",
            [&](const Numbers& theta) {
              Probe prepared(loss.prepared(thetas.front()), 1);
              return estimate(pointwise(prepared), theta, random, reporter);
            });
  }
}

}  // namespace scbd::check

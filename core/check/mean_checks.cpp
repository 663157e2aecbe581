#include <fmt/format.h>

#include <cmath>

#include "check/checks.hpp"
#include "check/moments.hpp"

namespace scbd::check {
namespace {

struct Estimate {
  double mean = 0;
  double standard_error = 0;
};

// Gives some independent values whose mean is the loss.
using Sampler = std::function<Numbers(const Numbers& theta, Random& random)>;

Estimate estimate(const Sampler& sample, const Numbers& theta, Random& random, Reporter& reporter) {
  constexpr double kLeast = 500;
  constexpr double kMost = 1e6;
  Moments moments;
  for (const Budget budget(0.1);
       moments.count() < kLeast || (moments.count() < kMost && !budget.spent());) {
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
  if (loss.offers(Extension::kCross)) {
    compare("cross pairs",
            "A block's estimate must be the mean of L over all pairs of its two sets; "
            "scbd/ext/cross.h gives the layout.",
            [&](const Numbers& theta) {
              return estimate(cross_pairs(probe), theta, random, reporter);
            });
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

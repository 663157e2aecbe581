#include "likelihood/likelihood_budget.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/bad_setting.hpp"
#include "runtime/density.hpp"
#include "runtime/features.hpp"

namespace scbd {

double rows_behind_a_parameter(const Problem& problem) {
  return static_cast<double>(problem.groups.separate() ? problem.groups.most_rows()
                                                       : problem.loss.density_rows().count());
}

double least_batch_calls(const Problem& problem) {
  return problem.loss.is_series() ? static_cast<double>(problem.loss.density_rows().count()) /
                                        static_cast<double>(problem.groups.count())
                                  : 1;
}

// A search takes over half of them. Series then need room for eight fresh ones, and for the check.
double least_likelihood_calls(const Problem& problem) {
  return std::max(3000.0, 25 * least_batch_calls(problem)) *
             static_cast<double>(problem.space.dimension() + 1) +
         (problem.loss.is_series() ? 5000 : 0);
}

// The bank and its copies for training then stay under a gigabyte.
double most_unbudgeted_calls(const Problem& problem) {
  const DensityRows& rows = problem.loss.density_rows();
  return 4e7 / static_cast<double>(1 + rows.column_count());
}

// N simulations place a mean no closer than sd sqrt(n / N), and under half of them are fresh.
// Groups spread them over a wider region.
double default_likelihood_calls(const Problem& problem) {
  const auto dimension = static_cast<double>(problem.space.dimension());
  return std::min(most_unbudgeted_calls(problem),
                  std::max({1e5, 3e4 * dimension, 200 * rows_behind_a_parameter(problem),
                            100 * (dimension + 1) * least_batch_calls(problem),
                            std::min(1e6, 2e4 * static_cast<double>(problem.groups.count()))}));
}

void require_enough_for_likelihood(const Problem& problem) {
  const Loss& loss = problem.loss;
  if (!problem.space.proper()) {
    const bool advises =
        loss.offers(Extension::kRows) && !loss.row_layout().robust_alternative.empty();
    throw BadSetting("prior", fmt::format("the method {} starts from draws of the prior, so every "
                                          "prior must be proper. Give the flat ones bounds{}",
                                          problem.settings.sampler.method.name,
                                          advises ? ", or use the loss \"" +
                                                        loss.row_layout().robust_alternative + '"'
                                                  : ""));
  }
  if (!loss.offers(Extension::kLearner)) return;
  if (loss.simulator() == nullptr) {
    throw BadSetting("loss",
                     "a loss that learns must open loss.simulator, and have its parameters");
  }
  if (!problem.simulations.empty()) return;
  const double needed = least_likelihood_calls(problem);
  if (const auto& limit = problem.settings.budget_calls;
      limit && static_cast<double>(*limit) < needed) {
    throw BadSetting("budget.calls",
                     fmt::format("{} calls are too few for an honest answer: at least {:.0f} are "
                                 "needed, and about {:.0f} "
                                 "would place the means within a fifth of an sd",
                                 *limit, needed, default_likelihood_calls(problem)));
  }
}

}  // namespace scbd

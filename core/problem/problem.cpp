#include "problem/problem.hpp"

#include <fmt/format.h>

#include <cmath>

#include "input/run_file.hpp"
#include "problem/data.hpp"
#include "problem/first_beta.hpp"
#include "problem/problem_checks.hpp"
#include "problem/stored_tables.hpp"

namespace scbd {
namespace {

class WarningList : public Observer {
 public:
  void warning(const Warning& warning) override { warnings.push_back(warning); }
  std::vector<Warning> warnings;
};

double total_beta(const BetaSettings& beta, const Loss& loss) {
  if (beta.automatic) {
    const std::optional<double> own = loss.own_beta();
    return own ? *own : first_beta(loss);
  }
  if (!beta.per_observation) {
    return beta.value;
  }
  const uint64_t count = loss.info().observation_count;
  if (count == 0) {
    throw BadSetting("beta.per_observation",
                     fmt::format("the loss \"{}\" has no number of observations; give beta as a "
                                 "plain number",
                                 loss.record().name));
  }
  const double total = beta.value * static_cast<double>(count);
  if (!std::isfinite(total)) {
    throw BadSetting("beta.per_observation", fmt::format("{} is too large", beta.value));
  }
  return total;
}

Problem assemble(const Settings& settings, const Environment& environment, WarningList& observer) {
  auto registry = std::make_shared<Registry>(environment.registry);
  load_plugins(*registry, settings.plugins, environment.plugin_folders, observer);
  const std::shared_ptr<const Table> table =
      with_label_columns(find_table(settings, environment.tables), settings);
  std::vector<std::shared_ptr<const Table>> simulations =
      find_simulations(settings, table.get(), environment.tables);
  const Loss loss =
      make_loss(*registry, settings, table,
                settings.loss.simulator.empty() && !simulations.empty()
                    ? std::optional(simulator_behind(*simulations.front(), table.get(), settings))
                    : std::nullopt);
  DataDoubts doubts = table ? data_doubts(*table, settings.loss.format, loss) : DataDoubts();
  for (const Warning& warning : doubts.warnings) observer.warning(warning);
  for (const Warning& warning : loss.record().warnings) observer.warning(warning);
  Problem problem{settings,
                  registry,
                  loss,
                  ParameterSpace(loss.info(), settings.prior),
                  total_beta(settings.beta, loss),
                  observer.warnings};
  if (settings.beta.automatic) {
    problem.beta_source = loss.own_beta() ? BetaSource::kLoss : BetaSource::kData;
  }
  if (SamplerSettings& sampler = problem.settings.sampler;
      !sampler.method_given && loss.offers(Extension::kDensity)) {
    sampler.method = *find_method(loss.offers(Extension::kLearner) ? "learned" : "exact");
  }
  if (problem.calibrates() && !problem.settings.sampler.method.uses_density()) {
    require_row_scores(loss, "calibration", "its intervals cannot be calibrated");
  }
  problem.far_outputs = std::move(doubts.far_outputs);
  problem.rows = describe_rows(table.get(), loss, settings.calibration);
  problem.groups = describe_groups(table.get(), loss, problem.space, settings.groups);
  problem.simulations = std::move(simulations);
  if (problem.groups.exist()) {
    std::ranges::move(group_label_doubts(*table, settings), std::back_inserter(problem.warnings));
  }
  problem.settings.loss.options = loss.record().options;
  problem.settings.loss.simulator_options = loss.record().simulator_options;

  // The default cap gives way to the limit; a cap that the user chose is checked against it.
  size_t& max_draws = problem.settings.sampler.max_draws;
  if (max_draws == SamplerSettings{}.max_draws) {
    max_draws = std::min<size_t>(max_draws, most_draws(problem));
  }
  check_problem(problem);
  return problem;
}

}  // namespace

std::optional<uint64_t> Problem::calls_of_exact_loss() const {
  const ModelInfo& info = loss.info();
  if (info.deterministic) return info.calls_per_point;
  const bool picks_rows = info.input_count == 1 && !info.normal_inputs && !info.seeded &&
                          info.observation_count > 0 && loss.simulator() == nullptr;
  if (!picks_rows || !loss.offers(Extension::kReference)) return std::nullopt;
  return info.observation_count * info.calls_per_point;
}

Problem make_problem(const Settings& settings, const Environment& environment) {
  WarningList observer;
  try {
    return assemble(settings, environment, observer);
  } catch (const BadSetting& failure) {
    std::string message = located(failure, settings).what();
    // A library that was skipped is the likely cause of an unknown name.
    for (const Warning& warning : observer.warnings) {
      if (warning.code == "plugin-skipped") {
        message += "\n" + warning.message;
      }
    }
    throw BadInput(message);
  }
}

}  // namespace scbd

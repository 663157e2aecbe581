#include "problem/problem.hpp"

#include <fmt/format.h>

#include <cmath>

#include "input/run_file.hpp"
#include "input/table_reader.hpp"
#include "input/text_file.hpp"
#include "problem/problem_checks.hpp"

namespace scbd {
namespace {

class WarningList : public Observer {
 public:
  void warning(const Warning& warning) override { warnings.push_back(warning); }
  std::vector<Warning> warnings;
};

std::shared_ptr<const Table> find_table(const Settings& settings, const Environment& environment) {
  const std::string& data = settings.loss.data;
  if (const auto given = environment.tables.find(data); given != environment.tables.end()) {
    return given->second;
  }
  if (data.empty()) {
    return nullptr;
  }
  const std::string path = resolve_path(settings.folder, data);
  for (const auto& [name, table] : environment.tables) {
    if (!name.empty() && resolve_path(settings.folder, name) == path) {  // As config.json has it.
      return table;
    }
  }
  return blame("loss.data", [&] { return std::make_shared<const Table>(read_table(path)); });
}

void warn_of_data(const Table& table, const LossRecord& record, Observer& observer) {
  if (!record.read_data) {
    observer.warning({"data-unused", fmt::format("The loss \"{}\" read nothing from {}. Check the "
                                                 "loss, or remove loss.data.",
                                                 record.name, table.source)});
    return;
  }
  for (const std::string& note : table.notes) {
    observer.warning({"table-layout",
                      fmt::format("{}: {}. If that is wrong, tidy the file.", table.source, note)});
  }
  if (record.dropped_rows > 0) {
    observer.warning(
        {"dropped-rows",
         fmt::format("Dropped {} of the {} rows of {} for missing cells, as "
                     "loss.missing asks. The posterior rests on the others.",
                     record.dropped_rows, table.columns.front().values.size(), table.source)});
  }
}

Loss make_loss(const Settings& settings, const Environment& environment, const Registry& registry,
               Observer& observer) {
  const LossSettings& wanted = settings.loss;
  const std::shared_ptr<const Table> table = find_table(settings, environment);
  Loss loss(registry, {wanted.name, wanted.options, wanted.simulator, wanted.simulator_options,
                       table, wanted.drop_missing, settings.folder});
  if (table) {
    warn_of_data(*table, loss.record(), observer);
  }
  return loss;
}

double total_beta(const BetaSettings& beta, const Loss& loss) {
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
  const Loss loss = make_loss(settings, environment, *registry, observer);
  Problem problem{settings,
                  registry,
                  loss,
                  ParameterSpace(loss.info(), settings.prior),
                  total_beta(settings.beta, loss),
                  observer.warnings};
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

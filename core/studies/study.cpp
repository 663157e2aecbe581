#include "studies/study.hpp"

#include <map>

#include "input/run_file.hpp"
#include "studies/common.hpp"

namespace scbd {

StudyReport run_study(const std::string& name, const Problem& problem, Executor& executor,
                      Observer& observer) {
  const std::map<std::string, void (*)(Study&)> studies{{"variance", variance_study},
                                                        {"budget", budget_study},
                                                        {"target", target_study},
                                                        {"sensitivity", sensitivity_study},
                                                        {"compare", compare_study}};
  Work work(executor, observer);
  Study study{problem, problem.settings.study, observer, work, {.study = name}};
  study.warn(problem.warnings);
  try {
    if (problem.beta_source == BetaSource::kData) {
      throw BadSetting("beta",
                       "a study needs a fixed beta. Give the one that \"scbd run\" chooses");
    }
    studies.at(name)(study);
  } catch (const BadSetting& failure) {
    throw located(failure, problem.settings);
  }
  for (const auto& [stage, cost] : work.settle()) study.report.cost += cost;
  return std::move(study.report);
}

}  // namespace scbd

#include "studies/variants.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "base/errors.hpp"
#include "input/table_reader.hpp"
#include "input/text_file.hpp"
#include "problem/data.hpp"

namespace scbd {
namespace {

std::shared_ptr<const Table> first_rows(Table table, size_t count) {
  if (count > table.lines.size()) {
    throw BadInput(fmt::format("{} has {} rows, not {}", table.source, table.lines.size(), count));
  }
  table.lines.resize(count);
  for (TableColumn& column : table.columns) {
    column.values.resize(count);
    std::erase_if(column.bad_cells, [&](const BadCell& cell) { return cell.row >= count; });
  }
  return std::make_shared<const Table>(std::move(table));
}

}  // namespace

Problem with_beta(Problem problem, double beta) {
  problem.beta = beta;
  problem.settings.beta = {beta};
  return problem;
}

Problem with_observations(Problem problem, size_t count) {
  LossSettings& loss = problem.settings.loss;
  const uint64_t before = problem.loss.info().observation_count;
  std::shared_ptr<const Table> table;
  if (!loss.data.empty()) {
    table = first_rows(read_table(resolve_path(problem.settings.folder, loss.data), loss.format),
                       count);
  } else if (auto options = nlohmann::json::parse(loss.options); options.contains("n")) {
    options["n"] = count;
    loss.options = options.dump();
  }
  problem.loss = make_loss(*problem.registry, problem.settings, table);
  const uint64_t after = problem.loss.info().observation_count;
  if (before == 0 || after == 0 || (after != count && loss.missing != Missing::kDrop)) {
    throw BadInput(
        fmt::format("the observations of the loss \"{}\" are neither the rows of a table "
                    "nor set by an option \"n\"; list values in study.beta instead",
                    loss.name));
  }
  problem.space = ParameterSpace(problem.loss.info(), problem.settings.prior);
  const double beta = problem.beta * static_cast<double>(after) / static_cast<double>(before);
  return with_beta(std::move(problem), beta);
}

}  // namespace scbd

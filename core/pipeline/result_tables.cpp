#include "pipeline/result_tables.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/density.hpp"
#include "runtime/open_simulator.hpp"

namespace scbd {
namespace {

// It ignores the names and the order of the columns, and how their labels are numbered.
uint64_t hash_of_outputs(const RowTable& table, size_t output_count) {
  uint64_t sum = 0;
  for (size_t j = 0; j < output_count; ++j) {
    Fingerprint column("outputs");
    for (size_t i = j; i < table.values.size(); i += table.names.size()) {
      const double cell = table.values[i];
      if (std::isnan(cell)) {
        column.text("");
      } else if (table.levels[j].empty()) {
        column.number(cell + 0.0);  // Minus zero becomes zero.
      } else {
        column.text(table.levels[j][static_cast<size_t>(cell)]);
      }
    }
    sum += column.value();
  }
  return sum;
}

std::shared_ptr<const RowTable> prior_draws(const ParameterSpace& space, uint64_t seed) {
  constexpr size_t kDraws = 2000;
  const auto table = std::make_shared<RowTable>();
  for (const std::string& name : space.names()) table->add_column(name);
  Random random(Stream(seed, Purpose::kSimulate).child(0));
  for (size_t k = 0; k < kDraws; ++k) {
    for (const double value : space.draw(random)) table->add_cell(value);
  }
  return table;
}

}  // namespace

RowTable observed_table(const Problem& problem) {
  const Loss& loss = problem.loss;
  RowTable table;
  std::vector<std::span<const double>> columns;
  if (loss.simulator() != nullptr && !loss.simulator()->columns().outputs.empty()) {
    const SimulatedColumns& known = loss.simulator()->columns();
    for (const auto* part : {&known.outputs, &known.covariates}) {
      for (const CleanColumn& column : *part) {
        table.add_column(column.name, column.logical ? std::vector<std::string>() : column.levels);
        columns.emplace_back(column.values);
      }
    }
  } else if (loss.offers(Extension::kDensity)) {
    for (const std::string& name : loss.density_names()) {
      table.add_column(name);
      columns.push_back(loss.density_rows().column(columns.size()));
    }
  }
  if (columns.empty()) return table;
  const Groups& groups = problem.groups;
  Vector members(columns.front().size());
  if (groups.exist()) {
    for (size_t g = 0; g < groups.count(); ++g) {
      for (const size_t place : groups.rows[g]) members[place] = static_cast<double>(g);
    }
    const bool taken = std::ranges::count(table.names, groups.column) > 0;
    table.add_column(groups.column + (taken ? "__" : ""), groups.labels);
    columns.emplace_back(members);
  }
  for (size_t i = 0; i < members.size(); ++i) {
    for (const std::span<const double> column : columns) table.add_cell(column[i]);
  }
  return table;
}

void add_tables(const Problem& problem, Result& result) {
  if (result.checks.fit) {
    const std::shared_ptr<const FitPictures>& pictures = result.checks.fit->pictures;
    if (!pictures->predictive.names.empty())
      result.tables["predictive"] = {pictures, &pictures->predictive};
    if (!pictures->residuals.names.empty())
      result.tables["residuals"] = {pictures, &pictures->residuals};
  }
  if (problem.space.proper())
    result.tables["prior"] = prior_draws(problem.space, problem.settings.seed);
  const auto observed = std::make_shared<const RowTable>(observed_table(problem));
  if (observed->names.empty()) return;
  result.tables["observed"] = observed;
  const Loss& loss = problem.loss;
  const size_t outputs = loss.offers(Extension::kDensity)
                             ? loss.density_rows().output_count()
                             : loss.simulator()->columns().outputs.size();
  result.outputs.assign(observed->names.begin(), observed->names.begin() + std::ptrdiff_t(outputs));
  result.covariates = problem.rows.covariates;
  if (result.checks.loo) result.checks.loo->rows_hash = to_hex(hash_of_outputs(*observed, outputs));
}

}  // namespace scbd

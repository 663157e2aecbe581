#include "simulations/stored.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <set>

#include "base/bad_setting.hpp"
#include "base/format.hpp"
#include "base/names.hpp"
#include "base/spelling.hpp"
#include "problem/stored_tables.hpp"
#include "runtime/open_simulator.hpp"

namespace scbd {
namespace {

class StoredTable {
 public:
  StoredTable(const Problem& problem, const Table& table)
      : problem_(problem),
        table_(table),
        access_(&table, false),
        data_(problem.loss.simulator()->columns()),
        unused_(table.columns.size(), true) {
    for (const std::string& name : problem.space.names()) {
      parameters_.push_back(read(access_.find(name), Reading::kNumbers, false).values);
    }
    for (const auto& [name, value] : problem.space.fixed()) require_fixed(name, value);
    if (const auto marks = position_of(kImpossibleColumn)) {
      impossible_ = read(*marks, Reading::kNumbers, false).values;
    }
    std::vector<Vector> covariates;
    for (const CleanColumn& column : data_.covariates) {
      covariates.push_back(read_like(column, access_.find(column.name), false));
    }
    for (const uint32_t position : output_positions()) {
      cells_.push_back(read_like(data_.outputs[cells_.size()], position, true));
    }
    cells_.insert(cells_.end(), covariates.begin(), covariates.end());
    refuse_other_columns();
  }

  // Neighbours with the same theta are one batch.
  [[nodiscard]] BankRound round() const {
    constexpr size_t kLargestBatch = 16;
    const ParameterSpace& space = problem_.space;
    BankRound round{data_.outputs.size(), cells_.size()};
    Vector state(parameters_.size());
    Vector last;
    size_t size = 0;
    for (size_t i = 0; i < cells_.front().size(); ++i) {
      for (size_t j = 0; j < state.size(); ++j) state[j] = parameters_[j][i];
      if (!std::isfinite(space.log_prior(state)) || !has_known_covariates(i)) continue;
      if (state != last || (size == kLargestBatch && !problem_.loss.is_series())) {
        round.groups.push_back(static_cast<uint32_t>(round.ends.size() % problem_.groups.count()));
        round.positions.push_back(position_within_bounds(state));
        round.ends.push_back(round.row_count());
        round.possible.push_back(impossible_.empty() || impossible_[i] == 0 ? 1 : 0);
        last = state;
        size = 0;
      }
      ++round.ends.back();
      ++size;
      for (const Vector& column : cells_) round.cells.push_back(column[i]);
    }
    return round;
  }

 private:
  // A grid may touch a bound, whose position is so far out that it would swamp all others.
  [[nodiscard]] Vector position_within_bounds(Vector state) const {
    constexpr double kTail = 1e-6;
    for (size_t j = 0; j < state.size(); ++j) {
      const Prior& prior = problem_.space.prior(j);
      if (state[j] == prior.lower()) state[j] = prior.quantile(kTail);
      if (state[j] == prior.upper()) state[j] = prior.quantile(1 - kTail);
    }
    return problem_.space.position(state);
  }

  [[nodiscard]] std::optional<uint32_t> position_of(const std::string& name) const {
    const auto is_it = [&](const TableColumn& column) {
      return folded(column.name) == folded(name);
    };
    if (std::ranges::none_of(table_.columns, is_it)) return std::nullopt;
    return access_.find(name);
  }

  CleanColumn read(uint32_t position, Reading reading, bool may_fail) {
    if (!unused_[position]) {
      throw BadInput(fmt::format(R"(column "{}" of {} cannot be both a parameter and data)",
                                 excerpt(table_.columns[position].name), table_.source));
    }
    unused_[position] = false;
    return access_.read({&position, 1}, reading, {}, may_fail ? 1 : 0).front();
  }

  // Labels get the data's numbers, and those that the data lack come after them.
  Vector read_like(const CleanColumn& observed, uint32_t position, bool may_fail) {
    const bool labelled = !observed.levels.empty() && !observed.logical;
    const bool has_labels = !table_.columns[position].levels.empty();
    CleanColumn column =
        read(position, labelled && has_labels ? Reading::kText : Reading::kNumbers, may_fail);
    if (!labelled) return column.values;
    if (!has_labels && !spell_as_numerals(observed, column)) {
      const auto is_stray = [&](double cell) {
        return cell < 0 || cell >= static_cast<double>(observed.levels.size()) ||
               cell > std::floor(cell);
      };
      if (observed.ordered && (may_fail || std::ranges::none_of(column.values, is_stray)))
        return column.values;
      throw BadInput(fmt::format(
          R"(column "{}" holds text in the data, but numbers in {}. List a label for each of 0, 1, )"
          "... in loss.options, as in {}",
          excerpt(observed.name), table_.source, levels_example(observed)));
    }
    std::vector<std::string> order = observed.levels;
    for (std::string& label : column.levels) {
      // Our own files put an apostrophe before what a spreadsheet would run.
      if (label.starts_with('\'') && std::ranges::count(order, label.substr(1)) > 0)
        label.erase(0, 1);
      const auto alike = [&](const std::string& known) {
        return loose_spelling(known) == loose_spelling(label);
      };
      // Another spelling stands for the data's only if it is the only one: AA is not Aa.
      const bool respelt = std::ranges::count_if(column.levels, alike) == 1 &&
                           std::ranges::count_if(observed.levels, alike) == 1;
      if (!respelt && std::ranges::count(order, label) == 0) order.push_back(label);
    }
    if (const auto stray = renumber(column, order)) {
      throw BadInput(fmt::format(R"({}: "{}" {})", table_.source, stray->label, stray->reason));
    }
    // A series cannot leave out the steps that have another label.
    if (!may_fail && problem_.loss.is_series() && order.size() > observed.levels.size()) {
      throw BadInput(fmt::format(
          R"(the series in {} have "{}" in column "{}", and the data do not. List all of its labels )"
          "in loss.options, as in {}",
          table_.source, excerpt(order.back()), excerpt(observed.name), levels_example(column)));
    }
    return column.values;
  }

  // A file keeps the labels "1" and "2" as numbers. False unless all of the data's are such.
  [[nodiscard]] bool spell_as_numerals(const CleanColumn& observed, CleanColumn& column) const {
    CleanColumn numerals{.values = Vector(observed.levels.size()), .levels = observed.levels};
    std::iota(numerals.values.begin(), numerals.values.end(), 0);
    if (!number_as_written(numerals)) return false;
    column.levels = observed.levels;
    for (double& cell : column.values) {
      if (std::isnan(cell)) continue;
      if (std::ranges::count(numerals.values, cell) != 1) {
        throw BadInput(fmt::format(R"(column "{}" of {} has {}, which is not one of the data's )"
                                   "labels: {}. List all of them in loss.options.levels",
                                   excerpt(observed.name), table_.source, cell,
                                   quoted_list(observed.levels)));
      }
      cell =
          static_cast<double>(std::ranges::find(numerals.values, cell) - numerals.values.begin());
    }
    return true;
  }

  void require_fixed(const std::string& name, double value) {
    const auto position = position_of(name);
    if (!position) return;
    for (const double cell : read(*position, Reading::kNumbers, false).values) {
      if (std::abs(cell - value) <= 1e-9 * std::abs(value)) continue;
      throw BadInput(fmt::format(R"(the prior fixes "{}" at {}, but {} has {}. Give it a prior, )"
                                 "or use simulations at that value",
                                 name, value, table_.source, cell));
    }
  }

  // By name, or by position where one side has no names.
  [[nodiscard]] std::vector<uint32_t> output_positions() const {
    std::vector<uint32_t> left;
    for (uint32_t j = 0; j < table_.columns.size(); ++j) {
      if (unused_[j] && table_.columns[j].kind != ColumnKind::kRowNames) left.push_back(j);
    }
    const bool nameless = std::ranges::all_of(data_.outputs, is_default_name, &CleanColumn::name) ||
                          std::ranges::all_of(left, is_default_name,
                                              [&](uint32_t j) { return table_.columns[j].name; });
    if (nameless && left.size() == data_.outputs.size()) return left;
    std::vector<uint32_t> named;
    for (const CleanColumn& column : data_.outputs) named.push_back(access_.find(column.name));
    return named;
  }

  // A parameter that was left out would be averaged over, by the design's law and unseen.
  void refuse_other_columns() const {
    for (size_t j = 0; j < table_.columns.size(); ++j) {
      const TableColumn& column = table_.columns[j];
      if (!unused_[j] || column.kind == ColumnKind::kRowNames || !varies(column)) continue;
      throw BadInput(fmt::format(
          R"(column "{}" of {} varies, but is no parameter, covariate or output of this fit. Give )"
          "it a prior, name it in loss.options.covariates, or remove it",
          excerpt(column.name), table_.source));
    }
  }

  [[nodiscard]] bool has_known_covariates(size_t row) const {
    for (size_t k = 0; k < data_.covariates.size(); ++k) {
      const auto labels = static_cast<double>(data_.covariates[k].levels.size());
      if (labels > 0 && cells_[data_.outputs.size() + k][row] >= labels) return false;
    }
    return true;
  }

  const Problem& problem_;
  const Table& table_;
  TableAccess access_;
  const SimulatedColumns& data_;
  std::vector<bool> unused_;
  std::vector<Vector> parameters_;  // Column after column, like the cells.
  std::vector<Vector> cells_;
  Vector impossible_;
};

// Simulations that count twice would seem more precise than they are.
void refuse_repeats(const Problem& problem, const Bank& stored) {
  constexpr size_t kComparedCells = 200;
  std::map<uint64_t, size_t> seen;
  for (size_t k = 0; k < stored.size(); ++k) {
    if (stored[k].cells.size() < kComparedCells) continue;
    const auto [first, added] = seen.emplace(
        Fingerprint("").numbers(std::span(stored[k].cells).first(kComparedCells)).value(), k);
    if (added) continue;
    throw BadSetting(
        kSimulationsKey,
        fmt::format("{} and {} begin with the same simulations. Give each once, and "
                    "each job its own --shard or seed",
                    problem.simulations[first->second]->source, problem.simulations[k]->source));
  }
}

void refuse_constant_parameters(const Problem& problem, const Bank& stored) {
  Batches all;
  for (const BankRound& round : stored) append_batches(round, all);
  for (size_t j = 0; j < problem.space.dimension(); ++j) {
    const auto differs = [&](const BankedBatch& one) {
      return one.position()[j] != all.front().position()[j];
    };
    if (std::ranges::any_of(all, differs)) continue;
    throw BadSetting(
        kSimulationsKey,
        fmt::format(R"(all of them have "{}" at {:.6g}, so they cannot show what it does. )"
                    "Fix it at that value, or give loss.simulator",
                    problem.space.names()[j], problem.space.state(all.front().position())[j]));
  }
}

}  // namespace

// Replicates at one theta are neighbours too. Where such a stretch is several times as long as the
// data's series, the row after that length tells which it is: a new start is more like the first
// row, and a next step more like the row before. If it is like both, either reading serves.
void part_replicates(size_t length, BankRound& round) {
  Batches batches;
  append_batches(round, batches);
  const auto is_multiple = [&](const BankedBatch& batch) {
    return batch.size() > length && batch.size() % length == 0;
  };
  int64_t votes_for_starts = 0;
  for (const BankedBatch& batch : batches) {
    for (size_t j = 0; j < round.width && is_multiple(batch); ++j) {
      const double next = batch.row(length)[j];
      const double lead =
          std::abs(next - batch.row(length - 1)[j]) - std::abs(next - batch.row(0)[j]);
      votes_for_starts += (lead > 0 ? 1 : 0) - (lead < 0 ? 1 : 0);
    }
  }
  if (votes_for_starts <= 0) return;
  BankRound parted{round.output_count, round.width};
  for (const BankedBatch& batch : batches) {
    const size_t parts = is_multiple(batch) ? batch.size() / length : 1;
    for (size_t k = 0; k < parts; ++k) {
      parted.positions.push_back(batch.position());
      parted.ends.push_back(parted.row_count() + batch.size() / parts);
      parted.groups.push_back(round.groups[batch.index]);
      parted.possible.push_back(round.possible[batch.index]);
    }
  }
  parted.cells = std::move(round.cells);
  round = std::move(parted);
}

Bank read_stored_simulations(const Problem& problem) {
  Bank stored;
  size_t rows = 0;
  for (const auto& table : problem.simulations) {
    stored.push_back(blame(kSimulationsKey, [&] { return StoredTable(problem, *table).round(); }));
    if (problem.loss.is_series()) part_replicates(problem.groups.most_rows(), stored.back());
    rows += stored.back().row_count();
  }
  refuse_repeats(problem, stored);
  const size_t needed = 100 * (problem.space.dimension() + 1);
  if (problem.loss.can_simulate() || stored.empty()) return stored;
  if (rows < needed) {
    throw BadSetting(kSimulationsKey,
                     fmt::format("only {} of them lie within the prior and have the data's "
                                 "conditions, and at least {} are needed",
                                 rows, needed));
  }
  refuse_constant_parameters(problem, stored);
  return stored;
}

// Outliers may lie beyond the outputs, but nothing is known of a covariate's other values.
std::string data_beyond_simulations(const Problem& problem, std::span<const BankedBatch> batches) {
  constexpr double kMostShareOfOutputs = 0.2;
  constexpr double kMargin = 0.05;
  if (problem.loss.is_series() && !batches.empty()) {
    const size_t steps = std::ranges::max(batches, {}, &BankedBatch::size).size();
    if (2 * steps < problem.groups.most_rows()) {
      return fmt::format("their longest series has {}, and the data's has {}",
                         count_of(steps, "step"), problem.groups.most_rows());
    }
  }
  const SimulatedColumns& columns = problem.loss.simulator()->columns();
  for (size_t j = 0; j < columns.outputs.size() + columns.covariates.size(); ++j) {
    const bool given = j >= columns.outputs.size();
    const CleanColumn& column =
        given ? columns.covariates[j - columns.outputs.size()] : columns.outputs[j];
    double least = HUGE_VAL;
    double most = -HUGE_VAL;
    std::vector<bool> seen(column.levels.size());
    for (const BankedBatch& batch : batches) {
      for (size_t i = 0; i < batch.size(); ++i) {
        const double cell = batch.row(i)[j];
        least = std::fmin(least, cell);
        most = std::fmax(most, cell);
        if (cell >= 0 && cell < static_cast<double>(seen.size()))
          seen[static_cast<size_t>(cell)] = true;
      }
    }
    const double margin = kMargin * (most - least);
    const auto beyond = std::ranges::count_if(column.values, [&](double cell) {
      return !std::isnan(cell) && (seen.empty() ? !(cell >= least - margin && cell <= most + margin)
                                                : !seen[static_cast<size_t>(cell)]);
    });
    if (static_cast<double>(beyond) <=
        (given ? 0 : kMostShareOfOutputs) * static_cast<double>(column.values.size())) {
      continue;
    }
    return fmt::format(R"(in {} of the data, "{}" has a value {})", count_of(beyond, "row"),
                       excerpt(column.name),
                       seen.empty() ? fmt::format("beyond their {:.4g} to {:.4g}", least, most)
                                    : "that none of them has");
  }
  return "";
}

// Of a stored cell and two new ones, each is as likely as the others to be the least, or to lie in
// the middle. That holds for any law, so signs make an exact test.
void compare_with_simulator(const Problem& problem, const Bank& stored, Work& work) {
  constexpr size_t kTriples = 300;
  constexpr double kMostZ = 4.5;
  if (!problem.loss.can_simulate() || problem.loss.is_series() || stored.empty()) return;
  work.enter("locate");
  const SimulatedColumns& columns = problem.loss.simulator()->columns();
  std::map<Vector, size_t> table_row_with;
  for (size_t i = 0; i < columns.outputs.front().values.size(); ++i) {
    Vector given;
    for (const CleanColumn& column : columns.covariates) given.push_back(column.values[i]);
    table_row_with.emplace(given, i);
  }
  Batches all;
  for (const BankRound& round : stored) append_batches(round, all);
  Batches tried;
  std::vector<PlannedBatch> plan;
  const size_t count =
      std::min<size_t>(all.size(), std::llround(work.budget().allowance(10 * kTriples) / 10));
  for (size_t k = 0; k < count; ++k) {
    const BankedBatch& batch = all[k * all.size() / count];
    const std::span<const double> given = batch.row(0).subspan(columns.outputs.size());
    const auto row = table_row_with.find(Vector(given.begin(), given.end()));
    if (row == table_row_with.end() || batch.failed(0)) continue;
    tried.push_back(batch);
    plan.push_back({batch.position(), 0, {row->second, row->second}});
  }
  const BankRound again =
      simulate_round(problem, plan, Stream(problem.settings.seed, Purpose::kReplay).child(0), work);
  for (size_t j = 0; j < columns.outputs.size(); ++j) {
    std::array<double, 2> sums{};
    std::array<double, 2> squares{};
    for (size_t k = 0; k < tried.size(); ++k) {
      const BankedBatch now{&again, k};
      if (now.failures() > 0) continue;
      const double old = tried[k].row(0)[j];
      const double first = now.row(0)[j];
      const double second = now.row(1)[j];
      const std::array gaps{old - first, std::abs(old - second) - std::abs(first - second)};
      for (size_t t = 0; t < gaps.size(); ++t) {
        sums[t] += gaps[t] == 0 ? 0 : std::copysign(1, gaps[t]);
        squares[t] += gaps[t] == 0 ? 0 : 1;
      }
    }
    if (std::abs(sums[0]) <= kMostZ * std::sqrt(squares[0]) &&
        std::abs(sums[1]) <= kMostZ * std::sqrt(squares[1])) {
      continue;
    }
    throw BadSetting(kSimulationsKey,
                     fmt::format(R"(they are not this simulator's: at the same theta, it gives )"
                                 R"(column "{}" another law. Leave out one or the other)",
                                 excerpt(columns.outputs[j].name)));
  }
}

}  // namespace scbd

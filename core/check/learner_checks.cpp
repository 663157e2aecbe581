#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <future>

#include "check/checks.hpp"
#include "runtime/density.hpp"

namespace scbd::check {
namespace {

// Batches at the first few possible thetas, in turn.
TrainingSet simulate_for_learner(const Loss& loss, const std::vector<Numbers>& thetas,
                                 Reporter& reporter) {
  constexpr size_t kThetas = 8;
  constexpr size_t kBatches = 128;
  constexpr size_t kBatchSize = 16;
  const DensityRows& observed = loss.density_rows();
  Numbers all_outputs;
  std::vector<size_t> all_table_rows;
  TrainingSet set{.lower = loss.info().lower, .upper = loss.info().upper};
  Random random(Stream(7, Purpose::kCheck));
  Cost cost;
  for (size_t b = 0; b < kBatches; ++b) {
    const Numbers& theta = thetas[b % std::min(kThetas, thetas.size())];
    std::vector<size_t> table_rows(kBatchSize);
    for (size_t& row : table_rows) row = random.below(observed.count());
    const Numbers outputs = loss.simulate(theta, random, table_rows, cost);
    reporter.alive();
    if (outputs.empty() ||
        !std::ranges::all_of(outputs, [](double value) { return std::isfinite(value); }))
      continue;
    all_outputs.insert(all_outputs.end(), outputs.begin(), outputs.end());
    all_table_rows.insert(all_table_rows.end(), table_rows.begin(), table_rows.end());
    set.thetas.insert(set.thetas.end(), theta.begin(), theta.end());
    set.batch_ends.push_back(all_table_rows.size());
  }
  if (set.batch_ends.empty()) {
    throw Finding("learner", "the simulator gave no rows at any theta that was tried",
                  "Add --run RUN.json, whose priors say where to look.", Verdict::kNeedsRunFile);
  }
  set.rows = observed.pick(all_table_rows);
  const size_t outputs = observed.output_count();
  for (size_t cell = 0; cell < all_outputs.size(); ++cell) {
    set.rows.column(cell % outputs)[cell / outputs] = all_outputs[cell];
  }
  return set;
}

void require_ordered_ranks(LossSession& session, const DensityFit& fit, LossSession::Theta theta,
                           const DensityRows& rows) {
  DensityRows below;
  DensityRows through;
  if (!session.cell_ranks(fit, theta, rows, below, through)) return;
  constexpr double kRounding = 1e-5;  // Of single precision.
  for (size_t j = 0; j < rows.output_count(); ++j) {
    for (size_t i = 0; i < rows.count(); ++i) {
      const double low = below.column(j)[i];
      const double high = through.column(j)[i];
      if (!(low >= -kRounding && low <= high + kRounding && high <= 1 + kRounding)) {
        throw Finding("density", fmt::format("cell_ranks gave {} and {} for a cell", low, high),
                      "Write two chances, of which the first is not the greater.");
      }
    }
  }
}

// For each batch's theta, the log densities of all rows under a new fit.
std::vector<AlignedDoubles> learned_logs(const Loss& loss, const TrainingSet& set,
                                         const std::function<void()>& alive) {
  const DensityFit fit = loss.begin_fit(set, {.seed = 1, .quickly = true});
  for (size_t part = 0; part < fit.part_count(); ++part) {
    while (!loss.advance(fit, part)) alive();
  }
  static_cast<void>(loss.cell_widths(fit, set.rows));
  Cost cost;
  LossSession session = loss.open(cost);
  const size_t width = set.lower.size();
  std::vector<AlignedDoubles> logs(set.batch_ends.size(), AlignedDoubles(set.rows.stride()));
  for (size_t b = 0; b < logs.size(); ++b) {
    if (!session.log_densities(fit, std::span(set.thetas).subspan(b * width, width), set.rows,
                               logs[b].data())) {
      throw Finding("density", "it is impossible at a theta where the simulator gave rows",
                    "Leave SCBD_IMPOSSIBLE to the simulator.");
    }
  }
  if (loss.ranks_cells()) {
    require_ordered_ranks(session, fit, std::span(set.thetas).first(width), set.rows);
  }
  return logs;
}

}  // namespace

void check_learner(const Loss& loss, const std::vector<Numbers>& thetas, Reporter& reporter) {
  if (loss.simulator() == nullptr) {
    throw Finding("learner", "the loss has no simulator with its own parameters",
                  "Open loss.simulator with open_simulated_table.");
  }
  const TrainingSet set = simulate_for_learner(loss, thetas, reporter);
  const auto alive = [&] { reporter.alive(); };
  std::vector<AlignedDoubles> logs;
  reporter.check("learner", [&] {
    logs = learned_logs(loss, set, alive);
    if (logs != learned_logs(loss, set, alive)) {
      throw Finding("learner", "the same simulations gave another fit",
                    "Take all randomness from the request's seed.");
    }
    return std::string("the same simulations give the same fit");
  });
  reporter.check("threads", [&] {
    auto other = std::async(std::launch::async, [&] { return learned_logs(loss, set, [] {}); });
    if (learned_logs(loss, set, alive) != logs || other.get() != logs) {
      throw Finding("threads", "two fits at once differ from one alone",
                    "Share nothing that changes between fits or workspaces.");
    }
    return std::string("two fits at once");
  });
  reporter.check("density", [&] {
    // The first row of each batch is no likelier, on average, under another batch's theta.
    double gain = 0;
    for (size_t b = 1; b < logs.size(); ++b)
      gain += logs[b][set.batch_ends[b - 1]] - logs[b - 1][set.batch_ends[b - 1]];
    if (!(gain > -0.1 * static_cast<double>(logs.size()))) {
      throw Finding("density", "rows are less likely at the theta that made them than at others",
                    "Write the log density itself, not its negative, in the order of the rows.");
    }
    return std::string(
        "rows are likelier at their own theta; not checked: that it integrates to 1");
  });
}

}  // namespace scbd::check

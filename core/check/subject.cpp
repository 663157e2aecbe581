#include "check/subject.hpp"

#include <algorithm>
#include <cmath>
#include <scbd/cpp/loss_adapter.hpp>
#include <scbd/cpp/simulator_adapter.hpp>

#include "base/bad_setting.hpp"
#include "base/names.hpp"
#include "base/random.hpp"
#include "check/simulator_as_loss.hpp"
#include "runtime/features.hpp"

namespace scbd::check {
namespace {

constexpr size_t kThetaCandidates = 64;

// For a loss that takes any simulator.
struct ShiftAndScale {
  static constexpr const char* kName = "shift-and-scale";
  static constexpr const char* kSummary = "";

  explicit ShiftAndScale(const sdk::Context& /*context*/) {}
  [[nodiscard]] static sdk::Description describe() {
    return {.parameters = {{"shift"}, {"scale", 0}}, .input_kind = SCBD_INPUT_NORMAL};
  }
  static void simulate(const scbd_batch& batch, double* outputs) {
    for (uint64_t i = 0; i < batch.count; ++i) {
      outputs[i] = batch.theta[0] + batch.theta[1] * batch.inputs[i];
    }
  }
};

// Stands between the host and a loss's `create`, to learn which columns it looks for.
struct ColumnSpy {
  static inline const Offer<scbd_loss>* watched = nullptr;
  static inline const scbd_context* host = nullptr;
  static inline std::vector<std::string> wanted;

  static scbd_status create(const scbd_loss* /*self*/, const scbd_context* context, void** model,
                            scbd_error* error) {
    host = context;
    scbd_context copy = *context;
    copy.find_column = [](const scbd_context*, const char* name, uint32_t* position,
                          scbd_error* failure) {
      const scbd_status status = host->find_column(host, name, position, failure);
      if (status != SCBD_OK && name != nullptr && std::ranges::count(wanted, name) == 0) {
        wanted.emplace_back(name);
      }
      return status;
    };
    return watched->table.create(watched->self, &copy, model, error);
  }
};

enum class Cells { kReal, kPositive, kBinary };

struct TableShape {
  size_t further_columns;  // After those that the loss asks for by name.
  Cells cells = Cells::kReal;
  bool axis = false;  // An evenly spaced first column, as time series and spectra have.
};

std::shared_ptr<const Table> made_up_table(std::vector<std::string> names, TableShape shape) {
  constexpr size_t kRows = 48;
  for (size_t j = 0; j < shape.further_columns; ++j) names.push_back("V" + std::to_string(j + 1));
  if (names.empty()) return nullptr;
  auto table = std::make_shared<Table>(Table{.source = "a made-up table"});
  Random random(Stream(1, Purpose::kCheck));
  for (const std::string& name : names) {
    TableColumn column{.name = name};
    for (size_t row = 0; row < kRows; ++row) {
      double value = random.normal();
      if (shape.cells == Cells::kPositive) value = std::exp(value / 2);
      if (shape.cells == Cells::kBinary) value = value > 0 ? 1 : 0;
      if (shape.axis && table->columns.empty()) value = 1000 + 2.5 * static_cast<double>(row);
      column.values.push_back(value);
    }
    table->columns.push_back(std::move(column));
  }
  return table;
}

// Moderate values first, then ever further out.
std::vector<Numbers> thetas_within_bounds(const Loss& loss) {
  const ModelInfo& info = loss.info();
  std::vector<Numbers> thetas;
  for (const Numbers& start : loss.suggested_starts()) {
    bool inside = true;
    for (size_t j = 0; j < start.size(); ++j) {
      inside = inside && start[j] > info.lower[j] && start[j] < info.upper[j];
    }
    if (inside) thetas.push_back(start);
  }
  Random random(Stream(2, Purpose::kCheck));
  while (thetas.size() < kThetaCandidates) {
    const double reach = 0.5 + static_cast<double>(thetas.size()) / 8;
    Numbers& theta = thetas.emplace_back();
    for (size_t j = 0; j < info.names.size(); ++j) {
      const double step = reach * (2 * random.uniform() - 1);
      const double lower = info.lower[j];
      const double upper = info.upper[j];
      if (std::isfinite(lower) && std::isfinite(upper)) {
        theta.push_back(std::lerp(lower, upper, 1 / (1 + std::exp(-2 * step))));
      } else if (std::isfinite(lower) || std::isfinite(upper)) {
        theta.push_back(std::isfinite(lower) ? lower + std::exp(step) / 2
                                             : upper - std::exp(step) / 2);
      } else {
        theta.push_back(step);
      }
    }
  }
  return thetas;
}

// From the middle half of each proper prior.
std::vector<Numbers> thetas_from_prior(const Problem& problem) {
  const ParameterSpace& space = problem.space;
  std::vector<Numbers> thetas;
  Random random(Stream(3, Purpose::kCheck));
  while (thetas.size() < kThetaCandidates) {
    Numbers position(space.dimension());
    for (double& coordinate : position) coordinate = random.uniform() - 0.5;
    Numbers state = space.state(position);
    for (size_t j = 0; j < state.size(); ++j) {
      if (space.prior(j).proper()) state[j] = space.prior(j).quantile(0.25 + random.uniform() / 2);
    }
    thetas.push_back(space.theta(state));
  }
  return thetas;
}

// `registry` and `first`, which hides an offer of the same name.
std::shared_ptr<Registry> extended(const Registry& registry, const scbd_loss* first) {
  auto copy = std::make_shared<Registry>();
  copy->add(first, {});
  copy->add(sdk::simulator_table<ShiftAndScale>(), {});
  for (const auto& offer : registry.simulators()) copy->add(offer.self, offer.origin);
  return copy;
}

Subject subject_of(const std::shared_ptr<Registry>& registry, const LossRequest& request,
                   std::string source, bool is_simulator) {
  Subject subject{.create = [registry, request] { return Loss(*registry, request); },
                  .source = std::move(source)};
  const Loss loss = subject.create();
  subject.thetas = thetas_within_bounds(loss);
  subject.rows = is_simulator ? loss.info().output_count : 1;
  return subject;
}

std::string describe_inputs(const std::string& options, const Table* table, bool simulator) {
  std::string text = options == "{}" ? "default options" : "options " + excerpt(options);
  if (table != nullptr) text += ", made-up data";
  return simulator ? text + ", a made-up simulator" : text;
}

[[noreturn]] void ask_for_run_file(const std::string& problem) {
  throw Finding("creation", problem,
                "If it needs particular options or data, add --run RUN.json, or put options that "
                "work in the schema's \"examples\". Otherwise mend `create` or `describe`.",
                Verdict::kNeedsRunFile);
}

// A simulator that needs covariates is tried with up to `most_made_up` made-up ones.
Subject simulator_subject(const Registry& registry, LossRequest request, size_t most_made_up) {
  request.name = SimulatorAsLoss::kName;
  std::string problem;
  for (size_t count = 0; count <= most_made_up; ++count) {
    if (count > 0) request.table = made_up_table({}, {count, Cells::kPositive});
    try {
      return subject_of(extended(registry, sdk::loss_table<SimulatorAsLoss>()), request,
                        describe_inputs(request.simulator_options,
                                        count > 0 ? request.table.get() : nullptr, false),
                        true);
    } catch (const Error& failure) {
      if (problem.empty()) problem = failure.what();
    }
  }
  ask_for_run_file(problem);
}

std::shared_ptr<const Table> covariates_of(const Loss& loss) {
  if (!loss.offers(Extension::kRows) || loss.row_layout().covariate_count == 0) return nullptr;
  const RowLayout& layout = loss.row_layout();
  auto table = std::make_shared<Table>(Table{.source = "the run's covariates"});
  for (size_t j = 0; j < layout.covariate_count; ++j) {
    table->columns.push_back({.name = layout.names[layout.output_count + j]});
    for (size_t i = j; i < layout.covariates.size(); i += layout.covariate_count) {
      table->columns.back().values.push_back(layout.covariates[i]);
    }
  }
  return table;
}

}  // namespace

Subject sample_loss(const Registry& registry, const std::string& name, const std::string& options) {
  constexpr size_t kMostNamedColumns = 200;
  ColumnSpy::watched = &registry.loss(name);
  static scbd_loss spy;
  spy = ColumnSpy::watched->table;
  spy.create = ColumnSpy::create;
  const auto watched = extended(registry, &spy);

  std::vector<std::string>& columns = ColumnSpy::wanted;
  std::string simulator;
  std::string problem;
  for (const TableShape shape : {TableShape{0},
                                 {1},
                                 {2},
                                 {1, Cells::kPositive},
                                 {2, Cells::kBinary},
                                 {4},
                                 {13, Cells::kReal, true}}) {
    for (bool learned = true; learned && columns.size() < kMostNamedColumns;) {
      const size_t known = columns.size();
      const auto table = made_up_table(columns, shape);
      try {
        return subject_of(watched, {name, options, simulator, "{}", table},
                          describe_inputs(options, table.get(), !simulator.empty()), false);
      } catch (const Error& failure) {
        const auto* setting = dynamic_cast<const BadSetting*>(&failure);
        learned = columns.size() > known;
        if (setting != nullptr && setting->key() == "loss.simulator" && simulator.empty()) {
          simulator = ShiftAndScale::kName;
          learned = true;
        }
        if (!learned && table != nullptr && problem.empty()) problem = failure.what();
      }
    }
  }
  ask_for_run_file(problem);
}

Subject sample_simulator(const Registry& registry, const std::string& name,
                         const std::string& options, const std::string& folder) {
  constexpr size_t kMostCovariates = 4;
  return simulator_subject(registry,
                           {.simulator = name, .simulator_options = options, .folder = folder},
                           kMostCovariates);
}

Subject loss_of_run(const Problem& problem) {
  return {.create = [&problem] { return make_problem(problem.settings, {*problem.registry}).loss; },
          .thetas = thetas_from_prior(problem),
          .source = "the run file's options and data"};
}

Subject simulator_of_run(const Problem& problem) {
  const LossSettings& loss = problem.settings.loss;
  Subject subject = simulator_subject(
      *problem.registry,
      {.simulator = loss.simulator,
       .simulator_options = loss.simulator_options,
       .table = covariates_of(problem.loss),
       .folder = problem.settings.folder,
       .failures = problem.loss.record().failures == Failures::kError ? Failures::kError
                                                                      : Failures::kPenalise},
      0);
  if (subject.create().info().names == problem.loss.info().names) {
    subject.thetas = thetas_from_prior(problem);
  }
  return subject;
}

}  // namespace scbd::check

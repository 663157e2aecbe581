#include "runtime/creation.hpp"

#include <fmt/format.h>

#include <any>
#include <cmath>
#include <deque>
#include <exception>

#include "base/bad_setting.hpp"
#include "base/interrupt.hpp"
#include "base/version.hpp"
#include "runtime/abi.hpp"
#include "runtime/absent_simulator.hpp"
#include "runtime/assumptions.hpp"
#include "runtime/model_info.hpp"
#include "runtime/open_simulator.hpp"
#include "runtime/options.hpp"
#include "runtime/simulator.hpp"
#include "runtime/table_access.hpp"

namespace scbd {
namespace {

// What a loss and its simulators share while they are created.
struct Creation {
  const Registry& registry;
  const LossRequest& request;
  TableAccess table;
  LossRecord record;
  bool serial = false;
  int depth = 0;
  std::shared_ptr<const OpenSimulator> simulator;  // The run file's.
  std::optional<Offer<scbd_simulator>> absent{};   // In its place.
  bool took_gaps = false;
};

struct CreatedModel {
  std::shared_ptr<const Instance> instance;
  ModelInfo info;
};

// Columns as the ABI lists them.
struct ColumnList {
  const char* const* names = nullptr;
  const scbd_column* const* columns = nullptr;
  uint32_t count = 0;
};

// A loss that passes columns of its own has settled how their text is numbered.
CleanColumn column_from_loss(const char* name, const scbd_column* given) {
  const scbd_column column = at_host_size(given);
  return {.name = name,
          .values = {column.values, column.values + column.row_count},
          .levels = {column.levels, column.levels + column.level_count},
          .ordered = true,
          .logical = (column.flags & SCBD_CELLS_LOGICAL) != 0};
}

void require_same_covariates(const std::string& owner, size_t taken, size_t given) {
  if (taken == given) {
    return;
  }
  throw BadSetting(
      "loss.options.covariates",
      taken == 0 ? fmt::format(
                       "{} takes no covariates. A plugin takes them by reading `covariates` in its "
                       "batches and setting `covariate_count` in its description",
                       owner)
                 : fmt::format("{} takes {} covariate{}, but is given {}", owner, taken,
                               taken == 1 ? "" : "s", given));
}

// The host's side of one call to `create`.
class Context {
 public:
  Context(Creation& creation, const Options& options) : creation_(creation), options_(options) {}

  template <class Table>
  CreatedModel create(const Offer<Table>& offer, const std::string& owner,
                      const SimulatedColumns& columns = {}) {
    const ColumnList covariates = keep_list({&columns.covariates});
    const ColumnList outputs = keep_list({&columns.outputs});
    std::vector<const char*> names;
    std::vector<uint32_t> kinds;
    for (const TableColumn& column : creation_.table.columns()) {
      names.push_back(column.name.c_str());
      kinds.push_back(kind_of(column));
    }
    const scbd_context context{
        .size = sizeof(scbd_context),
        .column_count = static_cast<uint32_t>(names.size()),
        .column_names = names.data(),
        .column_kinds = kinds.data(),
        .options = options_.text().c_str(),
        .folder = creation_.request.folder.c_str(),
        .host = this,
        .option_numbers = Helper<&Context::option_numbers>::call,
        .option_strings = Helper<&Context::option_strings>::call,
        .find_column = Helper<&Context::find_column>::call,
        .read_columns = Helper<&Context::read_columns>::call,
        .open_simulator = Helper<&Context::open_simulator>::call,
        .interrupted = []() -> int32_t { return task_interrupted() ? 1 : 0; },
        .open_conditional_simulator = Helper<&Context::open_conditional_simulator>::call,
        .covariate_names = covariates.names,
        .covariates = covariates.columns,
        .covariate_count = covariates.count,
        .failures = static_cast<uint32_t>(creation_.request.failures),
        .prior_range = Helper<&Context::prior_range>::call,
        .open_simulated_table = Helper<&Context::open_simulated_table>::call,
        .output_names = outputs.names,
        .outputs = outputs.columns,
        .output_count = outputs.count};
    ErrorBuffer error;
    void* model = nullptr;
    const scbd_status status = offer.table.create(offer.self, &context, &model, error.get());
    if (status != SCBD_OK) {
      // A helper's own error knows the key at fault, which the plugin's copy of it has lost.
      if (failure_ && error.message(status) == failure_message_) {
        std::rethrow_exception(failure_);
      }
      error.raise(status, owner);
    }
    auto instance = std::make_shared<Instance>(model, offer.table.destroy, std::move(simulators_));
    ModelInfo info = describe_model(offer.table.describe, model, owner);
    creation_.serial = creation_.serial || info.serial;
    return {std::move(instance), std::move(info)};
  }

  // A null name stands for the run file's simulator, here and below.
  std::shared_ptr<const OpenSimulator> make_simulator(const char* name, SimulatedColumns columns);

 private:
  // Makes a C function of a member: no exception may pass through the plugin.
  template <auto Member>
  struct Helper;
  template <class... Arguments, void (Context::*Member)(Arguments...)>
  struct Helper<Member> {
    static scbd_status call(const scbd_context* context, Arguments... arguments,
                            scbd_error* error) {
      Context& self = *static_cast<Context*>(context->host);
      try {
        (self.*Member)(arguments...);
        return SCBD_OK;
      } catch (const std::exception& failure) {
        const auto* ours = dynamic_cast<const Error*>(&failure);
        self.failure_ = std::current_exception();
        self.failure_message_ = failure.what();
        return scbd_fail(error, ours ? static_cast<scbd_status>(ours->status()) : SCBD_FAILED,
                         failure.what());
      }
    }
  };

  static uint32_t kind_of(const TableColumn& column) {
    if (column.kind == ColumnKind::kRowNames) {
      return SCBD_COLUMN_ROW_NAMES;
    }
    return column.kind == ColumnKind::kText ? SCBD_COLUMN_TEXT : SCBD_COLUMN_NUMBERS;
  }

  template <class... Pointers>
  static void require_pointers(const Pointers*... pointers) {
    if (!(... && pointers)) {
      throw RunFailed("a plugin passed a null pointer to a helper of scbd_context");
    }
  }

  // Until `create` returns.
  template <class T>
  const T& keep(T value) {
    return kept_.emplace_back().emplace<T>(std::move(value));
  }

  const char* const* keep_pointers(const std::vector<std::string>& strings) {
    std::vector<const char*> pointers;
    pointers.reserve(strings.size());
    for (const std::string& text : strings) {
      pointers.push_back(text.c_str());
    }
    return keep(std::move(pointers)).data();
  }

  // It points into `column`.
  const scbd_column* keep_view(const CleanColumn& column) {
    return &keep(scbd_column{
        sizeof(scbd_column), static_cast<uint32_t>(column.levels.size()), column.values.size(),
        column.values.data(), keep_pointers(column.levels),
        (column.ordered ? SCBD_CELLS_ORDERED : 0) | (column.logical ? SCBD_CELLS_LOGICAL : 0)});
  }

  ColumnList keep_list(std::initializer_list<const std::vector<CleanColumn>*> parts) {
    std::vector<const char*> names;
    std::vector<const scbd_column*> views;
    for (const std::vector<CleanColumn>* part : parts) {
      for (const CleanColumn& column : *part) {
        names.push_back(column.name.c_str());
        views.push_back(keep_view(column));
      }
    }
    return {keep(names).data(), keep(views).data(), static_cast<uint32_t>(names.size())};
  }

  void option_numbers(const char* key, const double** values, uint64_t* count) {
    require_pointers(key, values, count);
    const std::vector<double>& numbers = keep(options_.numbers(key));
    *values = numbers.data();
    *count = numbers.size();
  }

  void option_strings(const char* key, const char* const** values, uint64_t* count) {
    require_pointers(key, values, count);
    const std::vector<std::string>& strings = keep(options_.strings(key));
    *values = keep_pointers(strings);
    *count = strings.size();
  }

  void prior_range(const char* name, double* lower, double* upper) {
    require_pointers(name, lower, upper);
    const PriorRanges& ranges = creation_.request.prior_ranges;
    const auto range = ranges.find(ranges.contains(name) ? name : "*");
    *lower = range != ranges.end() ? range->second.first : -HUGE_VAL;
    *upper = range != ranges.end() ? range->second.second : HUGE_VAL;
  }

  void find_column(const char* name, uint32_t* position) {
    require_pointers(name, position);
    *position = creation_.table.find(name);
  }

  void read_columns(const uint32_t* positions, uint32_t count, uint32_t flags,
                    const scbd_column** columns) {
    if (count > 0) {
      require_pointers(positions, columns);
    }
    const Reading reading = (flags & SCBD_READ_TEXT) == 0       ? Reading::kNumbers
                            : (flags & SCBD_READ_DECLARED) == 0 ? Reading::kText
                                                                : Reading::kDeclared;
    const Levels levels =
        reading == Reading::kDeclared ? options_.string_lists("levels") : Levels();
    for (const CleanColumn& column :
         keep(creation_.table.read({positions, count}, reading, levels))) {
      *columns++ = keep_view(column);
    }
  }

  void open_simulator(const char* name, const scbd_simulator** simulator, const void** model) {
    open_conditional_simulator(name, nullptr, nullptr, 0, simulator, model);
  }

  void open_conditional_simulator(const char* name, const char* const* covariate_names,
                                  const scbd_column* const* covariates, uint32_t covariate_count,
                                  const scbd_simulator** simulator, const void** model);
  void open_simulated_table(scbd_simulated_table* table);

  [[nodiscard]] const Offer<scbd_simulator>& simulator_offer(const char* name) const;
  void hand_over(const char* name, const std::shared_ptr<const OpenSimulator>& made,
                 const scbd_simulator** simulator, const void** model);

  Creation& creation_;
  const Options& options_;
  Instance::Uses simulators_;
  std::deque<std::any> kept_;
  std::exception_ptr failure_;
  std::string failure_message_;
};

std::string simulator_title(const Offer<scbd_simulator>& offer) {
  return fmt::format("simulator \"{}\"", offer.name);
}

const Offer<scbd_simulator>& Context::simulator_offer(const char* name) const {
  const LossRequest& request = creation_.request;
  if (name == nullptr && creation_.absent) return *creation_.absent;
  if (name == nullptr && request.simulator.empty()) {
    throw BadSetting("loss.simulator",
                     fmt::format(R"(loss "{}" needs a simulator, such as {{"name": "normal"}}; )"
                                 "`scbd plugin list` shows them all",
                                 request.name));
  }
  return *blame(name == nullptr ? "loss.simulator.name" : "loss", [&] {
    return &creation_.registry.simulator(name == nullptr ? request.simulator : name);
  });
}

std::shared_ptr<const OpenSimulator> Context::make_simulator(const char* name,
                                                             SimulatedColumns columns) {
  constexpr int kDeepest = 8;
  if (creation_.depth == kDeepest) {
    throw BadSetting("loss.simulator", "simulators open each other without end");
  }
  const Offer<scbd_simulator>& offer = simulator_offer(name);
  const std::string owner = simulator_title(offer);
  const Options options(name == nullptr ? creation_.request.simulator_options : "{}",
                        offer.table.options_schema, "loss.simulator.options", owner);
  ++creation_.depth;
  auto [instance, info] = Context(creation_, options).create(offer, owner, columns);
  --creation_.depth;
  if (info.deterministic) {
    throw BadInput(fmt::format("{} asks for neither random inputs nor seeds", owner));
  }
  require_same_covariates(owner, info.covariate_count, columns.covariates.size());
  if (name == nullptr) creation_.record.simulator_options = options.text();
  return std::make_shared<OpenSimulator>(offer.table, std::move(instance), std::move(info),
                                         std::move(columns));
}

void Context::hand_over(const char* name, const std::shared_ptr<const OpenSimulator>& made,
                        const scbd_simulator** simulator, const void** model) {
  const Offer<scbd_simulator>& offer = simulator_offer(name);
  const Failures failures = creation_.request.failures;
  if (name == nullptr) creation_.simulator = made;
  if (name != nullptr || !creation_.absent) {
    creation_.record.origins.push_back(offer.origin);
    if (name == nullptr) creation_.record.simulator = offer.name;
  }
  // What one simulator asks of another is no call of the run's.
  // A loss that knows its simulator may look inside the model, so it gets the model itself unless
  // the run needs the wrapper.
  const bool known = name != nullptr || offer.origin.path == creation_.record.origins.front().path;
  const bool bare = known && failures == Failures::kError && made->columns().covariates.empty();
  if (creation_.depth > 0 || bare) {
    *simulator = &made->table();
    *model = made->model();
    simulators_.push_back(made);
    return;
  }
  MeteredSimulator wrapped = metered(made, failures);
  *simulator = wrapped.table;
  *model = wrapped.instance->get();
  simulators_.push_back(std::move(wrapped.instance));
}

void Context::open_conditional_simulator(const char* name, const char* const* covariate_names,
                                         const scbd_column* const* covariates,
                                         uint32_t covariate_count, const scbd_simulator** simulator,
                                         const void** model) {
  require_pointers(simulator, model);
  SimulatedColumns columns;
  for (uint32_t j = 0; j < covariate_count; ++j) {
    require_pointers(covariate_names, covariates);
    columns.covariates.push_back(column_from_loss(covariate_names[j], covariates[j]));
  }
  hand_over(name, make_simulator(name, std::move(columns)), simulator, model);
}

void Context::open_simulated_table(scbd_simulated_table* table) {
  require_pointers(table);
  if (!SCBD_HAS(scbd_simulated_table, table, model)) {
    throw RunFailed("a plugin did not set the `size` of its scbd_simulated_table");
  }
  const Offer<scbd_simulator>& offer = simulator_offer(nullptr);
  const std::string owner = simulator_title(offer);
  const auto ask = [&](std::vector<CleanColumn> covariates) -> std::optional<StatedOutputs> {
    if (offer.table.extension == nullptr || !creation_.request.trial_thetas) return std::nullopt;
    const auto trial = make_simulator(nullptr, {.covariates = std::move(covariates)});
    return trial->state_outputs(creation_.request.trial_thetas(trial->info()),
                                creation_.record.trial_calls);
  };
  creation_.took_gaps = creation_.request.keep_missing && (table->flags & SCBD_TAKES_GAPS) != 0;
  const auto made = make_simulator(
      nullptr, read_simulated_columns(creation_.table, options_, owner, ask, creation_.took_gaps));
  const SimulatedColumns& columns = made->columns();
  require_matching_outputs(columns.outputs, options_, owner, made->info().output_count,
                           made->takes_labels());
  const ColumnList all = keep_list({&columns.outputs, &columns.covariates});
  table->output_count = static_cast<uint32_t>(columns.outputs.size());
  table->covariate_count = static_cast<uint32_t>(columns.covariates.size());
  table->names = all.names;
  table->columns = all.columns;
  hand_over(nullptr, made, &table->simulator, &table->model);
}

}  // namespace

CreatedLoss create_loss(const Registry& registry, const LossRequest& request) {
  const Offer<scbd_loss>& offer = *blame("loss.name", [&] { return &registry.loss(request.name); });
  const std::string owner = fmt::format("loss \"{}\"", offer.name);
  const Options options(request.options, offer.table.options_schema, "loss.options", owner);
  Creation creation{registry, request,
                    TableAccess(request.table.get(), request.drop_missing, request.as_release_1_1),
                    LossRecord{.name = offer.name,
                               .options = options.text(),
                               .simulator_options = "{}",
                               .origins = {offer.origin}}};

  if (request.absent_simulator) {
    Offer<scbd_simulator>& absent = creation.absent.emplace();
    absent = {absent_simulator(*request.absent_simulator), &absent.table, "loss.simulations"};
  }
  auto [instance, info] = Context(creation, options).create(offer, owner);
  if (request.keep_missing && !creation.took_gaps) {
    throw BadSetting("loss.missing", fmt::format(R"({} needs complete rows. Use "drop", or the )"
                                                 R"(loss "{}")",
                                                 owner, default_loss()));
  }
  if (!request.simulator.empty() && creation.record.simulator.empty()) {
    throw BadSetting("loss.simulator", fmt::format("{} takes no simulator", owner));
  }
  if (request.failures != Failures::kError && creation.record.origins.size() == 1 &&
      !creation.simulator) {
    throw BadSetting("loss.failures", fmt::format("{} uses no simulator that could fail", owner));
  }
  creation.record.failures = request.failures;
  info.serial = creation.serial;
  creation.record.read_data = creation.table.was_read();
  creation.record.dropped_rows = creation.table.dropped_rows();
  creation.record.dropped = creation.table.dropped_places();
  creation.record.listed_columns = creation.table.listed_columns();
  creation.record.data_hash = creation.table.hash();
  creation.record.columns_read.assign(creation.table.columns_read().begin(),
                                      creation.table.columns_read().end());
  CreatedLoss created{offer.table, std::move(instance), std::move(info), std::move(creation.record),
                      std::move(creation.simulator)};
  record_assumptions(created);
  return created;
}

std::shared_ptr<const OpenSimulator> open_simulator(const Registry& registry,
                                                    const std::string& name,
                                                    const std::string& options,
                                                    const std::string& folder) {
  const LossRequest request{.simulator = name, .simulator_options = options, .folder = folder};
  Creation creation{registry, request, TableAccess(nullptr, false)};
  return Context(creation, Options("{}", nullptr, "", "")).make_simulator(nullptr, {});
}

}  // namespace scbd

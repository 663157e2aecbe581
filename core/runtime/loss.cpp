#include "runtime/loss.hpp"

#include <fmt/format.h>
#include <pthread.h>

#include <array>

#include "base/errors.hpp"
#include "runtime/abi.hpp"
#include "runtime/loss_model.hpp"
#include "runtime/open_simulator.hpp"

namespace scbd {
namespace {

template <class Table>
Table find_extension(const CreatedLoss& loss, Extension extension) {
  const void* table = loss.table.extension != nullptr
                          ? loss.table.extension(loss.instance->get(), extension_id(extension))
                          : nullptr;
  return table != nullptr ? at_host_size(static_cast<const Table*>(table)) : Table{};
}

}  // namespace

const char* extension_id(Extension extension) {
  constexpr std::array kIds{SCBD_EXT_REFERENCE,  SCBD_EXT_CROSS,       SCBD_EXT_GRADIENT,
                            SCBD_EXT_POPULATION, SCBD_EXT_DISCREPANCY, SCBD_EXT_START,
                            SCBD_EXT_PREPARE,    SCBD_EXT_ROWS,        SCBD_EXT_FEATURES,
                            SCBD_EXT_BETA,       SCBD_EXT_SCORES,      SCBD_EXT_DENSITY,
                            SCBD_EXT_LEARNER};
  return kIds.at(static_cast<size_t>(extension));
}

Loss::Model::Model(CreatedLoss created) : CreatedLoss(std::move(created)) {
  const auto lock = turn();
  reference = find_extension<scbd_reference>(*this, Extension::kReference);
  cross = find_extension<scbd_cross>(*this, Extension::kCross);
  gradient = find_extension<scbd_gradient>(*this, Extension::kGradient);
  population = find_extension<scbd_population>(*this, Extension::kPopulation);
  discrepancy = find_extension<scbd_discrepancy>(*this, Extension::kDiscrepancy);
  start = find_extension<scbd_start>(*this, Extension::kStart);
  prepare = find_extension<scbd_prepare>(*this, Extension::kPrepare);
  rows = find_extension<scbd_rows>(*this, Extension::kRows);
  features = find_extension<scbd_features>(*this, Extension::kFeatures);
  beta = find_extension<scbd_beta>(*this, Extension::kBeta);
  scores = find_extension<scbd_scores>(*this, Extension::kScores);
  density = find_extension<scbd_density>(*this, Extension::kDensity);
  learner = find_extension<scbd_learner>(*this, Extension::kLearner);
  if (density.describe != nullptr && density.log_densities != nullptr) describe_density();
  if (scores.row_counts != nullptr) {
    row_counts = count_rows();
  }
  if (rows.describe != nullptr && rows.simulate != nullptr) {
    layout = describe_rows();
  }
  if (cross.estimate != nullptr && info.input_count % 2 != 0) {
    throw BadInput(fmt::format("{} offers {}, but its {} inputs do not split into two halves",
                               owner(), SCBD_EXT_CROSS, info.input_count));
  }
}

std::span<const double> Loss::Model::count_rows() const {
  ErrorBuffer error;
  const double* counts = nullptr;
  uint64_t count = 0;
  const scbd_status status = scores.row_counts(instance->get(), &counts, &count, error.get());
  if (status != SCBD_OK) {
    error.raise(status, owner());
  }
  return {counts, counts != nullptr ? count : 0};
}

Loss::Model::~Model() {
  const auto lock = turn();
  for (void* workspace : idle_) {
    table.destroy_workspace(workspace);
  }
  instance.reset();
  simulator.reset();
}

std::recursive_mutex& Loss::Model::serial_mutex() {
  static std::recursive_mutex mutex;
  // A forked child does not have the thread that may hold it.
  [[maybe_unused]] static const int kRenewed =
      pthread_atfork(nullptr, nullptr, [] { std::construct_at(&mutex); });
  return mutex;
}

void* Loss::Model::borrow_workspace() {
  if (table.create_workspace == nullptr) {
    return nullptr;
  }
  {
    const std::lock_guard lock(pool_mutex_);
    if (!idle_.empty()) {
      void* workspace = idle_.back();
      idle_.pop_back();
      return workspace;
    }
    idle_.reserve(++workspace_count_);
  }
  // Outside the pool's lock, for this may start a process.
  const auto lock = turn();
  ErrorBuffer error;
  void* workspace = nullptr;
  const scbd_status status = table.create_workspace(instance->get(), &workspace, error.get());
  if (status != SCBD_OK) {
    error.raise(status, owner());
  }
  return workspace;
}

void Loss::Model::return_workspace(void* workspace) noexcept {
  if (table.create_workspace != nullptr) {
    const std::lock_guard lock(pool_mutex_);
    idle_.push_back(workspace);
  }
}

Loss::Loss(const Registry& registry, const LossRequest& request)
    : model_(std::make_shared<Model>(create_loss(registry, request))) {}

const ModelInfo& Loss::info() const { return model_->info; }

const LossRecord& Loss::record() const { return model_->record; }

size_t Loss::row_count() const {
  return offers(Extension::kRows) ? model_->layout.observed_count() : model_->scored_rows();
}

std::span<const double> Loss::row_counts() const { return model_->row_counts; }

bool Loss::offers(Extension extension) const {
  switch (extension) {
    case Extension::kReference:
      return model_->reference.loss != nullptr;
    case Extension::kCross:
      return model_->cross.estimate != nullptr;
    case Extension::kGradient:
      return model_->gradient.gradient != nullptr && model_->gradient.bound != nullptr;
    case Extension::kPopulation:
      return model_->population.log_mgf != nullptr;
    case Extension::kDiscrepancy:
      return model_->discrepancy.distance != nullptr;
    case Extension::kStart:
      return model_->start.suggest != nullptr;
    case Extension::kPrepare:
      return model_->prepare.prepare != nullptr;
    case Extension::kRows:
      return model_->layout.width > 0;
    case Extension::kFeatures:
      return model_->layout.width > 0 && model_->features.create_basis != nullptr &&
             model_->features.destroy_basis != nullptr && model_->features.summarise != nullptr;
    case Extension::kBeta:
      return model_->beta.value != nullptr;
    case Extension::kScores:
      return model_->scores.row_scores != nullptr && info().observation_count > 0;
    case Extension::kDensity:
      return model_->observed.count() > 0;
    case Extension::kLearner:
      return offers(Extension::kDensity) && model_->learner.begin_fit != nullptr &&
             model_->learner.advance != nullptr && model_->learner.destroy_fit != nullptr;
  }
  return false;
}

void Loss::require(Extension extension, const std::string& user) const {
  if (!offers(extension)) {
    throw BadInput(fmt::format("{} needs the extension {}, which {} does not offer", user,
                               extension_id(extension), model_->owner()));
  }
}

LossSession Loss::open(Cost& cost) const { return {*model_, cost}; }

std::vector<std::vector<double>> Loss::suggested_starts() const {
  constexpr uint32_t kMostOthers = 8;
  if (!offers(Extension::kStart)) return {};
  const auto lock = model_->turn();
  const size_t width = info().names.size();
  std::vector<double> values((1 + kMostOthers) * width);
  uint32_t others = 0;
  ErrorBuffer error;
  const scbd_start& start = model_->start;
  scbd_status status = start.suggest(model_->instance->get(), values.data(), error.get());
  if (status == SCBD_IMPOSSIBLE) return {};
  if (status == SCBD_OK && start.suggest_others != nullptr) {
    status = start.suggest_others(model_->instance->get(), kMostOthers, &values[width], &others,
                                  error.get());
  }
  if (status != SCBD_OK && status != SCBD_IMPOSSIBLE) error.raise(status, model_->owner());
  std::vector<std::vector<double>> thetas;
  for (size_t k = 0; k <= std::min(others, kMostOthers); ++k)
    thetas.emplace_back(values.data() + k * width, values.data() + (k + 1) * width);
  return thetas;
}

Loss Loss::prepared(std::span<const double> centre) const {
  if (!offers(Extension::kPrepare)) {
    return *this;
  }
  const auto lock = model_->turn();
  ErrorBuffer error;
  void* made = nullptr;
  const scbd_status status =
      model_->prepare.prepare(model_->instance->get(), centre.data(), &made, error.get());
  if (status != SCBD_OK) {
    error.raise(status, model_->owner());
  }
  auto instance =
      std::make_shared<Instance>(made, model_->table.destroy, Instance::Uses{model_->instance});
  auto model = std::make_shared<Model>(
      CreatedLoss{model_->table, std::move(instance), info(), record(), model_->simulator});
  model->allowance = model_->allowance;
  return Loss(std::move(model));
}

const OpenSimulator* Loss::simulator() const {
  const OpenSimulator* simulator = model_->simulator.get();
  return simulator != nullptr && simulator->info().names == info().names ? simulator : nullptr;
}

std::vector<double> Loss::simulate(std::span<const double> theta, Random& random,
                                   std::span<const size_t> table_rows, Cost& cost) const {
  if (!model_->allowance->take(table_rows.size())) throw OutOfCalls();
  cost.simulator_calls += table_rows.size();
  const auto lock = model_->turn();
  return model_->simulator->simulate(theta, random, table_rows);
}

void Loss::allow_calls(uint64_t calls) const { model_->allowance->set(calls); }

uint64_t Loss::calls_since_allowed() const { return model_->allowance->used(); }

}  // namespace scbd

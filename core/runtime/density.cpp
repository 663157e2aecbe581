#include "runtime/density.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numeric>

#include "base/names.hpp"
#include "runtime/abi.hpp"
#include "runtime/loss_model.hpp"

namespace scbd {
namespace {

static_assert(DensityRows::kTiedWidth == SCBD_WIDTH_TIED);

scbd_density_rows abi_rows(const DensityRows& rows) {
  return {sizeof(scbd_density_rows), rows.count(), rows.stride(), rows.column(0).data()};
}

}  // namespace

DensityRows DensityRows::pick(std::span<const size_t> places) const {
  DensityRows picked(places.size(), output_count_, column_count_ - output_count_);
  for (size_t j = 0; j < column_count_; ++j) {
    for (size_t i = 0; i < places.size(); ++i) picked.column(j)[i] = column(j)[places[i]];
  }
  return picked;
}

void Loss::Model::describe_density() {
  ErrorBuffer error;
  scbd_density_info told{.size = sizeof(scbd_density_info)};
  if (const scbd_status status = density.describe(instance->get(), &told, error.get());
      status != SCBD_OK) {
    error.raise(status, owner());
  }
  if (told.output_count == 0 || told.columns == nullptr || told.names == nullptr ||
      info.observation_count == 0) {
    throw BadInput(fmt::format("{} offers {}, but describes or names no observed rows", owner(),
                               SCBD_EXT_DENSITY));
  }
  density_flags = told.flags;
  observed = DensityRows(info.observation_count, told.output_count, told.covariate_count);
  for (size_t j = 0; j < observed.column_count(); ++j) {
    density_names.emplace_back(told.names[j]);
    std::transform(told.columns[j], told.columns[j] + observed.count(), observed.column(j).begin(),
                   [](double cell) { return std::isnan(cell) ? DensityRows::kGap : cell; });
  }
}

const DensityRows& Loss::density_rows() const { return model_->observed; }

const std::vector<std::string>& Loss::density_names() const { return model_->density_names; }

bool Loss::allows_outliers() const { return (model_->density_flags & SCBD_DENSITY_OUTLIERS) != 0; }

bool Loss::is_series() const { return (model_->density_flags & SCBD_DENSITY_SERIES) != 0; }

bool Loss::ranks_cells() const { return model_->density.cell_ranks != nullptr; }

DensityFit Loss::begin_fit(const TrainingSet& set, const FitRequest& request) const {
  struct Handed {
    scbd_density_rows rows;
    scbd_simulations simulations;
  };
  const auto handed = std::make_shared<Handed>(Handed{abi_rows(set.rows), {}});
  handed->simulations = {.size = sizeof(scbd_simulations),
                         .flags = request.quickly ? SCBD_FIT_QUICKLY : 0,
                         .fit_index = static_cast<uint32_t>(request.index),
                         .fit_count = static_cast<uint32_t>(request.count),
                         .seed = request.seed,
                         .batch_count = set.batch_ends.size(),
                         .batch_ends = set.batch_ends.data(),
                         .thetas = set.thetas.data(),
                         .lower = set.lower.data(),
                         .upper = set.upper.data(),
                         .rows = &handed->rows,
                         .summary_count = set.rows.column_count() - density_rows().column_count()};
  ErrorBuffer error;
  void* made = nullptr;
  uint32_t parts = 0;
  const scbd_status status = model_->learner.begin_fit(
      model_->instance->get(), &handed->simulations, &made, &parts, error.get());
  if (status != SCBD_OK) error.raise(status, model_->owner());
  DensityFit fit;
  fit.fit_ = {made, [model = model_, handed](void* own) { model->learner.destroy_fit(own); }};
  fit.part_count_ = parts;
  return fit;
}

bool Loss::advance(const DensityFit& fit, size_t part) const {
  ErrorBuffer error;
  uint32_t done = 0;
  const scbd_status status =
      model_->learner.advance(fit.fit_.get(), static_cast<uint32_t>(part), &done, error.get());
  if (status != SCBD_OK) error.raise(status, model_->owner());
  return done != 0;
}

DensityRows Loss::cell_widths(const DensityFit& fit, const DensityRows& rows) const {
  DensityRows widths(rows.count(), rows.output_count(), 0);
  if (model_->density.cell_widths == nullptr) return widths;
  ErrorBuffer error;
  const scbd_density_rows given = abi_rows(rows);
  const scbd_status status = model_->density.cell_widths(
      model_->instance->get(), fit.fit_.get(), &given, widths.column(0).data(), error.get());
  if (status != SCBD_OK) error.raise(status, model_->owner());
  return widths;
}

// A density that reads its own copy of the table has the right mean, but not in another order.
std::optional<double> LossSession::loss_by_density(Theta theta) {
  const DensityRows& rows = model_->observed;
  AlignedDoubles logs(rows.stride());
  AlignedDoubles reversed(rows.stride());
  std::vector<size_t> places(rows.count());
  std::iota(places.rbegin(), places.rend(), 0);
  if (!log_densities({}, theta, rows, logs.data()) ||
      !log_densities({}, theta, rows.pick(places), reversed.data())) {
    return std::nullopt;
  }
  for (size_t i = 0; i < rows.count(); ++i) {
    if (!(std::abs(logs[i] - reversed[places[i]]) > 1e-4 * (1 + std::abs(logs[i])))) continue;
    throw RunFailed(model_->owner() +
                    " gave a row another log density when the rows came in another order. Its "
                    "`log_densities` must read each row from the cells that it is given.");
  }
  return -std::reduce(logs.data(), logs.data() + rows.count()) / static_cast<double>(rows.count());
}

// A learner is serial only because its simulator is, and this calls none.
template <class Function, class... Outputs>
bool LossSession::call_density(Function function, const DensityFit& fit, Theta theta,
                               const DensityRows& rows, Outputs... outputs) {
  ErrorBuffer error;
  const scbd_density_rows given = abi_rows(rows);
  const auto lock = fit.fit_ ? std::unique_lock<std::recursive_mutex>() : model_->turn();
  const scbd_status status = function(model_->instance->get(), workspace_, fit.fit_.get(),
                                      theta.data(), &given, outputs..., error.get());
  if (status == SCBD_IMPOSSIBLE) return false;
  if (status != SCBD_OK) {
    error.raise(status == SCBD_CANCELLED ? status : SCBD_FAILED,
                fmt::format("{} failed at theta ({})", model_->owner(),
                            format_state(model_->info.names, theta)));
  }
  cost_->evaluations += rows.count();
  return true;
}

bool LossSession::cell_ranks(const DensityFit& fit, Theta theta, const DensityRows& rows,
                             DensityRows& below, DensityRows& through) {
  below = through = DensityRows(rows.count(), rows.output_count(), 0);
  return call_density(model_->density.cell_ranks, fit, theta, rows, below.column(0).data(),
                      through.column(0).data());
}

bool LossSession::log_densities(const DensityFit& fit, Theta theta, const DensityRows& rows,
                                double* values) {
  if (!call_density(model_->density.log_densities, fit, theta, rows, values)) return false;
  const auto is_faulty = [](double value) { return !(value < HUGE_VAL); };
  if (rows.moved()) {
    std::replace_if(values, values + rows.count(), is_faulty, -HUGE_VAL);
  } else if (std::any_of(values, values + rows.count(), is_faulty)) {
    throw NotFinite(NAN, fmt::format("{} gave a log density that is NaN or +infinity at theta ({})",
                                     model_->owner(), format_state(model_->info.names, theta)));
  }
  return true;
}

}  // namespace scbd

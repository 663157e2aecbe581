#include "runtime/features.hpp"

#include <fmt/format.h>

#include <cmath>

#include "runtime/abi.hpp"
#include "runtime/loss_model.hpp"

namespace scbd {

RowLayout Loss::Model::describe_rows() const {
  scbd_rows_info raw{.size = sizeof(scbd_rows_info)};
  ErrorBuffer error;
  if (const scbd_status status = rows.describe(instance->get(), &raw, error.get());
      status != SCBD_OK) {
    error.raise(status, owner());
  }
  const bool conditional = raw.covariate_count > 0;
  if (raw.output_count == 0 || raw.width != raw.output_count + (conditional ? 1 : 0) ||
      raw.observed_count == 0 || raw.observed == nullptr || raw.names == nullptr ||
      (conditional && raw.covariates == nullptr)) {
    throw BadInput(fmt::format("{} describes rows that {} does not allow", owner(), SCBD_EXT_ROWS));
  }
  return {.width = raw.width,
          .output_count = raw.output_count,
          .covariate_count = raw.covariate_count,
          .input_count = raw.input_count,
          .observed = {raw.observed, raw.observed + raw.observed_count * raw.width},
          .covariates = {raw.covariates, raw.covariates + raw.observed_count * raw.covariate_count},
          .names = {raw.names, raw.names + raw.output_count + raw.covariate_count},
          .robust_alternative = raw.robust_alternative != nullptr ? raw.robust_alternative : ""};
}

const RowLayout& Loss::row_layout() const {
  require(Extension::kRows, "this step");
  return model_->layout;
}

FeatureBasis Loss::feature_basis(const BasisRequest& request) const {
  require(Extension::kFeatures, "this step");
  const scbd_basis_request raw{.size = sizeof(scbd_basis_request),
                               .flags = request.plain ? SCBD_BASIS_PLAIN : 0,
                               .most_features = static_cast<uint32_t>(request.most_features),
                               .smoothing = request.smoothing,
                               .beta = request.beta,
                               .rows = request.rows.data(),
                               .row_count = request.rows.size() / model_->layout.width};
  scbd_basis_info described{.size = sizeof(scbd_basis_info)};
  const auto lock = model_->turn();
  ErrorBuffer error;
  void* made = nullptr;
  const scbd_status status =
      model_->features.create_basis(model_->instance->get(), &raw, &made, &described, error.get());
  if (status != SCBD_OK) {
    error.raise(status, model_->owner());
  }
  FeatureBasis basis;
  basis.basis_ = std::shared_ptr<void>(made, [model = model_](void* unused) {
    const auto turn = model->turn();
    model->features.destroy_basis(unused);
  });
  basis.feature_count_ = described.feature_count;
  basis.least_loss_ = described.least_loss;
  if (described.feature_count > request.most_features) {
    throw RunFailed(fmt::format("{} made {} features when asked for at most {}", model_->owner(),
                                described.feature_count, request.most_features));
  }
  return basis;
}

std::optional<double> Loss::own_beta() const {
  if (!offers(Extension::kBeta)) {
    if (offers(Extension::kDensity)) return static_cast<double>(info().observation_count);
    return std::nullopt;
  }
  const auto lock = model_->turn();
  ErrorBuffer error;
  double beta = NAN;
  if (const scbd_status status = model_->beta.value(model_->instance->get(), &beta, error.get());
      status != SCBD_OK) {
    error.raise(status, model_->owner());
  }
  if (!(beta > 0) || !std::isfinite(beta)) {
    throw BadInput(fmt::format("{} offers {} as its beta, which must be positive and finite",
                               model_->owner(), beta));
  }
  return beta;
}

}  // namespace scbd

#include "common/row_score.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace scbd::plugins {

RowScore::RowScore(std::shared_ptr<const ObservedTable> table, ScoreKind kind)
    : table_(std::move(table)), kind_(std::move(kind)) {
  const Covariates& covariates = table_->covariates();
  const size_t row_count = table_->row_count();
  const auto n = static_cast<double>(row_count);
  Observations outputs(table_->outputs());
  choose_kernels(outputs);
  if (!covariates.empty() && !kind_.ridge) {
    row_weights_ = covariates.kernel_sums(std::vector<double>(row_count, 1.0));
    for (double& weight : row_weights_) {
      weight = std::sqrt(n / weight);
    }
  }
  PointCloud rows;
  rows.resize(point_dimension_, row_count);
  embed(view_of(table_->rows(), row_count), rows, 0);
  data_ = rows.merged(point_dimension_);

  if (covariates.empty()) {
    prepare_unconditional(std::move(outputs));
  } else {
    if (kind_.bandwidths.empty()) {
      refuse_gross_outliers(outputs);
    }
    prepare_conditional(rows);
  }
  if (kind_.ridge) {
    const std::vector<double>& mean = whitening_.emplace(kernel_, data_, *kind_.ridge).data_mean;
    offset_ = std::inner_product(mean.begin(), mean.end(), mean.begin(), 0.0);
    scale_ = n / (2 * *kind_.ridge);
  }
}

void RowScore::choose_kernels(const Observations& outputs) {
  using Shape = PairKernel::Shape;
  for (const sdk::Column& column : table_->outputs()) {
    centre_.push_back(outputs.dimension() == 1 ? outputs.quantile(0.5)
                                               : Observations({column}).quantile(0.5));
  }
  const size_t with_failures = outputs.dimension() + (table_->may_fail() ? 1 : 0);
  const size_t covariate_count = table_->covariates().coordinates().dimension();
  point_dimension_ = with_failures + covariate_count;
  if (!kind_.bandwidths.empty()) {
    kernel_ = gaussian_kernel(outputs.dimension(), kind_.bandwidths);
    kernel_.dimension = point_dimension_;
    kernel_.inverse_bandwidths.resize(point_dimension_, 1.0);
    feature_kernel_ = kernel_;
    return;
  }
  if (table_->may_fail()) {
    const double typical = outputs.median_distance();
    failure_distance_ = typical > 0 ? typical : 1;
  }
  feature_kernel_ = {.shape = point_dimension_ == 1 ? Shape::kBrownian : Shape::kCentredDistance,
                     .dimension = with_failures,
                     .centre = centre_.front(),
                     .output_count = outputs.dimension(),
                     .covariate_count = covariate_count};
  kernel_ = feature_kernel_;
  if (outputs.dimension() > 1 && covariate_count == 0) {
    kernel_.shape = Shape::kDistance;
  }
  point_dimension_ += feature_kernel_.shape == Shape::kCentredDistance ? 1 : 0;
}

void RowScore::prepare_unconditional(Observations outputs) {
  if (!kind_.bandwidths.empty()) {
    unconditional_ = mmd_score(std::move(outputs), kind_.bandwidths);
    return;
  }
  unconditional_ = energy_score(std::move(outputs));
  PointCloud probe;
  probe.resize(point_dimension_, 1);
  if (centre_.size() == 1) {
    // On the line, k vanishes at the centre, so what m is there is a shift.
    alignas(64) std::array<double, SCBD_LANES> term{};
    embed(view_of(centre_.data(), 1), probe, 0);
    unconditional_->data_terms(probe.points(), term.data());
    term_shift_ = term[0];
  }
  if (table_->may_fail()) {
    const std::vector<double> failure(centre_.size(), NAN);
    embed(view_of(failure.data(), 1), probe, 0);
    failure_term_ = term_shift_ + kernel_.sum(probe.points(), data_.points()) /
                                      static_cast<double>(table_->row_count());
  }
}

void RowScore::prepare_conditional(const PointCloud& rows) {
  const Covariates& covariates = table_->covariates();
  const size_t first_covariate = centre_.size() + (table_->may_fail() ? 1 : 0);
  conditional_.emplace(kernel_, data_,
                       covariates.has_groups() ? std::optional(first_covariate) : std::nullopt);
  if (kind_.bandwidths.empty()) {
    // Centring adds (|x - c| + |x' - c|) / 2 to -|x - x'| / 2. In the loss the simulations' share
    // of that cancels, and the data's lowers it by the sum of w_ij |y_i - c|.
    const std::vector<double> near = covariates.kernel_sums(row_weights_);
    const auto n = static_cast<double>(rows.count());
    for (size_t i = 0; i < rows.count(); ++i) {
      offset_ += row_weights_[i] * near[i] / (n * n) * kernel_.diagonal(rows.points(), i);
    }
  }
}

RowView RowScore::view_of(const double* rows, size_t count) const {
  return {count, rows, table_->width(), 1, rows + centre_.size(), table_->width()};
}

void RowScore::embed(const RowView& rows, PointCloud& cloud, size_t first) const {
  const size_t output_count = centre_.size();
  for (size_t j = 0; j < output_count; ++j) {
    double* values = cloud.axis(j) + first;
    for (size_t i = 0; i < rows.count; ++i) {
      values[i] = rows.outputs[i * rows.row_step + j * rows.output_step];
    }
  }
  std::fill_n(cloud.weights() + first, rows.count, 1.0);
  size_t axis = output_count;
  if (table_->may_fail()) {
    for (size_t i = first; i < first + rows.count; ++i) {
      const bool failed = std::isnan(cloud.axis(0)[i]);
      cloud.axis(axis)[i] = failed ? failure_distance_ : 0;
      for (size_t j = 0; failed && j < output_count; ++j) {
        cloud.axis(j)[i] = centre_[j];
      }
    }
    ++axis;
  }
  const PointCloud& covariates = table_->covariates().coordinates();
  for (size_t i = 0; covariates.dimension() > 0 && i < rows.count; ++i) {
    const double source = rows.sources[i * rows.source_step];
    if (!(source >= 0 && source < static_cast<double>(covariates.count()))) {
      throw std::runtime_error("a row refers to covariates that the table does not have");
    }
    const auto row = static_cast<size_t>(source);
    for (size_t j = 0; j < covariates.dimension(); ++j) {
      cloud.axis(axis + j)[first + i] = covariates.axis(j)[row];
    }
    cloud.weights()[first + i] = row_weights_.empty() ? 1 : row_weights_[row];
  }
  if (feature_kernel_.shape == PairKernel::Shape::kCentredDistance) {
    for (size_t i = first; i < first + rows.count; ++i) {
      double squares = 0;
      for (size_t j = 0; j < axis; ++j) {
        const double gap = cloud.axis(j)[i] - (j < output_count ? centre_[j] : 0);
        squares += gap * gap;
      }
      cloud.axis(point_dimension_ - 1)[i] = std::sqrt(squares);
    }
  }
}

void RowScore::data_terms(const PointSet& points, double* values) const {
  if (conditional_) {
    conditional_->evaluate(points, values);
    const auto n = static_cast<double>(table_->row_count());
    std::for_each_n(values, points.count, [&](double& value) { value /= n; });
    return;
  }
  unconditional_->data_terms(points, values);
  if (table_->may_fail()) {
    const double* failed = points.values + centre_.size() * points.stride;
    for (size_t i = 0; i < points.count; ++i) {
      values[i] = failed[i] != 0 ? failure_term_ : values[i];
    }
  }
}

double RowScore::with_pair_sum(double pair_sum, const SetSums& first, const SetSums& second,
                               double pair_count) const {
  double total = pair_sum - (first.data_terms * second.weight + first.weight * second.data_terms);
  if (whitening_) {
    const std::vector<double>& mean = whitening_->data_mean;
    for (size_t k = 0; k < mean.size(); ++k) {
      total -= (first.whitened[k] - first.weight * mean[k]) *
               (second.whitened[k] - second.weight * mean[k]);
    }
  }
  if (offset_ != 0) {
    total += offset_ * first.weight * second.weight;
  }
  return scale_ * total / pair_count;
}

// Over pairs of rows, the mean of a a' k is that of a m, less the shift.
double RowScore::least_loss() const {
  std::call_once(least_loss_found_, [&] {
    Scratch memory;
    double* terms = memory.reserve(data_.count() + SCBD_LANES);
    data_terms(data_.points(), terms);
    const auto total = std::inner_product(terms, terms + data_.count(), data_.weights(), 0.0L);
    const double mean = static_cast<double>(total) / static_cast<double>(table_->row_count());
    least_loss_ = scale_ * (offset_ - mean - term_shift_);
  });
  return least_loss_;
}

}  // namespace scbd::plugins

#include "problem/joint_normal.hpp"

#include <algorithm>
#include <cmath>

#include "base/bad_setting.hpp"

namespace scbd {

JointNormal::JointNormal(const std::string& key, const PriorSpec& spec, std::vector<size_t> members)
    : members_(std::move(members)), mean_(spec.mean), whitening_(Matrix::zero(mean_.size())) {
  const size_t size = mean_.size();
  const std::optional<Matrix> factor = cholesky({size, spec.covariance});
  // Rounding can let a singular matrix through, with a pivot near the root of the precision.
  bool definite = factor.has_value();
  for (size_t i = 0; definite && i < size; ++i) {
    definite = (*factor)(i, i) > 1e-7 * std::sqrt(spec.covariance[i * size + i]);
  }
  if (!definite || !factor) {
    throw BadSetting(key,
                     "the covariance is not positive definite: some combination of the parameters "
                     "would have a variance of zero or less");
  }
  factor_ = *factor;
  for (size_t j = 0; j < size; ++j) {
    Vector column(size);
    column[j] = 1;
    solve_lower(factor_, column);
    for (size_t i = 0; i < size; ++i) whitening_(i, j) = column[i];
  }
}

double JointNormal::log_density(std::span<const double> state) const {
  double squares = 0;
  for (size_t i = 0; i < members_.size(); ++i) {
    double z = 0;
    for (size_t j = 0; j <= i; ++j) z += whitening_(i, j) * (state[members_[j]] - mean_[j]);
    squares += z * z;
  }
  return -0.5 * squares;
}

void JointNormal::draw(Random& random, std::span<double> state) const {
  Vector normals(members_.size());
  std::ranges::generate(normals, [&] { return random.normal(); });
  Vector values = mean_;
  add_lower_product(factor_, normals, 1, values);
  for (size_t i = 0; i < members_.size(); ++i) state[members_[i]] = values[i];
}

PriorSpec marginal_prior(const PriorSpec& joint, size_t i) {
  const double variance = joint.covariance[i * joint.mean.size() + i];
  return {
      "normal", {{"mean", joint.mean[i]}, {"sd", std::sqrt(variance)}}, joint.lower, joint.upper};
}

}  // namespace scbd

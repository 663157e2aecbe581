// The prior of one parameter.
#pragma once

#include <string>

#include "input/prior_spec.hpp"

namespace scbd {

class Prior {
 public:
  // Truncates the prior to the bounds that the loss sets. Throws BadInput, naming `parameter`.
  Prior(const std::string& parameter, const PriorSpec& spec, double loss_lower, double loss_upper);

  [[nodiscard]] bool fixed() const { return lower_ == upper_; }
  [[nodiscard]] bool proper() const;

  // The support: the family's, cut by the truncation and the loss's bounds.
  [[nodiscard]] double lower() const { return lower_; }
  [[nodiscard]] double upper() const { return upper_; }

  // Narrows the support to within these bounds, which must leave some of it.
  void cut(double lower, double upper);

  // Whether its scale is that of log x, over a support that may span many orders of magnitude.
  [[nodiscard]] bool log_uniform() const { return family_ == Family::kLogUniform; }

  [[nodiscard]] bool is_beta() const { return family_ == Family::kBeta; }

  // From which the same prior is made again.
  [[nodiscard]] PriorSpec spec() const;

  bool operator==(const Prior&) const = default;

  // Up to a constant, for x inside the support. Hot: it allocates nothing.
  [[nodiscard]] double log_density(double x) const;

  // Of the truncated prior, which must be proper. Strictly inside the support.
  [[nodiscard]] double quantile(double probability) const;

 private:
  enum class Family {
    kFlat,
    kNormal,
    kLogNormal,
    kGamma,
    kBeta,
    kStudentT,
    kLogUniform,
    kInverseGamma
  };

  // The probability above or below x, before truncation.
  [[nodiscard]] double tail(double x, bool above) const;
  [[nodiscard]] double quantile_by_summing(double probability) const;

  std::string family_name_;
  std::map<std::string, double> arguments_;
  Family family_ = Family::kFlat;
  double location_ = 0;
  double scale_ = 1;
  double shape_ = 1;
  double second_shape_ = 1;
  double lower_;
  double upper_;
};

}  // namespace scbd

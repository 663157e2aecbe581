// The parameters with their priors, and the unconstrained coordinates in which chains move.
//
// Three views of one point: `theta` has every parameter, in the loss's order; a `state` has the
// free ones; a `position` is a state in unconstrained coordinates.
//
// Each coordinate maps onto its parameter's support. In an ordering, the parameter before is a
// further lower bound, so the Jacobian is triangular and its determinant is still a product.
#pragma once

#include <map>
#include <span>
#include <string>
#include <vector>

#include "base/random.hpp"
#include "problem/joint_normal.hpp"
#include "problem/prior.hpp"
#include "runtime/loss.hpp"

namespace scbd {

class ParameterSpace {
 public:
  // Throws BadInput for an unknown parameter, or one without a prior.
  ParameterSpace(const ModelInfo& info, const std::map<std::string, PriorSpec>& priors);

  [[nodiscard]] size_t dimension() const { return names_.size(); }
  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  // The marginal of a multivariate normal, or the prior before an ordering applies.
  [[nodiscard]] const Prior& prior(size_t j) const { return priors_[j]; }
  [[nodiscard]] size_t theta_index(size_t j) const { return indices_[j]; }
  [[nodiscard]] const std::map<std::string, double>& fixed() const { return fixed_; }

  [[nodiscard]] bool proper() const;

  // Writes the state, and returns the log prior density of the position, Jacobian included.
  // That is -infinity when rounding puts the state on a bound. Hot: it allocates nothing.
  double constrain(std::span<const double> position, std::span<double> state) const;
  [[nodiscard]] std::vector<double> state(std::span<const double> position) const;
  // Finite even for a state on a bound, which is moved just inside. Values that break an ordering
  // are sorted first.
  [[nodiscard]] std::vector<double> position(std::span<const double> state) const;

  // A state from the prior, which must be proper. Bounds and orderings are met by rejection. Should
  // they leave less than about 1e-4 of the mass, the state is valid but no exact draw.
  [[nodiscard]] std::vector<double> draw(Random& random) const;

  // Whether parameter j is in an ordering, so that its marginal prior is not `prior(j)`.
  [[nodiscard]] bool ordered(size_t j) const;
  // Whether it is in an ordering or a multivariate normal.
  [[nodiscard]] bool joint(size_t j) const { return in_normal_[j] || ordered(j); }

  // The lower end of parameter j's support, given the parameter before it in an ordering.
  [[nodiscard]] double lower_bound(size_t j, std::span<const double> state) const;

  // Of the state itself, without a Jacobian; -infinity outside the support.
  [[nodiscard]] double log_prior(std::span<const double> state) const;

  [[nodiscard]] std::vector<double> theta(std::span<const double> state) const;
  [[nodiscard]] std::vector<double> theta_at(std::span<const double> position) const {
    return theta(state(position));
  }
  // Overwrites the free parameters of a `theta` made above.
  void update_theta(std::span<const double> state, std::span<double> theta) const;

  // Throws BadInput, naming `where`, unless each free parameter has a value within its support,
  // bounds included. A fixed parameter may be named, with its own value.
  [[nodiscard]] std::vector<double> named_state(const std::map<std::string, double>& values,
                                                const std::string& where) const;

 private:
  static constexpr size_t kFirst = SIZE_MAX;

  void add_joint_prior(const std::string& label, const PriorSpec& spec);
  [[nodiscard]] double log_density(size_t j, double value) const;
  [[nodiscard]] double joint_log_density(std::span<const double> state) const;

  std::vector<std::string> names_;
  std::vector<Prior> priors_;
  std::vector<size_t> indices_;
  std::map<std::string, double> fixed_;
  std::vector<double> fixed_theta_;
  std::vector<JointNormal> normals_;
  std::vector<bool> in_normal_;
  std::vector<std::vector<size_t>> orderings_;  // Their free parameters, least first.
  std::vector<size_t> previous_;                // In its ordering, or kFirst.
  std::vector<size_t> sequence_;                // Every parameter, after its previous one.
  double log_widths_ = 0;  // Of the supports with constant bounds: that part of the Jacobian.
};

}  // namespace scbd

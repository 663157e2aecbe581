// Rows in groups, each with its own values of some parameters.
//
// Under partial pooling a varying parameter with the prior F has, in group g, the value
// F^-1(Phi(z_g)), where z_g ~ N(mu, tau^2) and mu ~ N(0, 1 - tau^2). So each keeps the prior F.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "base/matrix.hpp"
#include "input/settings.hpp"
#include "problem/parameter_space.hpp"

namespace scbd {

// A table without groups has one, with no label, and nothing varies.
struct Groups {
  std::string column;
  std::vector<std::string> labels;
  std::vector<std::vector<size_t>> rows;  // Of each group: places among those that the loss read.
  std::vector<size_t> varying;            // Places among the free parameters, like the next.
  std::vector<size_t> common;
  std::vector<Prior> taus;  // For each varying parameter. Empty without pooling.

  [[nodiscard]] bool exist() const { return !labels.empty(); }
  [[nodiscard]] size_t count() const { return rows.size(); }
  [[nodiscard]] bool pooled() const { return !taus.empty(); }
  // No group's rows say anything of another's parameters.
  [[nodiscard]] bool separate() const { return exist() && !pooled() && common.empty(); }
  [[nodiscard]] size_t most_rows() const;

  // What a draw holds: the common parameters, among the typical values under pooling; then the
  // spreads; then each varying parameter's values, group after group.
  [[nodiscard]] std::vector<std::string> names(const ParameterSpace& space) const;
  [[nodiscard]] size_t population_count() const {
    return common.size() + (pooled() ? 2 * varying.size() : 0);
  }
  // The place in a draw of the free parameter j's value in a group.
  [[nodiscard]] size_t place_of(size_t j, size_t group) const;
  [[nodiscard]] Vector state_of(std::span<const double> draw, size_t group) const;
};

// `table` may be null. Throws BadSetting.
Groups describe_groups(const Table* table, const Loss& loss, const ParameterSpace& space,
                       const GroupSettings& settings);

}  // namespace scbd

// A limit that no value of a column passes, as no reaction time is below its delay.
//
// A mixture would blur that edge, and with it the parameters that set it. On the logarithm of the
// distance from the edge, the law is smooth again.
#pragma once

#include <scbd/ext/learner.h>

#include <array>
#include <cmath>
#include <optional>
#include <span>

#include "losses/learned-likelihood/cell_kind.hpp"

namespace scbd::plugins {

// Its place is linear in the covariates, with coefficients that are linear in theta.
struct Edge {
  // On the network's scale, the negative values of a folded column lie this far below the others.
  static constexpr double kFoldOffset = 6;

  struct Factor {
    size_t index;  // Of a parameter, or of a column.
    double centre = 0;
    double scale = 1;
    bool is_level = false;  // It is then 1 at its centre, and 0 elsewhere.

    [[nodiscard]] double at(double value) const {
      return is_level ? (value == centre ? 1 : 0) : (value - centre) / scale;
    }
  };
  std::vector<Factor> parameters{};
  std::vector<Factor> covariates{};
  std::vector<double> coefficients;  // Covariate after covariate, with the constants first.
  bool exponentiated = false;        // All that gives the place's logarithm.
  bool folded = false;  // It bounds the values' size, as with times that carry a choice's sign.

  // For `count` rows at one theta. Cell j of row i is cells[j * stride + i].
  void write_places(const double* theta, const double* cells, size_t stride, size_t count,
                    double* places) const;
};

enum Side : size_t { kLower, kUpper };
using Edges = std::array<std::optional<Edge>, 2>;

// Those that the values come close to. The column must be continuous. A lower edge at 0 is left to
// the plain logarithm.
Edges find_edges(const scbd_simulations& simulations, size_t parameter_count, size_t column,
                 const CellKind& kind, std::span<const size_t> covariates);

}  // namespace scbd::plugins

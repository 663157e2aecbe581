#include "diagnostics/ridges.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "base/format.hpp"

namespace scbd {
namespace {

// On a ridge, others predict a parameter to within this share of its sd, with at most so many
// terms.
constexpr double kRidgeWidth = 0.25;
constexpr size_t kMostRidgeTerms = 6;
// A further term, or a less plain formula, must leave less than this share of the width.
constexpr double kWorthwhileNarrowing = 0.8;
constexpr size_t kMostRidgesTried = 16;
// The sd of the whitened distance from the centre, over its mean. A normal has 0.52 in a plane
// and 0.42 in space; a uniform square 0.37 and a cube 0.29; a ring of radius four widths 0.24.
constexpr double kRingSpread = 0.27;
constexpr double kShellSpread = 0.2;
constexpr size_t kMostRingDimensions = 32;
// A parameter takes part in a ring that holds this share of its variance.
constexpr double kRingVarianceShare = 0.1;

double column_mean(const Vector& x) {
  return std::accumulate(x.begin(), x.end(), 0.0) / static_cast<double>(x.size());
}

Vector centred_column(Vector x) {
  const double mean = column_mean(x);
  for (double& value : x) value -= mean;
  return x;
}

double column_sd(const Vector& x) {
  const Vector centred = centred_column(x);
  return std::sqrt(mean_product(centred, centred));
}

enum class Transform { kPlain, kLog, kSquare };

struct RidgeTerm {
  size_t parameter = 0;
  Transform transform = Transform::kPlain;
  Vector values;
};

// A sum of terms that is nearly constant.
struct Relation {
  std::vector<RidgeTerm> terms;
  Vector coefficients;
  double width = HUGE_VAL;  // Its sd, over that of its first term.

  [[nodiscard]] Vector values() const {
    Vector sum(terms.front().values.size());
    for (size_t k = 0; k < terms.size(); ++k)
      sum = plus(std::move(sum), coefficients[k], terms[k].values);
    return sum;
  }
};

std::vector<RidgeTerm> terms_of(const std::vector<Vector>& columns,
                                const std::vector<Transform>& transforms) {
  std::vector<RidgeTerm> terms;
  for (size_t j = 0; j < columns.size(); ++j) {
    for (const Transform transform : transforms) {
      if (transform == Transform::kLog && !(std::ranges::min(columns[j]) > 0)) continue;
      Vector values = columns[j];
      for (double& x : values) {
        if (transform == Transform::kLog) x = std::log(x);
        if (transform == Transform::kSquare) x *= x;
      }
      terms.push_back({j, transform, std::move(values)});
    }
  }
  return terms;
}

// Forward selection by least squares, with one term a parameter. Each candidate is kept orthogonal
// to those chosen, along with the coefficients that make it so.
Relation predict(const RidgeTerm& target, const std::vector<RidgeTerm>& terms) {
  struct Predictor {
    const RidgeTerm* term;
    Vector rest;
    Vector of_chosen;
  };
  std::vector<Predictor> candidates;
  for (const RidgeTerm& term : terms) {
    if (term.parameter != target.parameter)
      candidates.push_back({&term, centred_column(term.values), {}});
  }
  Relation relation{{target}, {1}};
  Relation best;
  Vector residual = centred_column(target.values);
  const double variance = mean_product(residual, residual);
  while (!candidates.empty() && relation.terms.size() < kMostRidgeTerms) {
    Vector gains;
    for (const Predictor& one : candidates) {
      const double size = mean_product(one.rest, one.rest);
      gains.push_back(size > 0 ? std::pow(mean_product(one.rest, residual), 2) / size : 0);
    }
    const auto most = std::ranges::max_element(gains);
    if (!(*most > 0)) break;
    Predictor chosen = candidates[most - gains.begin()];
    chosen.of_chosen.push_back(1);
    const double size = mean_product(chosen.rest, chosen.rest);
    const double slope = mean_product(chosen.rest, residual) / size;
    residual = plus(std::move(residual), -slope, chosen.rest);
    relation.terms.push_back(*chosen.term);
    relation.coefficients.push_back(0);
    for (size_t k = 0; k < chosen.of_chosen.size(); ++k) {
      relation.coefficients[k + 1] -= slope * chosen.of_chosen[k];
    }
    relation.width = std::sqrt(mean_product(residual, residual) / variance);
    if (relation.width < kWorthwhileNarrowing * best.width) best = relation;

    std::erase_if(candidates, [&](const Predictor& one) {
      return one.term->parameter == chosen.term->parameter;
    });
    for (Predictor& one : candidates) {
      const double overlap = mean_product(chosen.rest, one.rest) / size;
      one.rest = plus(std::move(one.rest), -overlap, chosen.rest);
      one.of_chosen.push_back(0);
      one.of_chosen = plus(std::move(one.of_chosen), -overlap, chosen.of_chosen);
    }
  }
  return best;
}

// With the fewest digits that leave the relation about as narrow.
Relation with_round_coefficients(const Relation& exact) {
  const double sd = column_sd(exact.values());
  for (int digits = 1; digits < 12; ++digits) {
    Relation rounded = exact;
    for (double& coefficient : rounded.coefficients) {
      const double unit = std::pow(10, std::floor(std::log10(std::abs(coefficient))) + 1 - digits);
      coefficient = unit * std::round(coefficient / unit);
    }
    if (kWorthwhileNarrowing * column_sd(rounded.values()) < sd) return rounded;
  }
  return exact;
}

// A sum of logs is written as a product of powers.
Ridge ridge_of(const Relation& relation, const std::vector<std::string>& names) {
  const bool product = std::ranges::all_of(
      relation.terms, [](const RidgeTerm& term) { return term.transform == Transform::kLog; });
  Ridge ridge;
  for (size_t k = 0; k < relation.terms.size(); ++k) {
    const RidgeTerm& term = relation.terms[k];
    const std::string& name = names[term.parameter];
    const bool negative = relation.coefficients[k] < 0;
    const std::string size = fmt::format("{:.11g}", std::abs(relation.coefficients[k]));
    std::string& text = ridge.combination;
    if (product) {
      if (k > 0) text += negative ? "/" : "*";
      text += size == "1" ? name : fmt::format("{}^{}", name, size);
    } else {
      if (k > 0) text += negative ? " - " : " + ";
      if (size != "1") text += size + "*";
      text += term.transform == Transform::kLog ? fmt::format("log({})", name) : name;
      if (term.transform == Transform::kSquare) text += "^2";
    }
    ridge.parameters.push_back(name);
  }
  Vector values = relation.values();
  for (double& value : values) value = product ? std::exp(value) : value;
  ridge.mean = column_mean(values);
  ridge.sd = column_sd(values);
  return ridge;
}

// Gram-Schmidt: columns with mean 0, variance 1 and no correlation, which span the same space.
std::vector<Vector> whitened_columns(const std::vector<Vector>& columns) {
  std::vector<Vector> white;
  for (const Vector& column : columns) {
    Vector rest = centred_column(column);
    for (const Vector& earlier : white) {
      const double overlap = mean_product(rest, earlier);
      rest = plus(std::move(rest), -overlap, earlier);
    }
    if (const double sd = std::sqrt(mean_product(rest, rest)); sd > 0) {
      white.push_back(plus(Vector(rest.size()), 1 / sd, rest));
    }
  }
  return white;
}

Vector squared_radii(const std::vector<Vector>& white) {
  Vector squares(white.front().size());
  for (const Vector& column : white) {
    for (size_t i = 0; i < squares.size(); ++i) squares[i] += column[i] * column[i];
  }
  return squares;
}

double radial_spread(const std::vector<Vector>& white) {
  Vector radii = squared_radii(white);
  for (double& radius : radii) radius = std::sqrt(radius);
  return column_sd(radii) / column_mean(radii);
}

// The subspace in which the distance from the centre varies least. Its directions u make
// Cov(|z|^2, u^2) smallest: 0 on a ring, and 2 for a normal (Cardoso's 1989 fourth moments). Later
// rounds take z from the last subspace alone, which has less noise; less twice the overlap with it,
// the covariance is again -2 on a ring and 0 for a normal.
std::vector<Vector> roundest_subspace(const std::vector<Vector>& white, size_t count) {
  constexpr int kRounds = 4;
  std::vector<Vector> subspace = white;
  std::vector<Vector> directions;
  for (int round = 0; round < kRounds; ++round) {
    const Vector weights = centred_column(squared_radii(subspace));
    Matrix moments = Matrix::zero(white.size());
    Vector draw(white.size());
    for (size_t i = 0; i < weights.size(); ++i) {
      for (size_t j = 0; j < white.size(); ++j) draw[j] = white[j][i];
      moments.add_outer(draw, weights[i] / static_cast<double>(weights.size()));
    }
    for (const Vector& direction : directions) moments.add_outer(direction, -2);
    directions = symmetric_eigensystem(moments).vectors;
    directions.resize(count);
    subspace.assign(count, Vector(weights.size()));
    for (size_t k = 0; k < count; ++k) {
      for (size_t j = 0; j < white.size(); ++j) {
        subspace[k] = plus(std::move(subspace[k]), directions[k][j], white[j]);
      }
    }
  }
  return subspace;
}

Ridge ring_in(const std::vector<Vector>& subspace, const std::vector<std::string>& names,
              const std::vector<Vector>& columns) {
  Ridge ring{.kind = RidgeKind::kRing, .mean = std::nan(""), .sd = std::nan("")};
  std::vector<std::string> centre;
  for (size_t j = 0; j < columns.size(); ++j) {
    const Vector centred = centred_column(columns[j]);
    const double variance = mean_product(centred, centred);
    double held = 0;
    for (const Vector& direction : subspace) held += std::pow(mean_product(centred, direction), 2);
    if (held < kRingVarianceShare * variance) continue;
    ring.parameters.push_back(names[j]);
    centre.push_back(format_beside(column_mean(columns[j]), std::sqrt(variance), 2));
  }
  ring.combination = fmt::format("the distance of ({}) from about ({})",
                                 fmt::join(ring.parameters, ", "), fmt::join(centre, ", "));
  return ring;
}

}  // namespace

std::vector<Ridge> find_ridges(const std::vector<std::string>& names,
                               const std::vector<Vector>& columns,
                               const std::vector<size_t>& loose) {
  using enum Transform;
  if (loose.empty()) return {};
  const std::array families{terms_of(columns, {kPlain}), terms_of(columns, {kLog}),
                            terms_of(columns, {kPlain, kLog, kSquare})};
  std::vector<Ridge> ridges;
  std::vector<bool> named(columns.size());
  for (size_t i = 0; i < std::min(loose.size(), kMostRidgesTried); ++i) {
    if (named[loose[i]]) continue;
    Relation best;
    for (const std::vector<RidgeTerm>& terms : families) {
      const double to_beat = kWorthwhileNarrowing * best.width;
      for (const RidgeTerm& target : terms) {
        if (target.parameter != loose[i]) continue;
        Relation relation = predict(target, terms);
        if (relation.width < std::min(to_beat, best.width)) best = std::move(relation);
      }
    }
    if (!(best.width < kRidgeWidth)) continue;
    for (const RidgeTerm& term : best.terms) named[term.parameter] = true;
    ridges.push_back(ridge_of(with_round_coefficients(best), names));
  }
  return ridges;
}

std::optional<Ridge> find_ring(const std::vector<std::string>& names,
                               const std::vector<Vector>& columns) {
  if (columns.size() > kMostRingDimensions) return std::nullopt;
  for (size_t a = 0; a < columns.size(); ++a) {
    for (size_t b = 0; b < a; ++b) {
      const std::vector<Vector> plane = whitened_columns({columns[b], columns[a]});
      if (plane.size() == 2 && radial_spread(plane) < kRingSpread) {
        return ring_in(plane, names, columns);
      }
    }
  }
  const std::vector<Vector> white = whitened_columns(columns);
  for (size_t count = 2; count <= 3 && white.size() >= 3; ++count) {
    const std::vector<Vector> subspace = roundest_subspace(white, count);
    if (radial_spread(subspace) < (count == 2 ? kRingSpread : kShellSpread)) {
      return ring_in(subspace, names, columns);
    }
  }
  return std::nullopt;
}

}  // namespace scbd

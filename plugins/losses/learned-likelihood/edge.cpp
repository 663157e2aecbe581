#include "losses/learned-likelihood/edge.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <set>

#include "common/dense.hpp"

namespace scbd::plugins {
namespace {

// Where the law of these values starts, if an estimate has touched so many of the least. If its
// distribution function rises as a power, quantiles at levels in geometric progression have gaps in
// geometric progression, which sum to the start (Pickands 1975).
double end_of(const Numbers& values, size_t touched) {
  constexpr size_t kPointsInMargin = 10;
  constexpr double kLeastRatio = 1.3;
  const size_t rank = touched + values.size() / 1024;
  const double first = ranked(values, rank);
  const double second = ranked(values, 8 * rank);
  const double ratio = (ranked(values, 64 * rank) - second) / (second - first);
  return std::fmin(first - (second - first) / (std::fmax(ratio, kLeastRatio) - 1),
                   2 * std::ranges::min(values) - ranked(values, touched + kPointsInMargin));
}

// The plane that lies below all values, and is highest on average. That is a linear programme,
// which affine scaling solves (Dikin 1967). `terms` has a column for each value, and ones in its
// first row. The values become their distances from the plane.
Numbers supporting_plane(const Dense& terms, Numbers& values) {
  constexpr size_t kMostSteps = 60;
  constexpr double kShareOfLongestStep = 0.9;
  const size_t size = terms.rows();
  const size_t count = values.size();
  Numbers plane(size);
  plane[0] = 2 * std::ranges::min(values) - ranked(values, count / 2);
  Numbers sums(size);
  for (size_t i = 0; i < count; ++i) {
    values[i] -= plane[0];
    for (size_t t = 0; t < size; ++t) sums[t] += terms(t, i);
  }
  Dense weighted(size, count);
  Numbers rises(count);
  for (size_t step = 0; step < kMostSteps; ++step) {
    for (size_t i = 0; i < count; ++i) {
      for (size_t t = 0; t < size; ++t) weighted(t, i) = terms(t, i) * (1 / values[i]);
    }
    Dense products(size, size);
    add_outer_products(weighted, products);
    const Spectrum spectrum = spectrum_of(products);
    Numbers direction(size);
    for (size_t k = 0; k < size && spectrum.values[k] > 1e-15 * spectrum.values[0]; ++k) {
      const double* axis = spectrum.vectors.column(k);
      const double along = std::inner_product(sums.begin(), sums.end(), axis, 0.0);
      for (size_t t = 0; t < size; ++t) direction[t] += along / spectrum.values[k] * axis[t];
    }
    double steepest = 0;
    for (size_t i = 0; i < count; ++i) {
      rises[i] = std::inner_product(direction.begin(), direction.end(), terms.column(i), 0.0);
      steepest = std::max(steepest, rises[i] / values[i]);
    }
    if (!(steepest > 0)) break;
    const double length = kShareOfLongestStep / steepest;
    for (size_t t = 0; t < size; ++t) plane[t] += length * direction[t];
    for (size_t i = 0; i < count; ++i) values[i] -= length * rises[i];
    // Neighbouring values lie about a median over their number apart.
    if (length * std::reduce(rises.begin(), rises.end()) < ranked(values, count / 2) / 10) break;
  }
  return plane;
}

class EdgeFinder {
 public:
  EdgeFinder(const scbd_simulations& simulations, size_t parameter_count, size_t column,
             const CellKind& kind)
      : rows_(*simulations.rows), parameter_count_(parameter_count), positive_(kind.positive) {
    const double* values = rows_.cells + column * rows_.stride;
    for (size_t b = 0, row = 0; b < simulations.batch_count; ++b) {
      for (; row < simulations.batch_ends[b]; ++row) {
        if (!std::isfinite(values[row]) || kind.is_apart(values[row])) continue;
        points_.push_back({values[row], simulations.thetas + b * parameter_count, row});
      }
    }
  }

  // The nearest edge that is one parameter. It is exact, so it serves for a thin tail too.
  [[nodiscard]] std::optional<Edge> at_a_parameter(Side side) const {
    std::optional<Edge> nearest;
    double least = HUGE_VAL;
    for (size_t j = 0; j < parameter_count_; ++j) {
      for (const bool exponentiated : {false, true}) {
        for (const bool folded : {false, true}) {
          if (folded && side == kUpper) continue;
          const Edge edge{{{j}}, {}, {0, 1}, exponentiated, folded};
          const double distance = mean_distance(edge, side);
          if (distance >= least) continue;
          least = distance;
          nearest = edge;
        }
      }
    }
    return nearest;
  }

  // An edge that differs by condition. At each level of a covariate it is one parameter, or the sum
  // of one and an effect, which may be times the level. At some level it must be one alone.
  [[nodiscard]] std::optional<Edge> by_level(Side side, size_t covariate) const {
    std::optional<Edge> edge;
    for (const auto& [level, few] : split(covariate, sample(kFewPoints))) {
      if (!edge) edge = few.at_a_parameter(side);
    }
    if (!edge) return std::nullopt;
    const std::map<double, EdgeFinder> levels = split(covariate, points_);
    if (levels.empty()) return std::nullopt;
    // A level that the simulations lack gets that one.
    const size_t usual = 1 + edge->parameters.front().index;
    edge->parameters.clear();
    for (size_t j = 0; j < parameter_count_; ++j) edge->parameters.push_back({j});
    edge->coefficients.assign(1 + parameter_count_, 0);
    edge->coefficients[usual] = 1;
    for (const auto& [level, finder] : levels) {
      Numbers sum = finder.nearest_sum(side, *edge, level);
      if (sum.empty()) return std::nullopt;
      sum[usual] -= 1;
      edge->covariates.push_back({.index = covariate, .centre = level, .is_level = true});
      edge->coefficients.insert(edge->coefficients.end(), sum.begin(), sum.end());
    }
    return edge;
  }

  // A few points say whether there is one, and then many place it.
  [[nodiscard]] std::optional<Edge> fitted(Side side, std::span<const size_t> covariates) const {
    constexpr size_t kMostTerms = 24;
    constexpr size_t kManyPoints = 100'000;
    constexpr double kAsNearAsPlane = 1.05;
    if (points_.size() < kFewPoints) return std::nullopt;
    const std::vector<Point> few = sample(kFewPoints);
    Edge edge;
    for (size_t j = 0; j < parameter_count_; ++j) {
      add_factor(
          j, few, [j](const Point& point) { return point.theta[j]; }, edge.parameters);
    }
    for (const size_t j : covariates) {
      add_factor(
          j, few, [&](const Point& point) { return cell(j, point); }, edge.covariates);
    }
    if (term_count(edge) > kMostTerms) return std::nullopt;
    Numbers distances = fit(side, few, edge);
    // Values may crowd at a constant more closely than any plane could be placed.
    Numbers values;
    for (const Point& point : points_) values.push_back(sign_of(side) * point.value);
    const double least = std::ranges::min(values);
    Numbers above_least;
    for (const Point& point : few) above_least.push_back(sign_of(side) * point.value - least);
    const auto crowd_at = [&](double place) {
      return std::ranges::any_of(std::array<size_t, 2>{2, 10}, [&](size_t parts) {
        return least + ranked(above_least, few.size() / parts) - place <
               kAsNearAsPlane * ranked(distances, few.size() / parts);
      });
    };
    if (side == kLower && positive_ && crowd_at(0)) return std::nullopt;
    if (crowd_at(least) && (is_sharp(above_least) || is_sharp(distances))) {
      // A whole number that they all but reach is the edge itself. A cell right on it, such as a
      // proportion of 1, then gets no density, where a margin would give it an enormous one.
      const double end = end_of(values, 1) - 1e-15 * std::abs(least);
      const bool whole = least - end < 1e-3 && least - std::floor(least) < least - end;
      return Edge{.coefficients = {sign_of(side) * (whole ? std::floor(least) : end)}};
    }
    if (!is_sharp(distances)) return std::nullopt;
    distances = fit(side, sample(kManyPoints), edge);
    edge.coefficients[0] += sign_of(side) * end_of(distances, term_count(edge));
    return edge;
  }

  // Infinite where a value passes the edge, or none comes near it.
  [[nodiscard]] double mean_distance(const Edge& edge, Side side) const {
    constexpr double kNear = 0.15;  // In mean distances.
    double least = HUGE_VAL;
    double sum = 0;
    for (const Point& point : points_) {
      double place = 0;
      edge.write_places(point.theta, rows_.cells + point.row, rows_.stride, 1, &place);
      const double distance =
          sign_of(side) * ((edge.folded ? std::abs(point.value) : point.value) - place);
      // Rounding may put a value right on a constant edge.
      if (!(distance > 0 || (distance == 0 && edge.parameters.empty())) ||
          (edge.folded && place < 0))
        return HUGE_VAL;
      least = std::min(least, distance);
      sum += distance;
    }
    const auto count = static_cast<double>(points_.size());
    return least * count < kNear * sum ? sum / count : HUGE_VAL;
  }

 private:
  static constexpr size_t kFewPoints = 2000;

  struct Point {
    double value;
    const double* theta;
    size_t row;
  };

  EdgeFinder(const EdgeFinder& whole, std::vector<Point> points)
      : rows_(whole.rows_),
        parameter_count_(whole.parameter_count_),
        positive_(whole.positive_),
        points_(std::move(points)) {}

  // Empty where the covariate has many levels.
  [[nodiscard]] std::map<double, EdgeFinder> split(size_t covariate,
                                                   const std::vector<Point>& points) const {
    constexpr size_t kMostLevels = 8;
    std::map<double, EdgeFinder> levels;
    for (const Point& point : points) {
      const double level = cell(covariate, point);
      if (!levels.contains(level)) levels.emplace(level, EdgeFinder(*this, {}));
      if (levels.size() > kMostLevels) return {};
      levels.at(level).points_.push_back(point);
    }
    return levels;
  }

  // The coefficients of the nearest such edge of this form, or none. Under a thin tail a small
  // parameter fits in by chance, so an effect must bring the edge clearly nearer.
  [[nodiscard]] Numbers nearest_sum(Side side, const Edge& form, double level) const {
    constexpr double kPriceOfEffect = 1.03;
    Numbers nearest;
    double least = HUGE_VAL;
    for (size_t j = 0; j < parameter_count_; ++j) {
      for (size_t k = 0; k < parameter_count_; ++k) {
        for (const double times : j == k ? std::set{0.0} : std::set{1.0, level}) {
          const Edge edge{{{j}, {k}}, {}, {0, 1, times}, form.exponentiated, form.folded};
          const double distance = mean_distance(edge, side) * (j == k ? 1 : kPriceOfEffect);
          if (distance >= least) continue;
          least = distance;
          nearest.assign(1 + parameter_count_, 0);
          nearest[1 + k] = times;
          nearest[1 + j] = 1;
        }
      }
    }
    return nearest;
  }

  static double sign_of(Side side) { return side == kLower ? 1 : -1; }
  static size_t term_count(const Edge& edge) {
    return (1 + edge.parameters.size()) * (1 + edge.covariates.size());
  }
  [[nodiscard]] double cell(size_t column, const Point& point) const {
    return rows_.cells[column * rows_.stride + point.row];
  }

  // The ratios of these quantiles are 0.2 and 0.15 for an exponential law, and for a normal one
  // about 0.6 each.
  static bool is_sharp(const Numbers& distances) {
    const size_t count = distances.size();
    const double tenth = ranked(distances, count / 10);
    return ranked(distances, count / 50) < 0.45 * tenth &&
           tenth < 0.36 * ranked(distances, count / 2);
  }

  [[nodiscard]] std::vector<Point> sample(size_t most) const {
    most = std::min(most, points_.size());
    std::vector<Point> some;
    some.reserve(most);
    for (size_t k = 0; k < most; ++k) some.push_back(points_[k * points_.size() / most]);
    return some;
  }

  // Unless it is constant.
  template <class Read>
  static void add_factor(size_t index, const std::vector<Point>& points, const Read& read,
                         std::vector<Edge::Factor>& factors) {
    const auto [lowest, highest] = std::ranges::minmax(points, {}, read);
    const double half = (read(highest) - read(lowest)) / 2;
    if (half > 0) factors.push_back({index, read(lowest) + half, half});
  }

  // Sets the coefficients, and returns the points' distances.
  Numbers fit(Side side, const std::vector<Point>& points, Edge& edge) const {
    const size_t width = 1 + edge.parameters.size();
    Dense terms(term_count(edge), points.size());
    Numbers distances;
    for (const Point& point : points) {
      double* const first = terms.column(distances.size());
      double* term = first;
      *term++ = 1;
      for (const Edge::Factor& one : edge.parameters) *term++ = one.at(point.theta[one.index]);
      for (const Edge::Factor& one : edge.covariates) {
        for (size_t u = 0; u < width; ++u) *term++ = first[u] * one.at(cell(one.index, point));
      }
      distances.push_back(sign_of(side) * point.value);
    }
    edge.coefficients = supporting_plane(terms, distances);
    for (double& coefficient : edge.coefficients) coefficient *= sign_of(side);
    return distances;
  }

  const scbd_density_rows& rows_;
  size_t parameter_count_;
  bool positive_;
  std::vector<Point> points_;
};

}  // namespace

void Edge::write_places(const double* theta, const double* cells, size_t stride, size_t count,
                        double* places) const {
  const double* coefficient = coefficients.data();
  const auto next_slope = [&] {
    double slope = *coefficient++;
    for (const Factor& one : parameters) slope += *coefficient++ * one.at(theta[one.index]);
    return slope;
  };
  std::fill_n(places, count, next_slope());
  for (const Factor& one : covariates) {
    const double slope = next_slope();
    const double* column = cells + one.index * stride;
    for (size_t i = 0; i < count; ++i) places[i] += slope * one.at(column[i]);
  }
  for (size_t i = 0; i < count && exponentiated; ++i) places[i] = std::exp(places[i]);
}

Edges find_edges(const scbd_simulations& simulations, size_t parameter_count, size_t column,
                 const CellKind& kind, std::span<const size_t> covariates) {
  const EdgeFinder finder(simulations, parameter_count, column, kind);
  Edges edges;
  for (const Side side : {kLower, kUpper}) {
    std::optional<Edge>& edge = edges[side] = finder.at_a_parameter(side);
    for (const size_t covariate : covariates) {
      const std::optional<Edge> other = finder.by_level(side, covariate);
      if (other &&
          (!edge || finder.mean_distance(*other, side) < finder.mean_distance(*edge, side))) {
        edge = other;
      }
    }
    if (edge && edge->folded) break;
    // A parameter may also bound the values by chance, and then from afar.
    constexpr double kMuchNearer = 0.7;
    const std::optional<Edge> fitted = finder.fitted(side, covariates);
    if (fitted && (!edge || finder.mean_distance(*fitted, side) <
                                kMuchNearer * finder.mean_distance(*edge, side))) {
      edge = fitted;
    }
  }
  return edges;
}

}  // namespace scbd::plugins

#include "losses/glm/fit.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <scbd/cpp/description.hpp>

#include "losses/glm/quadratic.hpp"
#include "losses/glm/rival_steps.hpp"

namespace scbd::plugins {
namespace {

using Numbers = std::vector<double>;

// Among the table's rows, from one value for each distinct row.
double quantile(const Design& design, const Numbers& values, double share) {
  std::vector<std::pair<double, double>> sorted;
  for (size_t row = 0; row < design.rows(); ++row) {
    sorted.emplace_back(values[row], design.counts[row]);
  }
  std::sort(sorted.begin(), sorted.end());
  double wanted = share * design.total_count;
  for (const auto& [value, count] : sorted) {
    if ((wanted -= count) < 0) {
      return value;
    }
  }
  return sorted.back().first;
}

// Newton's method, halving a step until it lowers the loss.
Numbers minimise(const Rows& rows, const Family& family, const Numbers& weights, Numbers point) {
  constexpr int kIterations = 50;
  constexpr int kHalvings = 40;
  constexpr double kEnough = 1e-6;  // In the total loss, where one posterior sd costs 1/2.
  double loss = rows.total_loss(family, point.data(), weights);
  for (int iteration = 0; iteration < kIterations && !point.empty(); ++iteration) {
    const Numbers step =
        Quadratic::convex(rows.design(), rows.expand(family, point.data()), weights).newton_step();
    const double before = loss;
    for (int halving = 0; halving < kHalvings && loss == before; ++halving) {
      Numbers trial = point;
      for (size_t j = 0; j < trial.size(); ++j) {
        trial[j] += std::ldexp(step[j], -halving);
      }
      if (const double lower = rows.total_loss(family, trial.data(), weights); lower < loss) {
        loss = lower;
        point = trial;
      }
    }
    if (before - loss < kEnough) {
      break;
    }
  }
  return point;
}

// An intercept, if there is one, at the median response.
Numbers flat_model(const Design& design, Family::Kind kind) {
  Numbers point(design.width());
  if (design.intercept) {
    Numbers linked(design.rows());
    for (size_t row = 0; row < linked.size(); ++row) {
      const double y = kind == Family::Kind::kLogistic ? 0 : design.response[row];
      const double eta = kind == Family::Kind::kPoisson ? std::log(y + 0.5) : y;
      linked[row] = (eta - design.offsets[row]) / design.x[row * design.width()];
    }
    point.front() = quantile(design, linked, 0.5);
  }
  return point;
}

// Refits on the three quarters of the rows that fit best (Rousseeuw and Van Driessen 2006).
Numbers trimmed_fit(const Rows& rows, const Family& likelihood, Numbers point) {
  constexpr int kRounds = 6;
  const Design& design = rows.design();
  for (int round = 0; round < kRounds; ++round) {
    Numbers misfits = rows.losses(likelihood, rows.linear_predictors(point.data()));
    for (size_t row = 0; row < misfits.size(); ++row) {
      misfits[row] += rows.response(row).log_peak;
    }
    const double limit = quantile(design, misfits, 0.75);
    Numbers weights = design.counts;
    for (size_t row = 0; row < weights.size(); ++row) {
      weights[row] = misfits[row] <= limit ? weights[row] : 0;
    }
    point = minimise(rows, likelihood, weights, point);
  }
  return point;
}

// The maximum likelihood estimate, and when `robust` a trimmed one too.
std::vector<Numbers> likelihood_fits(const Rows& rows, const Family& likelihood, bool robust) {
  const Numbers flat = flat_model(rows.design(), likelihood.kind);
  std::vector<Numbers> fits{minimise(rows, likelihood, rows.design().counts, flat)};
  // Trimming binary responses tends to separate them, and the fit to run off.
  if (robust && likelihood.kind != Family::Kind::kLogistic) {
    fits.push_back(trimmed_fit(rows, likelihood, flat));
  }
  return fits;
}

Numbers absolute_residuals(const Rows& rows, const Numbers& point) {
  Numbers residuals = rows.linear_predictors(point.data());
  for (size_t row = 0; row < residuals.size(); ++row) {
    residuals[row] = std::abs(rows.response(row).y - residuals[row]);
  }
  return residuals;
}

double sum_of_squares(const Design& design, const Numbers& values) {
  return std::inner_product(values.begin(), values.end(), design.counts.begin(), 0.0, std::plus(),
                            [](double value, double count) { return count * value * value; });
}

// In the centred predictors.
Numbers best_fit(const Rows& rows, const Family& family) {
  const Numbers& counts = rows.design().counts;
  std::vector<Numbers> fits =
      likelihood_fits(rows, {.kind = family.kind, .sigma = family.sigma}, family.gamma > 0);
  if (family.gamma > 0) {
    for (Numbers& fit : fits) {
      fit = minimise(rows, family, counts, fit);
    }
  }
  return *std::min_element(fits.begin(), fits.end(), [&](const Numbers& a, const Numbers& b) {
    return rows.total_loss(family, a.data(), counts) < rows.total_loss(family, b.data(), counts);
  });
}

// In the centred predictors: the lowest minimum that steps to rivals lead to, and its lowest
// rivals.
std::vector<Numbers> lowest_minima(const Rows& rows, const Family& family) {
  constexpr size_t kMostRivals = 4;
  const auto follow = [&](Numbers point, const RivalStep& step) {
    std::ranges::transform(point, step.change, point.begin(), std::plus());
    return minimise(rows, family, rows.design().counts, point);
  };
  std::vector<Numbers> minima{best_fit(rows, family)};
  std::vector<RivalStep> steps = rival_steps(rows, family, minima.front());
  for (size_t left = 2 * rows.design().width(); left > 0 && !steps.empty() && steps[0].rise < 0;
       --left) {
    minima.front() = follow(minima.front(), steps.front());
    steps = rival_steps(rows, family, minima.front());
  }
  for (size_t k = 0; k < std::min(steps.size(), kMostRivals); ++k)
    minima.push_back(follow(minima.front(), steps[k]));
  return minima;
}

std::optional<double> free_residual_sd(const Rows& rows, bool robust) {
  constexpr double kNormalQuartile = 0.6744897501960817;
  const Design& design = rows.design();
  const double n = design.total_count;
  const double freedom = n - static_cast<double>(design.width());

  // Least squares does not depend on sigma, but its finite differences want one of the right size.
  const Numbers deviations = absolute_residuals(rows, flat_model(design, Family::Kind::kGaussian));
  const double typical = robust ? quantile(design, deviations, 0.75) : 0;
  const double spread = typical > 0 ? typical : std::sqrt(sum_of_squares(design, deviations) / n);

  double sd = sdk::kUnbounded;
  if (spread > 0 && freedom > 0) {
    for (const Numbers& fit : likelihood_fits(rows, {.sigma = spread}, robust)) {
      const Numbers residuals = absolute_residuals(rows, fit);
      sd = std::min(
          sd, robust ? quantile(design, residuals, 0.5) / kNormalQuartile * std::sqrt(n / freedom)
                     : std::sqrt(sum_of_squares(design, residuals) / freedom));
    }
  }
  return std::isfinite(sd) && sd >= 1e-9 * spread ? std::optional(sd) : std::nullopt;
}

// Calls `body` with the rows of the regression on the free coefficients.
template <class Body>
auto with_free_rows(const Rows& rows, Family::Kind kind, const HeldValues& held, Body body) {
  if (std::none_of(held.begin(), held.end(), [](auto value) { return value.has_value(); })) {
    return body(rows);
  }
  return body(Rows(rows.design().holding(held), kind));
}

}  // namespace

std::vector<Numbers> fit_coefficients(const Rows& rows, const Family& family,
                                      const HeldValues& held) {
  return with_free_rows(rows, family.kind, held, [&](const Rows& free) {
    std::vector<Numbers> thetas;
    for (Numbers& fit : lowest_minima(free, family)) {
      if (free.design().intercept) fit.front() -= free.design().intercept_shift(fit.data());
      Numbers& theta = thetas.emplace_back();
      for (auto next = fit.begin(); const std::optional<double>& value : held)
        theta.push_back(value ? *value : *next++);
    }
    return thetas;
  });
}

std::optional<double> residual_sd(const Rows& rows, bool robust, const HeldValues& held) {
  return with_free_rows(rows, Family::Kind::kGaussian, held,
                        [&](const Rows& free) { return free_residual_sd(free, robust); });
}

}  // namespace scbd::plugins

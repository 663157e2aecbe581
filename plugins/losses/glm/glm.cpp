// Gaussian, logistic and Poisson regression on tall tables: the mean loss of the rows, estimated
// from a few of them.
#include <algorithm>
#include <memory>
#include <optional>
#include <scbd/plugin.hpp>

#include "losses/glm/assumptions.hpp"
#include "losses/glm/fit.hpp"
#include "losses/glm/poisson.hpp"
#include "losses/glm/subsample.hpp"

namespace scbd::plugins {
namespace {

// The schema lets `sigma` be a number or the word "sampled".
bool sigma_is_sampled(const sdk::Context& context) {
  try {
    return !context.strings("sigma").empty();
  } catch (const sdk::Failure&) {
    return false;
  }
}

// The coefficients that the prior fixes.
HeldValues fixed_coefficients(const sdk::Context& context, const Design& design) {
  HeldValues held;
  for (const std::string& name : design.names) {
    const auto [lower, upper] = context.prior_range(name);
    held.push_back(lower == upper ? std::optional(lower) : std::nullopt);
  }
  return held;
}

Family::Kind family_kind(const sdk::Context& context) {
  const std::string name = context.string("family");
  if (name != "gaussian" && (sigma_is_sampled(context) || context.optional_number("sigma"))) {
    throw sdk::BadInput("option \"sigma\" is for the gaussian family, not for " + name);
  }
  if (name != "gaussian" &&
      context.strings("weight_kind") == std::vector<std::string>{"precision"}) {
    throw sdk::BadInput("precision weights are for the gaussian family, not for " + name);
  }
  if (name == "logistic") {
    return Family::Kind::kLogistic;
  }
  return name == "poisson" ? Family::Kind::kPoisson : Family::Kind::kGaussian;
}

class Glm {
 public:
  static constexpr const char* kName = "glm";
  static constexpr const char* kSummary =
      "Gaussian, logistic or Poisson regression by subsampling rows, optionally robust.";
  static constexpr const char* kOptionsSchema = R"({
    "type": "object",
    "additionalProperties": false,
    "required": ["response"],
    "examples": [{"response": "y", "predictors": ["x"]},
                 {"response": "y", "predictors": ["x"], "family": "logistic"},
                 {"response": "y", "predictors": ["x"], "family": "poisson", "gamma": 0.5}],
    "properties": {
      "family": {"enum": ["gaussian", "logistic", "poisson"], "default": "gaussian",
                 "description": "The distribution of the response."},
      "response": {"type": "string", "description": "The column to explain."},
      "predictors": {"type": "array", "items": {"type": "string"}, "default": ["*"],
                     "description": "The columns that explain it; * stands for all others."},
      "gamma": {"type": "number", "minimum": 0, "maximum": 10, "default": 0,
                "description": "Above 0, the power of a density-power score that resists outliers."},
      "sigma": {"anyOf": [{"type": "number", "exclusiveMinimum": 0}, {"enum": ["sampled"]}],
                "description": "The Gaussian sd, or \"sampled\"; if absent, it is estimated from the residuals."},
      "intercept": {"type": "boolean", "default": true,
                    "description": "Whether the model has an intercept."},
      "offset": {"type": "string",
                 "description": "A column that is added to the linear predictor."},
      "weights": {"type": "string", "description": "A column of the rows' weights."},
      "weight_kind": {"enum": ["frequency", "precision"],
                      "description": "A weight counts its row that often (the default), or divides its variance."},
      "factors": {"type": "array", "items": {"type": "string"},
                  "description": "Columns whose numbers are categories."},
      "levels": {"type": "object",
                 "additionalProperties": {"type": "array", "items": {"type": "string"}},
                 "description": "For each text column, its labels from the baseline on."}
    }})";

  explicit Glm(const sdk::Context& context) : Glm(context, read_variables(context)) {}

  [[nodiscard]] sdk::Description describe() const {
    sdk::Description description{.observation_count =
                                     static_cast<uint64_t>(design().observations())};
    for (const std::string& name : design().names) {
      description.parameters.push_back({name});
    }
    if (sigma_sampled_) {
      description.parameters.push_back({"sigma", 0});
    }
    return description;
  }

  [[nodiscard]] sdk::Assumptions assumptions() const { return assumptions_; }

  struct Scratch {
    std::vector<double> coefficients;
    Family family;
  };
  [[nodiscard]] Scratch workspace() const {
    return {std::vector<double>(design().width()), family_};
  }

  void evaluate(Scratch& scratch, const scbd_batch& batch, double* values) const {
    if (subsample_) {
      take_sigma(batch.theta, scratch.family);
      subsample_->evaluate(*rows_, scratch.family, batch, scratch.coefficients.data(), values);
    } else {
      std::fill_n(values, batch.count, reference(scratch, batch.theta));
    }
  }

  [[nodiscard]] double reference(Scratch& scratch, const double* theta) const {
    take_sigma(theta, scratch.family);
    std::vector<double>& coefficients = scratch.coefficients;
    std::copy_n(theta, coefficients.size(), coefficients.begin());
    coefficients.front() += design().intercept_shift(theta);
    return rows_->total_loss(scratch.family, coefficients.data(), design().counts) /
           design().observations();
  }

  void row_scores(Scratch& scratch, const double* theta, uint64_t /*seed*/, double* scores) const {
    take_sigma(theta, scratch.family);
    const std::vector<double> losses =
        rows_->losses(scratch.family, rows_->linear_predictors(design().centred(theta).data()));
    for (const size_t row : design().distinct_rows) {
      *scores++ = losses[row];
    }
  }
  [[nodiscard]] const std::vector<double>& row_counts() const { return design().table_counts; }

  void start(double* theta) const { std::ranges::copy(minima().front(), theta); }
  [[nodiscard]] std::vector<std::vector<double>> other_starts() const {
    if (family_.gamma == 0) return {};
    const std::vector<std::vector<double>> all = minima();
    return {all.begin() + 1, all.end()};
  }

  [[nodiscard]] Glm prepare(const double* centre) const { return {*this, centre}; }

 private:
  Glm(const sdk::Context& context, const Variables& variables)
      : family_{.kind = family_kind(context), .gamma = context.number("gamma")},
        sigma_sampled_(sigma_is_sampled(context)),
        rows_(std::make_shared<Rows>(make_design(variables), family_.kind)),
        fixed_(fixed_coefficients(context, design())),
        subsample_(std::in_place, *rows_) {
    if (sigma_sampled_) {
      if (std::ranges::count(design().names, "sigma") > 0) {
        throw sdk::BadInput(
            R"(a sampled "sigma" and the predictor "sigma" share a name; rename the column)");
      }
      family_.sigma = residual_sd(*rows_, family_.gamma > 0, fixed_).value_or(1);
    } else if (const std::optional<double> sigma = context.optional_number("sigma")) {
      family_.sigma = *sigma;
    } else if (family_.kind == Family::Kind::kGaussian) {
      family_.sigma = assume_sigma(context, *rows_, family_.gamma, fixed_, assumptions_);
    } else if (family_.kind == Family::Kind::kPoisson && family_.gamma > 0) {
      family_.power_sum = poisson_power_sum(family_.gamma);
    }
    report_coding(variables, assumptions_);
    report_weights(context, variables, family_.kind, assumptions_);
  }

  // On a small table, a robust posterior is wide enough for the bounded score to leave its series
  // far behind. A subsample would then need more rows than there are, so all are summed instead.
  Glm(const Glm& plain, const double* centre)
      : family_(plain.family_),
        sigma_sampled_(plain.sigma_sampled_),
        rows_(plain.rows_),
        fixed_(plain.fixed_),
        assumptions_(plain.assumptions_) {
    constexpr size_t kSmallTable = 512;
    if (family_.gamma == 0 || design().rows() > kSmallTable) {
      Family central = family_;
      take_sigma(centre, central);
      subsample_.emplace(*rows_, central, centre, sigma_sampled_);
    }
  }

  [[nodiscard]] std::vector<std::vector<double>> minima() const {
    std::vector<std::vector<double>> thetas = fit_coefficients(*rows_, family_, fixed_);
    for (std::vector<double>& theta : thetas) {
      if (sigma_sampled_) theta.push_back(family_.sigma);
    }
    return thetas;
  }

  // Below a trillionth of the residuals' sd there is no mass, and the loss would soon overflow.
  void take_sigma(const double* theta, Family& family) const {
    if (sigma_sampled_) {
      family.sigma = theta[design().width()];
      if (family.sigma < 1e-12 * family_.sigma) {
        throw sdk::Impossible();
      }
    }
  }

  [[nodiscard]] const Design& design() const { return rows_->design(); }

  Family family_;  // With a sampled sigma, it holds the residuals' sd.
  bool sigma_sampled_;
  std::shared_ptr<const Rows> rows_;
  HeldValues fixed_;
  sdk::Assumptions assumptions_;
  std::optional<Subsample> subsample_;
};

}  // namespace
}  // namespace scbd::plugins

SCBD_PLUGIN("glm", SCBD_VERSION, scbd::plugins::Glm)

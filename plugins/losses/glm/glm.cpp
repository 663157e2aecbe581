// Gaussian, logistic and Poisson regression on tall tables: the mean loss of the rows, estimated
// from a few of them.
#include <algorithm>
#include <memory>
#include <optional>
#include <scbd/plugin.hpp>

#include "losses/glm/fit.hpp"
#include "losses/glm/poisson.hpp"
#include "losses/glm/subsample.hpp"

namespace scbd::plugins {
namespace {

Family::Kind family_kind(const sdk::Context& context) {
  const std::string name = context.string("family");
  if (name != "gaussian" && !context.numbers("sigma").empty()) {
    throw sdk::BadInput("option \"sigma\" is for the gaussian family, not for " + name);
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
      "sigma": {"type": "number", "exclusiveMinimum": 0,
                "description": "The Gaussian sd; if absent, it is estimated from the residuals."}
    }})";

  explicit Glm(const sdk::Context& context)
      : family_{.kind = family_kind(context), .gamma = context.number("gamma")},
        rows_(std::make_shared<Rows>(read_design(context), family_.kind)),
        subsample_(std::in_place, *rows_) {
    if (family_.kind == Family::Kind::kGaussian) {
      const std::optional<double> sigma = context.optional_number("sigma");
      family_.sigma = sigma ? *sigma : residual_sd(*rows_, family_.gamma > 0);
    } else if (family_.kind == Family::Kind::kPoisson && family_.gamma > 0) {
      family_.power_sum = poisson_power_sum(family_.gamma);
    }
  }

  [[nodiscard]] sdk::Description describe() const {
    sdk::Description description{.observation_count = design().table_rows};
    for (const std::string& name : design().names) {
      description.parameters.push_back({name});
    }
    return description;
  }

  // Holds one set of coefficients.
  [[nodiscard]] std::vector<double> workspace() const {
    return std::vector<double>(design().width());
  }

  void evaluate(std::vector<double>& scratch, const scbd_batch& batch, double* values) const {
    if (subsample_) {
      subsample_->evaluate(*rows_, family_, batch, scratch.data(), values);
    } else {
      std::fill_n(values, batch.count, reference(scratch, batch.theta));
    }
  }

  [[nodiscard]] double reference(std::vector<double>& scratch, const double* theta) const {
    std::copy_n(theta, scratch.size(), scratch.begin());
    scratch.front() += design().intercept_shift(theta);
    return rows_->total_loss(family_, scratch.data(), design().counts) /
           static_cast<double>(design().table_rows);
  }

  void start(double* theta) const {
    const std::vector<double> coefficients = fit_coefficients(*rows_, family_);
    std::copy(coefficients.begin(), coefficients.end(), theta);
    theta[0] -= design().intercept_shift(theta);
  }

  [[nodiscard]] Glm prepare(const double* centre) const { return {*this, centre}; }

 private:
  // On a small table, a robust posterior is wide enough for the bounded score to leave its series
  // far behind. A subsample would then need more rows than there are, so all are summed instead.
  Glm(const Glm& plain, const double* centre) : family_(plain.family_), rows_(plain.rows_) {
    constexpr size_t kSmallTable = 512;
    if (family_.gamma == 0 || design().rows() > kSmallTable) {
      subsample_.emplace(*rows_, family_, centre);
    }
  }

  [[nodiscard]] const Design& design() const { return rows_->design(); }

  Family family_;
  std::shared_ptr<const Rows> rows_;
  std::optional<Subsample> subsample_;
};

}  // namespace
}  // namespace scbd::plugins

SCBD_PLUGIN("glm", SCBD_VERSION, scbd::plugins::Glm)

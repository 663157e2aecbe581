#include <algorithm>
#include <scbd/plugin.hpp>
#include <set>

#include "simulators/drift-diffusion/first_passage.hpp"

namespace scbd::plugins {
namespace {

class DriftDiffusion {
 public:
  static constexpr const char* kName = "drift-diffusion";
  static constexpr const char* kSummary =
      "A choice and its reaction time, from a diffusion whose drift is linear in the covariates.";
  static constexpr const char* kOptionsSchema = R"({
    "type": "object",
    "additionalProperties": false,
    "properties": {
      "intercept": {
        "description": "Whether the drift has a constant term, beside those of the covariates.",
        "type": "boolean", "default": true
      },
      "bias": {
        "description": "Whether the starting point is a parameter, or lies midway.",
        "type": "boolean", "default": false
      },
      "output": {
        "description": "Two numbers, the choice as 0 or 1 and the time; or one, the time with a minus for choice 0.",
        "enum": ["choice-and-time", "signed-time"], "default": "choice-and-time"
      }
    }
  })";

  explicit DriftDiffusion(const sdk::Context& context)
      : intercept_(context.number("intercept") != 0),
        bias_(context.number("bias") != 0),
        signed_time_(context.string("output") == "signed-time") {
    if (intercept_) description_.parameters.push_back({"drift"});
    bool needs_baseline = intercept_;
    for (sdk::Column column : context.covariates()) {
      if (column.logical) column.levels.clear();
      add_terms(column, needs_baseline);
      needs_baseline = needs_baseline || !column.levels.empty();
      ++description_.covariate_count;
    }
    if (description_.parameters.empty()) {
      throw sdk::BadInput(R"(with "intercept": false the drift needs loss.options.covariates)");
    }
    description_.parameters.insert(description_.parameters.end(), {{"bound", 0}, {"delay", 0}});
    if (bias_) description_.parameters.push_back({"start", -1, 1});
    description_.output_count = signed_time_ ? 1 : 2;
  }

  [[nodiscard]] sdk::Description describe() const { return description_; }

  // Dividing the evidence by the width a gives the unit interval, drift v a, and time t / a^2.
  void simulate(const scbd_batch& batch, double* outputs) const {
    constexpr double kEdge = 1e-6;
    const double* const slopes = batch.theta + (intercept_ ? 1 : 0);
    const double* const rest = slopes + terms_.size();
    const double width = std::min(2 * rest[0], 1e100);
    const double start = bias_ ? std::clamp((1 + rest[2]) / 2, kEdge, 1 - kEdge) : 0.5;
    for (size_t i = 0; i < batch.count; ++i) {
      double drift = intercept_ ? batch.theta[0] : 0;
      for (size_t j = 0; j < terms_.size(); ++j) {
        const double value = batch.covariates[terms_[j].covariate * batch.stride + i];
        drift += slopes[j] * (terms_[j].level < 0 ? value : value == terms_[j].level ? 1 : 0);
      }
      const Passage passage =
          first_passage(std::clamp(drift * width, -1e300, 1e300), start, batch.inputs[i]);
      const double time = rest[1] + width * width * passage.time;
      if (signed_time_) {
        outputs[i] = passage.upper ? time : -time;
      } else {
        outputs[i] = passage.upper ? 1 : 0;
        outputs[batch.stride + i] = time;
      }
    }
  }

 private:
  struct Term {
    size_t covariate;
    double level;  // Negative for a number.
  };

  // Text gives a term to each level, in the alphabet's order, but for the first as a baseline.
  void add_terms(const sdk::Column& column, bool needs_baseline) {
    const auto add = [&](const std::string& suffix, double level) {
      description_.parameters.push_back({"drift_" + column.name + suffix});
      terms_.push_back({description_.covariate_count, level});
    };
    if (column.levels.empty()) add("", -1);
    std::set<size_t> used;  // A declared level may have no row.
    if (!column.levels.empty()) used.insert(column.values.begin(), column.values.end());
    std::vector<size_t> order(used.begin(), used.end());
    std::ranges::sort(order, {}, [&](size_t level) { return column.levels[level]; });
    for (size_t i = needs_baseline ? 1 : 0; i < order.size(); ++i) {
      add("_" + column.levels[order[i]], static_cast<double>(order[i]));
    }
  }

  bool intercept_;
  bool bias_;
  bool signed_time_;
  std::vector<Term> terms_;
  sdk::Description description_;
};

}  // namespace
}  // namespace scbd::plugins

SCBD_PLUGIN("drift-diffusion", SCBD_VERSION, scbd::plugins::DriftDiffusion)

// Simulators as scientists write them: with a covariate, with failures, and with one seed a batch.
#include <cmath>
#include <random>
#include <scbd/plugin.hpp>

namespace {

using scbd::sdk::Context;
using scbd::sdk::Description;

struct Line {
  static constexpr const char* kName = "line";
  static constexpr const char* kSummary = "A normal draw around a line in one covariate.";

  explicit Line(const Context& /*context*/) {}
  static Description describe() {
    return {.parameters = {{"intercept"}, {"slope"}, {"sigma", 0}},
            .input_kind = SCBD_INPUT_NORMAL,
            .covariate_count = 1};
  }
  static void simulate(const scbd_batch& batch, double* outputs) {
    const double* theta = batch.theta;
    for (uint64_t i = 0; i < batch.count; ++i) {
      outputs[i] = theta[0] + theta[1] * batch.covariates[i] + theta[2] * batch.inputs[i];
    }
  }
};

struct Gauge {
  static constexpr const char* kName = "gauge";
  static constexpr const char* kSummary = "A normal draw that fails below zero.";

  explicit Gauge(const Context& /*context*/) {}
  static Description describe() {
    return {.parameters = {{"mu"}, {"sigma", 0}}, .input_kind = SCBD_INPUT_NORMAL};
  }
  static void simulate(const scbd_batch& batch, double* outputs) {
    for (uint64_t i = 0; i < batch.count; ++i) {
      const double reading = batch.theta[0] + batch.theta[1] * batch.inputs[i];
      outputs[i] = reading < 0 ? NAN : reading;
    }
  }
};

struct BatchNormal {
  static constexpr const char* kName = "batch-normal";
  static constexpr const char* kSummary = "Normal draws from one generator a batch.";

  explicit BatchNormal(const Context& /*context*/) {}
  static Description describe() {
    return {.parameters = {{"mu"}, {"sigma", 0}},
            .input_count = 0,
            .flags = SCBD_MODEL_SEEDED | SCBD_MODEL_BATCH_SEED};
  }
  static void simulate(const scbd_batch& batch, double* outputs) {
    std::mt19937_64 generator(batch.seeds[0]);
    std::normal_distribution<double> normal;
    for (uint64_t i = 0; i < batch.count; ++i) {
      outputs[i] = batch.theta[0] + batch.theta[1] * normal(generator);
    }
  }
};

}  // namespace

SCBD_PLUGIN("awkward", "1", Line, Gauge, BatchNormal)

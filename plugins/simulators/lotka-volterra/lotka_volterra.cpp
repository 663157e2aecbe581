#include <algorithm>
#include <functional>
#include <scbd/plugin.hpp>

#include "simulators/lotka-volterra/gillespie.hpp"

namespace scbd::plugins {
namespace {

class LotkaVolterra {
 public:
  static constexpr const char* kName = "lotka-volterra";
  static constexpr const char* kSummary =
      "Counts of prey and predators in the stochastic Lotka-Volterra model, by Gillespie's method.";
  static constexpr const char* kOptionsSchema = R"({
    "type": "object",
    "additionalProperties": false,
    "properties": {
      "prey": {
        "description": "Prey at time 0.",
        "type": "integer", "minimum": 0, "maximum": 1000000000, "default": 50
      },
      "predators": {
        "description": "Predators at time 0.",
        "type": "integer", "minimum": 0, "maximum": 1000000000, "default": 100
      },
      "times": {
        "description": "Increasing times at which prey, then predators, are counted.",
        "type": "array", "items": {"type": "number", "exclusiveMinimum": 0},
        "minItems": 1, "maxItems": 5000, "default": [1, 2]
      },
      "max_events": {
        "description": "A path stays as it is after this many events, which bounds the work when the prey explode.",
        "type": "integer", "minimum": 1, "maximum": 1000000000, "default": 100000
      }
    }
  })";

  explicit LotkaVolterra(const sdk::Context& context)
      : experiment_{context.number("prey"), context.number("predators"), context.numbers("times"),
                    context.number("max_events")} {
    const std::vector<double>& times = experiment_.times;
    if (std::adjacent_find(times.begin(), times.end(), std::greater_equal()) != times.end()) {
      throw sdk::BadInput("option \"times\" must be increasing");
    }
  }

  [[nodiscard]] sdk::Description describe() const {
    return {.parameters = {{"birth", 0}, {"predation", 0}, {"death", 0}},
            .input_count = 0,
            .flags = SCBD_MODEL_SEEDED,
            .output_count = static_cast<uint32_t>(2 * experiment_.times.size())};
  }

  void simulate(const scbd_batch& batch, double* outputs) const {
    simulate_populations(experiment_, batch, outputs);
  }

 private:
  Experiment experiment_;
};

}  // namespace
}  // namespace scbd::plugins

SCBD_PLUGIN("lotka-volterra", SCBD_VERSION, scbd::plugins::LotkaVolterra)

#include <algorithm>
#include <scbd/plugin.hpp>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simulators/mg1/mg1.cpp"
#include <hwy/foreach_target.h>

#include "common/vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace scbd::plugins::HWY_NAMESPACE {
namespace {

// Lindley's recursion. Inputs 2 t and 2 t + 1 give the arrival and the service of customer t.
void departure_gaps(const scbd_batch& batch, size_t length, double* outputs) {
  const Vec service_min = splat(batch.theta[0]);
  const Vec service_range = splat(batch.theta[1]);
  const Vec mean_gap = splat(std::min(1 / batch.theta[2], 1e100));
  const Vec zero = hn::Zero(kTag);
  for (size_t i = 0; i < batch.count; i += kWidth) {
    Vec sojourn = zero;  // From the last customer's arrival to their departure.
    for (size_t t = 0; t < length; ++t) {
      const double* u = batch.inputs + 2 * t * batch.stride + i;
      const Vec wait = hn::MulAdd(mean_gap, log(hn::Load(kTag, u)), sojourn);  // Negative: idle.
      const Vec service = hn::MulAdd(service_range, hn::Load(kTag, u + batch.stride), service_min);
      hn::Store(service - hn::Min(wait, zero), kTag, outputs + t * batch.stride + i);
      sojourn = service + hn::Max(wait, zero);
    }
  }
}

}  // namespace
}  // namespace scbd::plugins::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace scbd::plugins {

HWY_EXPORT(departure_gaps);

namespace {

class Mg1 {
 public:
  static constexpr const char* kName = "mg1";
  static constexpr const char* kSummary =
      "Times between departures from an M/G/1 queue that starts empty, with uniform service.";
  static constexpr const char* kOptionsSchema = R"({
    "type": "object",
    "additionalProperties": false,
    "properties": {
      "length": {
        "description": "Customers in one observation.",
        "type": "integer", "minimum": 1, "maximum": 10000, "default": 5
      }
    }
  })";

  explicit Mg1(const sdk::Context& context)
      : length_(static_cast<uint32_t>(context.number("length"))) {}

  [[nodiscard]] sdk::Description describe() const {
    return {.parameters = {{"service_min", 0}, {"service_range", 0}, {"arrival_rate", 0}},
            .input_count = 2 * length_,
            .output_count = length_};
  }

  void simulate(const scbd_batch& batch, double* outputs) const {
    HWY_DYNAMIC_DISPATCH(departure_gaps)(batch, length_, outputs);
  }

 private:
  uint32_t length_;
};

}  // namespace
}  // namespace scbd::plugins

SCBD_PLUGIN("mg1", SCBD_VERSION, scbd::plugins::Mg1)
#endif

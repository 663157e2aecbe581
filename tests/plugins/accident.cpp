// The loss `accident`: L = |theta - 1|^2 / 2 + noise * z, which can meet with an accident.
//
// In the batch that reaches evaluation number ACCIDENT_AT of this process, it raises the signal
// ACCIDENT_SIGNAL, or else fails. These are variables of the environment, so that the run file
// stays the same. ACCIDENT_DELAY gives the microseconds that each evaluation takes.
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <csignal>
#include <cstdlib>
#include <scbd/plugin.hpp>

namespace {

long variable(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? std::strtol(value, nullptr, 10) : 0;
}

std::atomic<uint64_t> evaluations = 0;

class Accident {
 public:
  static constexpr const char* kName = "accident";
  static constexpr const char* kSummary = "A normal posterior, with an accident on the way";
  static constexpr const char* kOptionsSchema = R"({"type": "object", "properties": {
    "names": {"type": "array", "items": {"type": "string"}, "default": ["a", "b"]},
    "noise": {"type": "number", "default": 0.2}}})";

  explicit Accident(const scbd::sdk::Context& context) : noise_(context.number("noise")) {
    for (const std::string& name : context.strings("names")) parameters_.push_back({name});
  }

  [[nodiscard]] scbd::sdk::Description describe() const {
    return {.parameters = parameters_, .input_kind = SCBD_INPUT_NORMAL};
  }

  void evaluate(const scbd_batch& batch, double* values) const {
    const uint64_t before = evaluations.fetch_add(batch.count);
    if (before < at_ && at_ <= before + batch.count) {
      if (signal_ == 0) throw std::runtime_error("the planned accident");
      kill(getpid(), signal_);
    }
    const auto end = std::chrono::steady_clock::now() + delay_ * batch.count;
    while (std::chrono::steady_clock::now() < end) {  // No sleep is this short.
    }
    const double mean = reference(batch.theta);
    for (uint64_t i = 0; i < batch.count; ++i) values[i] = mean + noise_ * batch.inputs[i];
  }

  double reference(const double* theta) const {
    double sum = 0;
    for (size_t j = 0; j < parameters_.size(); ++j) sum += (theta[j] - 1) * (theta[j] - 1) / 2;
    return sum;
  }

 private:
  std::vector<scbd::sdk::Parameter> parameters_;
  double noise_;
  uint64_t at_ = variable("ACCIDENT_AT");
  int signal_ = static_cast<int>(variable("ACCIDENT_SIGNAL"));
  std::chrono::microseconds delay_{variable("ACCIDENT_DELAY")};
};

}  // namespace

SCBD_PLUGIN("accident", "1", Accident)

#include "support/bundled.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <scbd/cpp/loss_adapter.hpp>
#include <stdexcept>

#include "base/random.hpp"

namespace scbd::test {
namespace {

// The host opens simulators for losses only, so this loss opens one and leaves it to be taken.
struct SimulatorOwner {
  static constexpr const char* kName = "simulator-owner";
  static constexpr const char* kSummary = "Opens a simulator for a test.";
  static inline thread_local std::optional<sdk::SimulatorHandle> latest;

  explicit SimulatorOwner(const sdk::Context& context) : simulator(context.simulator()) {
    latest = simulator;
  }
  [[nodiscard]] sdk::Description describe() const { return simulator.describe(); }
  static void evaluate(const scbd_batch& /*batch*/, double* /*values*/) { throw sdk::Impossible(); }

  sdk::SimulatorHandle simulator;
};

}  // namespace

const Registry& bundled() {
  static Registry registry;
  [[maybe_unused]] static const bool kLoaded = [] {
    registry.load(bundled_plugin_folder());
    registry.add(sdk::loss_table<SimulatorOwner>(), {"tests", "1", ""});
    return true;
  }();
  return registry;
}

std::shared_ptr<const Table> table_of(const std::vector<std::pair<std::string, Numbers>>& columns) {
  auto table = std::make_shared<Table>();
  table->source = "a test's table";
  for (const auto& [name, values] : columns) {
    table->columns.push_back({.name = name, .values = values});
  }
  return table;
}

Points::Points(const ModelInfo& info, size_t count, uint64_t seed, bool halves)
    : count_(count),
      inputs_(info.input_count / (halves ? 2 : 1) * stride()),
      seeds_(info.seeded ? stride() : 0) {
  Random random(Stream(seed, Purpose::kCheck));
  for (double& input : inputs_) {
    input = info.normal_inputs ? random.normal() : random.uniform();
  }
  for (uint64_t& word : seeds_) {
    word = random.word();
  }
}

Batch Points::batch() const {
  return {count_, stride(), inputs_.data(), seeds_.empty() ? nullptr : seeds_.data()};
}

Points Points::slice(size_t first, size_t count) const {
  Points part;
  part.count_ = count;
  for (size_t start = first; start < inputs_.size(); start += stride()) {
    part.inputs_.insert(part.inputs_.end(), &inputs_[start], &inputs_[start] + count);
    part.inputs_.resize(padded(part.inputs_.size()), 0.5);
  }
  if (!seeds_.empty()) {
    part.seeds_.assign(&seeds_[first], &seeds_[first] + count);
    part.seeds_.resize(part.stride());
  }
  return part;
}

Numbers evaluate(const Loss& loss, const Numbers& theta, const Points& points) {
  Cost cost;
  AlignedDoubles values(points.stride());
  if (!loss.open(cost).evaluate(theta, points.batch(), values.data())) {
    throw std::domain_error("theta is impossible");
  }
  return {values.data(), values.data() + points.count()};
}

double reference(const Loss& loss, const Numbers& theta) {
  Cost cost;
  const std::optional<double> value = loss.open(cost).reference(theta);
  if (!value) {
    throw std::domain_error("theta is impossible");
  }
  return *value;
}

Estimate estimate_mean(const Numbers& values) {
  const auto count = static_cast<double>(values.size());
  const double mean = std::accumulate(values.begin(), values.end(), 0.0) / count;
  double squares = 0;
  for (const double value : values) {
    squares += (value - mean) * (value - mean);
  }
  return {mean, std::sqrt(squares / (count - 1) / count)};
}

Simulator::Simulator(const std::string& name, const std::string& options)
    : owner_(bundled(),
             {.name = SimulatorOwner::kName, .simulator = name, .simulator_options = options}),
      handle_(SimulatorOwner::latest.value()) {}

std::vector<Numbers> Simulator::simulate(const Numbers& theta, const Points& points) const {
  const Batch batch = points.batch();
  const size_t output_count = handle_.describe().output_count;
  AlignedDoubles outputs(output_count * batch.stride);
  handle_.simulate(
      handle_.workspace(),
      {sizeof(scbd_batch), batch.count, batch.stride, theta.data(), batch.inputs, batch.seeds},
      outputs.data());
  std::vector<Numbers> rows;
  for (size_t j = 0; j < output_count; ++j) {
    rows.emplace_back(&outputs[j * batch.stride], &outputs[j * batch.stride] + batch.count);
  }
  return rows;
}

}  // namespace scbd::test

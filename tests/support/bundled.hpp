// The real bundled plugins, loaded through core/runtime, and points to evaluate them on.
#pragma once

#include <memory>
#include <scbd/cpp/simulator_handle.hpp>
#include <string>
#include <utility>
#include <vector>

#include "base/aligned.hpp"
#include "runtime/loss.hpp"

namespace scbd::test {

using Numbers = std::vector<double>;

// For example: Loss(bundled(), {.name = "gandk-mmd", .table = table_of({{"y", values}})}).
const Registry& bundled();

std::shared_ptr<const Table> table_of(const std::vector<std::pair<std::string, Numbers>>& columns);

// Random inputs in the layout of a batch.
class Points {
 public:
  // Independent draws of the inputs that `info` asks for; with `halves`, of half as many inputs.
  Points(const ModelInfo& info, size_t count, uint64_t seed, bool halves = false);

  [[nodiscard]] size_t count() const { return count_; }
  [[nodiscard]] size_t stride() const { return padded(count_); }
  [[nodiscard]] double* row(size_t input) { return inputs_.data() + input * stride(); }
  [[nodiscard]] std::vector<uint64_t>& seeds() { return seeds_; }
  [[nodiscard]] Batch batch() const;

  // `count` of these points, from `first` on, as a batch of their own.
  [[nodiscard]] Points slice(size_t first, size_t count) const;

 private:
  Points() = default;
  size_t count_ = 0;
  AlignedDoubles inputs_;
  std::vector<uint64_t> seeds_;
};

// Each throws std::domain_error when theta is impossible.
Numbers evaluate(const Loss& loss, const Numbers& theta, const Points& points);
double reference(const Loss& loss, const Numbers& theta);

struct Estimate {
  double mean = 0;
  double standard_error = 0;
};

// Of independent values.
Estimate estimate_mean(const Numbers& values);

// A simulator on its own, as a generic loss sees it.
class Simulator {
 public:
  explicit Simulator(const std::string& name, const std::string& options = "{}");

  [[nodiscard]] const ModelInfo& info() const { return owner_.info(); }

  // One row for each output. Throws sdk::Failure when the simulator does not return SCBD_OK.
  [[nodiscard]] std::vector<Numbers> simulate(const Numbers& theta, const Points& points) const;

 private:
  Loss owner_;
  sdk::SimulatorHandle handle_;
};

}  // namespace scbd::test

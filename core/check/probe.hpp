// Calls a model on random points, and watches its buffers each time.
#pragma once

#include <optional>

#include "base/aligned.hpp"
#include "base/random.hpp"
#include "check/subject.hpp"

namespace scbd::check {

// Random inputs in the layout of a batch. The stride is longer than it need be, as it may be.
struct Inputs {
  Inputs(const ModelInfo& info, size_t points, Random& random);

  // The points at these places, as a batch of their own.
  [[nodiscard]] Inputs pick(const std::vector<size_t>& places) const;
  [[nodiscard]] Batch batch() const;

  size_t count;
  size_t stride;
  AlignedDoubles values;
  std::vector<uint64_t> seeds;
};

// One thread's use of a model.
class Probe {
 public:
  Probe(Loss loss, size_t rows)
      : loss_(std::move(loss)), rows_(rows), session_(loss_.open(cost_)) {}

  [[nodiscard]] const Loss& loss() const { return loss_; }
  [[nodiscard]] LossSession& session() { return session_; }

  // Row after row, or nothing for an impossible theta. Throws a Finding for a stray write, or a
  // value that is missing or not finite.
  std::optional<Numbers> attempt(const Numbers& theta, const Inputs& inputs);

  // For a theta that was possible before.
  Numbers evaluate(const Numbers& theta, const Inputs& inputs);

  // "theta (g=0.1, k=0.05)"
  [[nodiscard]] std::string at(const Numbers& theta) const;

 private:
  Loss loss_;
  size_t rows_;
  Cost cost_;
  LossSession session_;
};

}  // namespace scbd::check

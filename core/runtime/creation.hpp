// Creates a loss's model, and the simulators that it opens, through scbd_context.
#pragma once

#include <memory>
#include <vector>

#include "runtime/loss.hpp"

namespace scbd {

// What a plugin's `create` made. It is destroyed before the models that it uses.
class Instance {
 public:
  using Uses = std::vector<std::shared_ptr<const void>>;

  Instance(void* model, void (*destroy)(void*), Uses uses)
      : model_(model), destroy_(destroy), uses_(std::move(uses)) {}
  Instance(const Instance&) = delete;
  Instance& operator=(const Instance&) = delete;
  ~Instance() { destroy_(model_); }

  [[nodiscard]] const void* get() const { return model_; }

 private:
  void* model_;
  void (*destroy_)(void*);
  Uses uses_;
};

struct CreatedLoss {
  scbd_loss table{};
  std::shared_ptr<const Instance> instance;
  ModelInfo info;
  LossRecord record;
  std::shared_ptr<const OpenSimulator> simulator;  // The run file's, if any.
};

// Throws BadInput or RunFailed.
CreatedLoss create_loss(const Registry& registry, const LossRequest& request);

// Without a loss or data. Throws BadInput or RunFailed.
std::shared_ptr<const OpenSimulator> open_simulator(const Registry& registry,
                                                    const std::string& name,
                                                    const std::string& options = "{}",
                                                    const std::string& folder = ".");

}  // namespace scbd

// A simulator as a generic loss calls it.
#pragma once

#include <memory>

#include "../simulator.h"
#include "description.hpp"
#include "errors.hpp"

namespace scbd::sdk {

class SimulatorHandle {
 public:
  using Workspace = std::unique_ptr<void, void (*)(void*)>;

  SimulatorHandle(const scbd_simulator& table, const void* model) : table_(&table), model_(model) {}

  [[nodiscard]] const char* name() const { return table_->name; }

  [[nodiscard]] Description describe() const {
    scbd_model_info info{};
    info.size = sizeof(info);
    checked(table_->describe, model_, &info);
    return to_description(info);
  }

  // Keep one in each of the loss's workspaces.
  [[nodiscard]] Workspace workspace() const {
    void* workspace = nullptr;
    if (table_->create_workspace != nullptr) {
      checked(table_->create_workspace, model_, &workspace);
    }
    return {workspace, table_->destroy_workspace};
  }

  // `batch` and `outputs` are aligned and padded as model.h describes.
  void simulate(const Workspace& workspace, const scbd_batch& batch, double* outputs) const {
    checked(table_->simulate, model_, workspace.get(), &batch, outputs);
  }

 private:
  const scbd_simulator* table_;
  const void* model_;
};

}  // namespace scbd::sdk

// The calls that losses and simulators share, forwarded to a C++ class.
#pragma once

#include <algorithm>
#include <cstring>
#include <utility>
#include <vector>

#include "context.hpp"
#include "description.hpp"

namespace scbd::sdk::detail {

template <class Model>
concept HasWorkspace = requires(const Model& model) {
  model.workspace();
};

// Owns a model and the arrays that its description points to.
template <class Model>
class Instance {
 public:
  template <class Source>
  explicit Instance(Source&& source, std::in_place_t /*unused*/)
      : model_(std::forward<Source>(source)), description_(model_.describe()) {
    for (const Parameter& parameter : description_.parameters) {
      names_.push_back(parameter.name.c_str());
      lower_.push_back(parameter.lower);
      upper_.push_back(parameter.upper);
    }
  }

  static const Model& of(const void* instance) {
    return static_cast<const Instance*>(instance)->model_;
  }

  // Calls `body(model)`, or `body(model, workspace)` when the model has workspaces.
  template <class Body>
  static scbd_status call(const void* instance, void* workspace, scbd_error* error, Body body) {
    return guarded(error, [&] {
      if constexpr (HasWorkspace<Model>) {
        body(of(instance), *static_cast<decltype(of(instance).workspace())*>(workspace));
      } else {
        body(of(instance));
      }
    });
  }

  // A table with all but the evaluation and the extensions filled in.
  template <class Table>
  static Table table() {
    Table table{};
    table.size = sizeof(Table);
    table.name = Model::kName;
    table.summary = Model::kSummary;
    if constexpr (requires { Model::kOptionsSchema; }) {
      table.options_schema = Model::kOptionsSchema;
    }
    table.create = [](const Table*, const scbd_context* context, void** model, scbd_error* error) {
      return guarded(error, [&] { *model = new Instance(Context(*context), std::in_place); });
    };
    table.describe = [](const void* model, scbd_model_info* info, scbd_error*) -> scbd_status {
      static_cast<const Instance*>(model)->describe(*info);
      return SCBD_OK;
    };
    table.destroy = [](void* model) { delete static_cast<Instance*>(model); };
    if constexpr (HasWorkspace<Model>) {
      using Workspace = decltype(std::declval<const Model&>().workspace());
      table.create_workspace = [](const void* model, void** workspace, scbd_error* error) {
        return guarded(error, [&] { *workspace = new Workspace(of(model).workspace()); });
      };
      table.destroy_workspace = [](void* workspace) { delete static_cast<Workspace*>(workspace); };
    }
    return table;
  }

 private:
  void describe(scbd_model_info& info) const {
    const scbd_model_info full{info.size,
                               static_cast<uint32_t>(names_.size()),
                               names_.data(),
                               lower_.data(),
                               upper_.data(),
                               description_.input_count,
                               description_.input_kind,
                               description_.flags,
                               description_.output_count,
                               description_.observation_count,
                               description_.calls_per_point,
                               description_.covariate_count};
    std::memcpy(&info, &full, std::min<size_t>(info.size, sizeof(full)));
  }

  Model model_;
  Description description_;
  std::vector<const char*> names_;
  std::vector<double> lower_;
  std::vector<double> upper_;
};

}  // namespace scbd::sdk::detail
